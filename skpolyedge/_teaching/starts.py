"""The shipped networks from which teaching may start, and their weights fitted to its needs."""

import numpy as np

from skpolyedge._nn.features import NUM_FEATURES, NUM_SIGNED
from skpolyedge._nn.weights import Weights, shapes, shipped_weights, widths_of
from skpolyedge._teaching.features import NUM_INPUTS

#: The weights, and the sign of the image that they are shown. Only edges have no polarity.
STARTS = {
    "edges": ("_nn/edges.npz", 1),
    "bright lines": ("_ridges/ridges.npz", 1),
    "dark lines": ("_ridges/ridges.npz", -1),
    "bright objects": ("_objects/objects.npz", 1),
    "dark objects": ("_objects/objects.npz", -1),
}


def start_weights(name: str, num_components: int) -> Weights:
    """That of edges takes any one component. The others take all, and heed only the first."""
    path, sign = STARTS[name]
    shipped = shipped_weights(path)
    weights = {name: shipped[name] for name in shapes(widths_of(shipped), NUM_FEATURES, 1)}
    if name == "edges":
        return weights
    weights = resized(weights, num_components, num_outputs(weights))
    stem = weights["stem.image.weight"]
    stem.reshape(len(stem), 4, -1)[..., :NUM_SIGNED] *= sign
    return weights


def num_outputs(weights: Weights) -> int:
    return weights["head.image.bias"].size // 4


def resized(weights: Weights, num_components: int, outputs: int) -> Weights:
    """A copy in float32. It is deaf so far to any new input, and any new output is 0."""

    def with_count(array: np.ndarray, axis: int, count: int) -> np.ndarray:
        """Of those that `axis` has for each pixel of a square."""
        old = array.reshape(*array.shape[:axis], 4, -1, *array.shape[axis + 1 :])
        spare = [(0, count * (k == axis + 1)) for k in range(old.ndim)]
        new = np.pad(old, spare).take(range(count), axis + 1)
        return new.reshape(*array.shape[:axis], -1, *array.shape[axis + 1 :])

    result = {name: value.astype(np.float32) for name, value in weights.items()}
    stem = "stem.image.weight"
    result[stem] = with_count(result[stem], 1, num_components * NUM_INPUTS)
    for name in "head.image.weight", "head.image.bias":
        result[name] = with_count(result[name], 0, outputs)
    return result
