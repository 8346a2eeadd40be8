"""Choose, place by place, between the edges found in an image and those found in its bins.

The edge network sees only so far, so a soft or dim outline comes from it in wavering pieces, and
in one line from the binned image. A small fitted gate tells such places from the two probabilities
alone. examples/training/scale_gate.py fits it.
"""

from collections.abc import Mapping
from functools import cache, reduce

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning, blurred
from skpolyedge._nn.weights import shipped_weights

#: The side of a bin. The network follows blurs of up to 3 pixels well, and so of up to 12 in bins.
COARSE = 4
#: The side of the cells for which the gate decides.
CELL = 2 * COARSE
_WINDOWS = 1.0, 3.0  # In cells.
_TINY = 1e-3


def with_coarse_edges(
    fine: Floats, coarse: Floats, gate: Mapping[str, Floats] | None = None
) -> Floats:
    """`fine` is the probability in the image, and `coarse` that in its bins."""
    shares = _shares(gate_features(fine, coarse), gate or _shipped_gate())
    if not shares.any():
        return fine
    result = Binning((COARSE, COARSE)).enlarged(coarse, fine.shape)
    result -= fine
    result *= Binning((CELL, CELL)).enlarged(shares, fine.shape)
    result += fine
    return result.clip(0, 1, out=result)


def gate_features(fine: Floats, coarse: Floats) -> Floats:
    """``(row, column, feature)`` for each cell. They are logs, so that a difference is a ratio."""
    tallest, mean = pooled(fine, COARSE, np.maximum), pooled(fine, COARSE, np.add) / COARSE**2
    peak, coarse_peak = _nearby_peak(tallest), _nearby_peak(coarse)
    sure, squared = np.square(np.square(tallest)), np.square(coarse)
    narrow = np.square(tallest - mean)
    layers = [mean, tallest, sure, narrow, coarse, squared, coarse * coarse_peak**3]
    layers += [squared * peak, squared * peak**3, squared * mean, sure * (1 - coarse_peak)]
    cells = pooled(np.stack(layers, -1), CELL // COARSE, np.add)
    means = [blurred(cells, width) for width in _WINDOWS]
    return np.log(np.concatenate([cells, *means], -1) + np.float32(_TINY))


def pooled(array: Floats, side: int, combine: np.ufunc) -> Floats:
    """Over squares of the first two axes. Those at the ends repeat the last pixel."""
    for axis in 0, 1:
        lines = np.moveaxis(array, axis, 0)
        if spare := -len(lines) % side:
            lines = np.concatenate([lines, *[lines[-1:]] * spare])
        array = np.moveaxis(reduce(combine, (lines[k::side] for k in range(side))), 0, axis)
    return array


def _nearby_peak(array: Floats) -> Floats:
    """SciPy's filters would take long to import."""
    for _ in range(2):
        longer = np.concatenate([array[:1], array, array[-1:]])
        array = np.maximum(np.maximum(longer[:-2], longer[2:]), array).T
    return array


def _shares(features: Floats, gate: Mapping[str, Floats]) -> Floats:
    """Of the coarse probability. They are exactly 0 over most of a sharp image."""
    hidden = np.maximum(features @ gate["first"] + gate["bias"], 0)
    logits = np.einsum("ijk,k->ij", hidden, gate["second"]) + gate["offset"]
    return (blurred(logits, _WINDOWS[0]) + 0.5).clip(0, 1)


@cache
def _shipped_gate() -> dict[str, Floats]:
    return shipped_weights("_nn/gate.npz")
