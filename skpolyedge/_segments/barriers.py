"""The pairs of voxels between which nothing may drain.

Both caps of an object that is a slice or two deep lie in one band of the probability, so the object
is a crest and no basin. The data still tell where it ends.
"""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.groups import Array, neighbours
from skpolyedge._segments.pixels import Pixels

_SURE = 3.0  # In deviations.
_DEPTH = 2  # Caps that are more voxels apart have a band each.


def barriers(pixels: Pixels) -> list[Array]:
    """For each axis: at sure steps, and all round what lies between two that are opposed."""
    is_thin, are_sure = np.zeros(pixels.holes.shape, bool), []
    for axis in range(is_thin.ndim):
        steps, is_sure = _sure_steps(pixels, axis)
        are_sure.append(np.moveaxis(is_sure, 0, axis))
        for apart in range(1, min(_DEPTH + 1, len(is_sure))):
            are_caps = is_sure[apart:] & is_sure[:-apart]
            are_caps &= _dot(steps[:, apart:], steps[:, :-apart]) < 0
            for first in range(1, apart + 1):
                np.moveaxis(is_thin, axis, 0)[first : first + len(are_caps)] |= are_caps
    return [is_sure | np.not_equal(*neighbours(is_thin, a)) for a, is_sure in enumerate(are_sure)]


def _sure_steps(pixels: Pixels, axis: int) -> tuple[Floats, Array]:
    """The steps along `axis`, which comes first, and which are the plain middle of an edge."""
    values = np.moveaxis(pixels.values, axis + 1, 1)
    probability, precision = (
        np.moveaxis(a, axis, 0) for a in (pixels.probability, pixels.precision)
    )
    sizes = [1, 1, *np.where(np.delete(pixels.units, axis) < 0.5, 1, 3)]
    steps = scipy.ndimage.uniform_filter(np.diff(values, axis=1), sizes)
    squares, variance = _dot(steps, steps), 2 * len(steps) ** 0.5 / np.prod(sizes)
    is_sure = squares * precision[1:] > _SURE**2 * variance
    is_sure &= np.minimum(probability[1:], probability[:-1]) > 0.5
    products = _dot(steps[:, 1:], steps[:, :-1])
    is_sure[1:] &= squares[1:] >= products
    is_sure[:-1] &= squares[:-1] >= products
    return steps, is_sure


def _dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("c...,c...->...", one, other)
