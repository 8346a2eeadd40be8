"""Write a trained network into the package, as half-precision arrays that need no pickle.

python examples/training/export.py network.pt
"""

import argparse
from pathlib import Path

import numpy as np
import torch

_SHIPPED = Path(__file__).parents[2] / "skpolyedge/_refine/weights.npz"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("output", type=Path, nargs="?", default=_SHIPPED)
    arguments = parser.parse_args()
    weights = torch.load(arguments.network, weights_only=True)
    np.savez_compressed(arguments.output, **{k: v.half().numpy() for k, v in weights.items()})
    print(f"{sum(v.numel() for v in weights.values())} weights in {arguments.output}")


if __name__ == "__main__":
    main()
