"""The weights of the images in a score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.image import as_real_array


def check_weights(sample_weight: Any, count: int) -> NDArray[np.float64]:
    if sample_weight is None:
        return np.ones(count)
    weights = np.asarray(as_real_array(sample_weight, "sample_weight"), np.float64)
    is_in_range = np.isfinite(weights).all() and (weights >= 0).all() and weights.any()
    if weights.shape != (count,) or not is_in_range:
        raise ValueError(
            f"sample_weight must hold one finite weight of 0 or more for each of the {count} "
            f"image(s), not all 0; got {sample_weight!r}."
        )
    return weights
