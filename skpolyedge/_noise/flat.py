"""Find the areas that clipping or paint has left without noise."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats

_SIDE = 7  # Even rare photons seldom leave so large a square blank.


def flat_areas(values: Floats) -> NDArray[np.bool_]:
    """The pixels of ``(..., row, column, channel)`` that lie in a square of one value."""
    level = ~np.isnan(values)
    level[..., 1:, :, :] &= values[..., 1:, :, :] == values[..., :-1, :, :]
    level[..., 1:, :] &= values[..., 1:, :] == values[..., :-1, :]
    if np.count_nonzero(level) < _SIDE:
        return np.zeros_like(level)
    square = (1,) * (values.ndim - 3) + (_SIDE, _SIDE, 1)
    return scipy.ndimage.maximum_filter(scipy.ndimage.minimum_filter(level, square), square)
