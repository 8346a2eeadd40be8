"""A U-Net's weights, by the name of their layer. Shipped and taught models keep them alike.

Each weight is a matrix ``(output, row × column × input)``, beside its bias.
"""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import count, pairwise, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Weights = dict[str, NDArray[Any]]


def shipped_weights(path: str) -> Weights:
    """From a file of the package, such as "_nn/edges.npz"."""
    with (files("skpolyedge") / path).open("rb") as file, np.load(file) as weights:
        return with_current_names(weights)


@cache
def shipped_checksum() -> str:
    """Of all the weights in the package."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.npz")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def with_current_names(weights: Mapping[str, NDArray[Any]]) -> Weights:
    """Models of format 1 call the stem "entrance" and the head "exit"."""
    return {
        name.replace("entrance.", "stem.").replace("exit.", "head."): value
        for name, value in weights.items()
    }


def widths_of(weights: Weights) -> list[int]:
    """The number of channels at each level."""
    names = takewhile(weights.__contains__, (f"before.{level}.first.bias" for level in count()))
    return [weights[name].size for name in names]


def shapes(widths: Sequence[int], inputs: int, outputs: int) -> dict[str, tuple[int, ...]]:
    """Of a network that has only the stem and the head for an image."""
    layers = {"stem.image": (widths[0], 4 * inputs), "head.image": (4 * outputs, widths[0])}
    for level, width in enumerate(widths):
        for block in "before", "after":
            layers |= {f"{block}.{level}.{n}": (width, 9 * width) for n in ("first", "second")}
    for level, (fine, coarse) in enumerate(pairwise(widths)):
        layers |= {f"down.{level}": (coarse, 4 * fine), f"up.{level}": (4 * fine, coarse)}
    biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    return {**{f"{name}.weight": shape for name, shape in layers.items()}, **biases}
