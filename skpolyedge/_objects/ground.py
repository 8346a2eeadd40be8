"""Tell the regions that are objects from those that are ground, by the steps round each."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.borders import Borders, faces
from skpolyedge._segments.groups import Labels

# An object may lean on brighter ones, so it need not fall on every side by as much as it rises.
_LEAST_FALL = 0.3


def without_ground(regions: Labels, brightness: Floats, dark: bool | None) -> Labels:
    """0 for the ground. If `dark` is None, the region with most of the frame is taken for it."""
    before, after = faces(regions)
    smooth = scipy.ndimage.gaussian_filter(brightness, 1.0)
    steps = (smooth.take(after) - smooth.take(before))[:, None]
    borders = Borders.joined([Borders(regions.take([before, after]), steps[:, :0], steps)])
    steps, count = np.outer([1, -1], borders.signed).ravel(), regions.max() + 1
    rises, falls = (
        np.bincount(borders.pairs.ravel(), np.maximum(sign * steps, 0), count) for sign in (1, -1)
    )
    framed = np.bincount(np.hstack([regions.take([0, -1], k).ravel() for k in range(regions.ndim)]))
    outer = framed.argmax()
    if falls[outer] > rises[outer] if dark is None else dark:
        rises, falls = falls, rises
    is_object = falls > _LEAST_FALL * rises
    is_object[outer] &= 2 * framed[outer] < framed.sum()  # It may fall to things of the other kind.
    return regions * is_object[regions]
