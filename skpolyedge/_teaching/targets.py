"""What the network is to give for a drawing, at the working scale."""

from typing import Any

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._objects.targets import BORDER, CORE, INSIDE, targets
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.preprocessor import Preprocessor

_BAND = 1.2  # The deviation of the band round a drawn edge, which is never exact.
WEIGHT, _GUESSED = 3, 0.1  # The last map, and its value beside the strokes.
_REACH = 4  # How far any stroke may spread.
_STEEP = 2.0  # The squared gradient at an edge, against the usual one under the strokes.


def band(distances: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(distances / _BAND, 8) ** 2)


def drawn_pixels(drawing: Any, target: str) -> Mask:
    values, is_drawn = drawings.parts(drawing)
    return values != 0 if target == "scribbles" else is_drawn


def marked_pixels(drawing: Any, target: str) -> Mask:
    """What there is to find: the thin edges, or the strokes on objects."""
    if target == "scribbles":
        return drawings.parts(drawing)[0] == drawings.OBJECT
    return drawings.thin_edges(drawing, target)


def target_maps(
    drawing: Any, is_hole: Mask, values: Floats, target: str, preprocessor: Preprocessor
) -> tuple[Floats, Mask]:
    """The distance to the nearest edge, the inside, the core and their weight; and what is known.

    `values` is the image at the working scale.
    """
    from skimage.measure import label

    scale, shrunk = preprocessor.scale, preprocessor.binning.shrunk
    labels, is_drawn = drawings.parts(drawing)[0], drawn_pixels(drawing, target)
    # A stroke may be much thinner than a bin.
    cover = shrunk((is_drawn & ~is_hole).astype(np.float32))
    is_known = cover > (0.5 / scale if target == "scribbles" else 0.5)
    centres = (np.indices(is_known.shape) + 0.5) * scale - 0.5
    maps = np.zeros((4, *is_known.shape), np.float32)
    maps[WEIGHT] = np.where(is_known, 1, _GUESSED) if target == "scribbles" else 1
    far = drawings.distances(drawing, target)
    maps[BORDER] = scipy.ndimage.map_coordinates(far, centres, order=1, mode="nearest") / scale
    if target == "edges" or not is_known.any():
        return maps, is_known
    if not is_drawn.all():  # The end of the drawing is no object's end.
        labels = labels[*scipy.ndimage.distance_transform_edt(~is_drawn, None, False, True)]
    coarse = scipy.ndimage.map_coordinates(labels, centres, order=0, mode="nearest")
    if target == "scribbles":
        coarse, is_known = _grown(values, is_known & (coarse == drawings.OBJECT), is_known)
        maps[BORDER] = np.minimum(maps[BORDER], drawings.distances(coarse, "objects"))
    maps[INSIDE] = coarse if target == "scribbles" else shrunk((labels > 0).astype(np.float32))
    maps[CORE] = targets(label(coarse.astype(np.int64)))[CORE]
    return maps, is_known


def _grown(values: Floats, is_object: Mask, is_drawn: Mask) -> tuple[Mask, Mask]:
    """The objects and what is known, once the strokes have spread to the nearest edges.

    No stroke shows where an object ends. It is sought up to half the stroke's length away.
    """
    from skimage.segmentation import watershed

    strokes, lengths = stroke_lengths(is_object)
    distances, nearest = scipy.ndimage.distance_transform_edt(~is_drawn, return_indices=True)
    reach = _REACH + np.r_[0, lengths / 2][strokes[*nearest]]
    seeds = np.where(is_drawn, 1 + is_object, 3 * (distances > reach))
    smooth = scipy.ndimage.gaussian_filter(filled(values), (_BAND, _BAND, 0))
    rises = [scipy.ndimage.correlate1d(smooth, [-1, 0, 1], axis) for axis in (0, 1)]
    steepness = np.square(rises).sum((0, -1))
    found = watershed(steepness, seeds)
    # Where an object ends at an edge, what lies just beyond is not that object.
    is_rim = (found == 2) & ~scipy.ndimage.binary_erosion(found == 2, border_value=1)
    is_steep = steepness > _STEEP * np.median(steepness[is_drawn])
    is_beyond = scipy.ndimage.binary_dilation(is_rim & is_steep, iterations=_REACH)
    is_unsure = scipy.ndimage.binary_dilation(is_rim & ~is_steep, iterations=2)
    return found == 2, ((found < 3) | is_beyond) & ~is_unsure | is_drawn


def filled(values: Floats) -> Floats:
    """``(row, column, component)``, with the nearest known pixel in place of a missing one."""
    if not (is_hole := np.isnan(values).any(-1)).any():
        return values
    return np.nan_to_num(values[*scipy.ndimage.distance_transform_edt(is_hole, None, False, True)])


def stroke_lengths(is_marked: Mask) -> tuple[Any, Floats]:
    """The strokes numbered from 1, and the diagonal of the box round each."""
    strokes = scipy.ndimage.label(is_marked, np.ones((3, 3)))[0]
    boxes = scipy.ndimage.find_objects(strokes)
    return strokes, np.array([np.hypot(*(s.stop - s.start for s in box)) for box in boxes])
