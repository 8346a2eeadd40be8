"""Tell the regions that are objects from those that are ground, by the steps round each."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.borders import Borders, faces
from skpolyedge._segments.groups import Labels

# An object may lean on brighter ones, so it need not fall on every side by as much as it rises.
_LEAST_FALL = 0.3


def without_ground(regions: Labels, brightness: Floats, dark: bool | None) -> Labels:
    """0 for the ground. If `dark` is None, the largest region is taken to be ground."""
    before, after = faces(regions)
    smooth = scipy.ndimage.gaussian_filter(brightness, 1.0)
    steps = (smooth.take(after) - smooth.take(before))[:, None]
    borders = Borders.joined([Borders(regions.take([before, after]), steps[:, :0], steps)])
    sizes, steps = np.bincount(regions.ravel()), np.outer([1, -1], borders.signed).ravel()
    rises, falls = (
        np.bincount(borders.pairs.ravel(), np.maximum(sign * steps, 0), len(sizes))
        for sign in (1, -1)
    )
    if falls[sizes.argmax()] > rises[sizes.argmax()] if dark is None else dark:
        rises, falls = falls, rises
    return regions * (falls > _LEAST_FALL * rises)[regions]
