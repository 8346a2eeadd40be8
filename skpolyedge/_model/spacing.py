"""How the size of a pixel, and the number of its neighbours, set the weight of a jump."""

from collections.abc import Sequence

import numpy as np

from skpolyedge._model.arrays import Floats

_NEIGHBOUR_POWER = 1.45  # Gives a volume the same smoothing at any spacing, and as one slice.


def axis_weights(spacing: Sequence[float] | None, shape: Sequence[int]) -> Floats:
    """The area of the face between two neighbours along each axis, the largest being 1.

    An axis of one pixel has no faces.
    """
    sizes = np.where(np.greater(shape, 1), spacing or 1.0, np.inf)
    return sizes.min() / sizes if max(shape) > 1 else np.ones(len(shape))


def neighbour_factor(num_neighbours: float) -> float:
    """A pixel with fewer neighbours needs each to cost more. It is 1 for the four of an image.

    Each neighbour counts by the weight of its axis.
    """
    return (4 / max(num_neighbours, 2)) ** _NEIGHBOUR_POWER


def slice_axis(spacing: Sequence[float] | None, scale: float) -> int | None:
    """The axis of a volume along which voxels are longest, unless `scale` evens that out."""
    if spacing is None or len(spacing) != 3:
        return None
    finest, middle, coarsest = sorted(spacing)
    return int(np.argmax(spacing)) if coarsest > max(middle, scale * finest) else None
