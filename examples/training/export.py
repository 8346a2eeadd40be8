"""Write a trained network into the package, as half-precision arrays that need no pickle.

python examples/training/export.py edges.pt
"""

import argparse
from pathlib import Path

import numpy as np
import torch

_SHIPPED = Path(__file__).parents[2] / "skpolyedge/_refine"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=_SHIPPED)
    parser.add_argument(
        "--mean-with",
        type=Path,
        nargs="+",
        default=[],
        help=".npz files from earlier in the same training; their mean is steadier than any one",
    )
    arguments = parser.parse_args()
    state = torch.load(arguments.checkpoint, weights_only=True)
    weights, output = state["weights"], arguments.folder / f"{state['task']}.npz"
    stages = [{k: v.half().numpy() for k, v in weights.items()}, *map(np.load, arguments.mean_with)]
    means = {k: np.mean([stage[k] for stage in stages], 0, np.float32) for k in weights}
    np.savez_compressed(output, **{k: v.astype(np.float16) for k, v in means.items()})
    print(f"{sum(v.numel() for v in weights.values())} weights in {output}")


if __name__ == "__main__":
    main()
