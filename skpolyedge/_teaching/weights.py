"""The weights of a network with one entrance and one exit, by the names that the shipped have."""

from collections.abc import Sequence
from itertools import count, pairwise, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._refine.features import NUM_FEATURES
from skpolyedge._refine.network import shipped_weights
from skpolyedge._teaching.inputs import NUM_INPUTS

Weights = dict[str, NDArray[Any]]


def widths_of(weights: Weights) -> list[int]:
    """The number of channels at each level."""
    names = takewhile(weights.__contains__, (f"before.{level}.first.bias" for level in count()))
    return [weights[name].size for name in names]


def shapes(widths: Sequence[int], inputs: int, outputs: int) -> dict[str, tuple[int, ...]]:
    layers = {"entrance.image": (widths[0], 4 * inputs), "exit.image": (4 * outputs, widths[0])}
    for level, width in enumerate(widths):
        for block in "before", "after":
            layers |= {f"{block}.{level}.{n}": (width, 9 * width) for n in ("first", "second")}
    for level, (fine, coarse) in enumerate(pairwise(widths)):
        layers |= {f"down.{level}": (coarse, 4 * fine), f"up.{level}": (4 * fine, coarse)}
    biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
    return {**{f"{name}.weight": shape for name, shape in layers.items()}, **biases}


def default_weights() -> Weights:
    """The shipped edge network, for one channel of an image."""
    shipped = shipped_weights("edges")
    return {name: shipped[name] for name in shapes(widths_of(shipped), NUM_FEATURES, 1)}


def pupil_of(default: Weights, num_blends: int) -> Weights:
    """The same network, deaf so far to its new inputs, with a second output for the inside."""
    weights = {name: value.astype(np.float32) for name, value in default.items()}
    old = weights["entrance.image.weight"]
    new = np.zeros((len(old), 4, num_blends * NUM_INPUTS), np.float32)
    new[..., :NUM_FEATURES] = old.reshape(len(old), 4, -1)
    weights["entrance.image.weight"] = new.reshape(len(old), -1)
    for name in "exit.image.weight", "exit.image.bias":
        edge = weights[name]
        weights[name] = np.stack([edge, np.zeros_like(edge)], 1).reshape(8, *edge.shape[1:])
    return weights
