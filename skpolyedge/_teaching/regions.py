"""Closed regions, from a taught model's maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.spacing import axis_weights
from skpolyedge._objects.readout import objects_of
from skpolyedge._objects.sizes import without_crumbs
from skpolyedge._objects.targets import BORDER, INSIDE
from skpolyedge._segments import enclosed
from skpolyedge._segments.groups import Array, Labels
from skpolyedge._segments.merging import LEAST_AREA
from skpolyedge._teaching import drawings
from skpolyedge._teaching.model import Model

# A region is too small if it is under both these shares, of a small object and of a typical one.
_OF_SMALL, _OF_TYPICAL = 0.7, 0.25
_SMALL_QUANTILE = 0.1
_CRUMB = 0.04  # Of a typical object. What is drawn smaller is taken for a slip of the hand.


def least_area(pieces: Sequence[Any], target: str) -> float:
    """The least that any one drawing suggests, since their objects may be of unlike sizes."""
    from skimage.measure import label

    if target == "scribbles":  # Strokes say nothing of sizes.
        return float(LEAST_AREA)
    found = []
    for values, is_drawn in map(drawings.parts, pieces):
        marks = values.astype(np.int64) if target == "objects" else (values == 0) & is_drawn
        if len(areas := np.bincount(label(marks, connectivity=1).ravel())[1:]):
            but_largest = np.sort(areas)[: max(len(areas) - 1, 1)]  # That may be the ground.
            areas = areas[areas >= _CRUMB * _typical(but_largest)]
            small = np.quantile(areas, _SMALL_QUANTILE, method="lower")
            found.append(min(_OF_SMALL * small, _OF_TYPICAL * np.median(areas)))
    return float(min(found, default=0))


def regions(model: Model, maps: Floats, holes: Array, spacing: Any = None) -> Labels:
    """Numbered from 1. Holes and the background are 0.

    `maps` is ``(map, *pixel axes)``. Those of a volume are its slices' maps, stacked.
    """
    least, units = model.least_area, model.preprocessor.scale * axis_weights(spacing, holes.shape)
    if not model.has_background:
        return enclosed(maps[BORDER], ~holes, least, units)
    if len(areas := np.bincount(scipy.ndimage.label(maps[INSIDE] > 0.5)[0].ravel())[1:]):
        least = min(least, _OF_TYPICAL * _typical(areas))  # They may all be smaller than any drawn.
    return without_crumbs(objects_of(maps, holes, least, units))


def _typical(areas: Array) -> float:
    """A median in which each counts by its width, so that neither crumbs nor one giant sway it."""
    areas = np.sort(areas)
    widths = np.cumsum(np.sqrt(areas))
    return float(areas[np.searchsorted(widths, widths[-1] / 2)])
