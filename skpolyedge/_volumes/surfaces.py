"""Non-maximum suppression in three dimensions, in a form that leaves no holes.

Comparing each voxel with its two neighbours along the normal leaves pinholes wherever the normal
passes from one axis to another. So we find the *pairs* of neighbours between which the derivative
along the normal changes sign, and keep the stronger of each. Any path through faces from one side
of a crest to the other contains such a pair, so the surface is closed.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.spacing import axis_weights
from skpolyedge._simd.threads import Threads
from skpolyedge._volumes.filters import blur

_TENSOR_BLUR = 1.0  # Enough to carry the normal from the flanks to the crest.
# A sharp step is equally strong on both its sides. The later voxel gets it, and by a margin, so
# that neither rounding nor slight noise makes the surface waver.
_MARGIN = 0.01
_BEYOND = 0.8  # The strength falls beyond the border, so that a crest can lie on it.


def maxima(
    size: Floats, threads: Threads, spacing: tuple[float, ...] | None = None
) -> NDArray[np.bool_]:
    """The surfaces, one voxel thick, on which `size` is greatest along their normal."""
    uphill = _normal_gradient(size, _TENSOR_BLUR * axis_weights(spacing, size.shape), threads)
    result = np.zeros(size.shape, bool)
    for axis in range(3):
        before, after = ((slice(None),) * axis + (part,) for part in (np.s_[:-1], np.s_[1:]))
        are_opposed = sum(part[before] * part[after] for part in uphill) <= 0
        is_crossing = are_opposed & (uphill[axis][before] > uphill[axis][after])
        is_later = size[after] > size[before] * (1 - _MARGIN)
        result[after] |= is_crossing & is_later
        result[before] |= is_crossing & ~is_later
    return result


def _normal_gradient(size: Floats, sigma: Floats, threads: Threads) -> Floats:
    """The gradient times its structure tensor, which keeps the part along the normal."""
    gradient = np.empty((3, *size.shape), np.float32)
    for axis in range(3):
        layers, rise = np.moveaxis(size, axis, 0), np.moveaxis(gradient[axis], axis, 0)
        rise[:-1], rise[-1] = layers[1:], layers[-1] * _BEYOND
        rise[1:] -= layers[:-1]
        rise[0] -= layers[0] * _BEYOND
    result = np.zeros_like(gradient)
    for i, j in combinations_with_replacement(range(3), 2):
        entry = blur(gradient[i] * gradient[j], sigma, threads)
        result[i] += entry * gradient[j]
        if i != j:
            result[j] += entry * gradient[i]
    return result
