"""A channel that is missing where others are known is a guess, and its jumps are no evidence."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from skpolyedge._model.arrays import Floats


def guessed(values: Floats) -> NDArray[np.bool_] | None:
    """Such areas of ``(row, column, channel)``, or None. A stray pixel is filled well enough."""
    if values.shape[2] == 1 or not (missing := np.isnan(values)).any():
        return None
    cores = ndimage.minimum_filter(missing & ~missing.all(-1, keepdims=True), (3, 3, 1))
    return ndimage.maximum_filter(cores, (5, 5, 1)) if cores.any() else None
