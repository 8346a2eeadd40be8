"""Drop the crumbs among objects."""

import numpy as np

from skpolyedge._segments.groups import Array, Labels
from skpolyedge._segments.merging import CRUMB, LEAST_AREA


def without_crumbs(labels: Labels, min_size: float | None = None) -> Labels:
    """The objects of at least `min_size` pixels, numbered from 1. None lets their sizes tell."""
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    is_kept = sizes >= max(_least_size(sizes) if min_size is None else min_size, 1)
    return (np.cumsum(is_kept, dtype=np.int32) * is_kept)[labels]


def _least_size(sizes: Array) -> float:
    sizes = sizes[sizes >= LEAST_AREA]
    return max(CRUMB * float(np.median(sizes)), LEAST_AREA) if len(sizes) else LEAST_AREA
