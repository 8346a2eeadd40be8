"""The rims and caps of objects that are only a few slices deep.

The network's bands round the two caps of such an object run together, so their crest is one
plate. The steps in ŷ still lie where the object ends. Slices lie along the first axis.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats

_BLUR = 1.0  # Within a slice.
_FAINT = 0.08  # Of the tallest step nearby. A lower one is a ripple of ŷ.
_GHOST = 0.7  # Of the same step in the next slice. A lower one is only its blur.
# The steps in a patch of a cap must together be two deviations of the noise, which is the unit.
_PATCH, _SURE = 15, 2.0
_DEPTH = 2  # The bands of caps that are more slices apart have a crest each.
_NEARBY = 2 * _DEPTH + 1, 9, 9

Marks = NDArray[np.bool_]


def with_thin_objects(surfaces: Marks, image: Floats, *, are_far_apart: bool) -> Marks:
    """Put the steps of `image` in place of `surfaces` round thin objects, or round all objects."""
    smooth = scipy.ndimage.gaussian_filter(image, _BLUR, axes=(1, 2))
    rises = np.diff(smooth, axis=0, prepend=smooth[:1])
    heights = np.linalg.norm(rises, axis=-1)
    down, right = (
        np.linalg.norm(scipy.ndimage.correlate1d(smooth, [-0.5, 0, 0.5], axis), axis=-1)
        for axis in (1, 2)
    )
    slopes = np.hypot(down, right)
    tallest = scipy.ndimage.maximum_filter(np.maximum(heights, 2 * slopes), _NEARBY)
    rims = np.where(down > right, _is_crest(slopes, 1), _is_crest(slopes, 2))
    rims &= slopes > _FAINT * tallest
    caps = heights > np.maximum(_FAINT * tallest, scipy.ndimage.maximum_filter(slopes, (3, 5, 5)))
    power = scipy.ndimage.uniform_filter(heights**2, (1, _PATCH, _PATCH), mode="constant")
    caps &= power * _PATCH**2 > _SURE**2
    agree = np.sum(rises[1:] * rises[:-1], -1) > 0
    caps[1:] &= ~agree | (heights[1:] >= _GHOST * heights[:-1])
    caps[:-1] &= ~agree | (heights[:-1] >= _GHOST * heights[1:])

    places = rims | caps
    if not are_far_apart:
        rims &= slopes > _GHOST * scipy.ndimage.maximum_filter1d(slopes, 3, 0)
        tall, places = caps & (heights > _GHOST * tallest), np.zeros_like(caps)
        for apart in range(1, _DEPTH + 1):
            are_opposed = np.sum(rises[apart:] * rises[:-apart], -1) < 0
            for step in range(apart):
                places[step : step - apart] |= tall[apart:] & tall[:-apart] & are_opposed
    return np.where(scipy.ndimage.maximum_filter(places, _NEARBY), rims | caps, surfaces)


def _is_crest(size: Floats, axis: int) -> Marks:
    return size >= scipy.ndimage.maximum_filter1d(size, 3, axis)
