"""A channel that is missing where others are known is a guess, and its jumps are no evidence."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats


def guessed(values: Floats) -> NDArray[np.bool_] | None:
    """Such areas of ``(..., channel)``, or None. A stray pixel is filled well enough."""
    if values.shape[-1] == 1 or not (missing := np.isnan(values)).any():
        return None
    slices = (1,) * (values.ndim - 3)
    cores = scipy.ndimage.minimum_filter(
        missing & ~missing.all(-1, keepdims=True), (*slices, 3, 3, 1)
    )
    return scipy.ndimage.maximum_filter(cores, (*slices, 5, 5, 1)) if cores.any() else None
