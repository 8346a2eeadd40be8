"""Write a trained network into the package, as half-precision arrays that need no pickle.

python examples/training/export.py edges.pt
"""

import argparse
from pathlib import Path

import numpy as np
import torch

_SHIPPED = Path(__file__).parents[2] / "skpolyedge/_refine"
_BLEND = 0.2  # A blend is steadier on real grain. More undoes what the later steps have taught.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=_SHIPPED)
    parser.add_argument("--blend", type=Path, help="a .npz from earlier in the same training")
    arguments = parser.parse_args()
    state = torch.load(arguments.checkpoint, weights_only=True)
    weights, output = state["weights"], arguments.folder / f"{state['task']}.npz"
    if arguments.blend:
        earlier = np.load(arguments.blend)
        weights = {k: v.lerp(torch.tensor(earlier[k]).float(), _BLEND) for k, v in weights.items()}
    np.savez_compressed(output, **{k: v.half().numpy() for k, v in weights.items()})
    print(f"{sum(v.numel() for v in weights.values())} weights in {output}")


if __name__ == "__main__":
    main()
