"""The weights from which teaching starts."""

import numpy as np

from skpolyedge._nn.features import NUM_FEATURES
from skpolyedge._nn.weights import Weights, shapes, shipped_weights, widths_of
from skpolyedge._teaching.features import NUM_INPUTS


def default_weights() -> Weights:
    """The shipped edge network, for one channel of an image."""
    shipped = shipped_weights("_nn/edges.npz")
    return {name: shipped[name] for name in shapes(widths_of(shipped), NUM_FEATURES, 1)}


def widened(default: Weights, num_components: int) -> Weights:
    """The same network, deaf so far to its new inputs, with a second output for the inside."""
    weights = {name: value.astype(np.float32) for name, value in default.items()}
    old = weights["stem.image.weight"]
    new = np.zeros((len(old), 4, num_components * NUM_INPUTS), np.float32)
    new[..., :NUM_FEATURES] = old.reshape(len(old), 4, -1)
    weights["stem.image.weight"] = new.reshape(len(old), -1)
    for name in "head.image.weight", "head.image.bias":
        edge = weights[name]
        weights[name] = np.stack([edge, np.zeros_like(edge)], 1).reshape(8, *edge.shape[1:])
    return weights
