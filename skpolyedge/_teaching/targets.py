"""What the network is to give for a drawing, at the working scale."""

from typing import Any

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._objects.targets import CORE, targets
from skpolyedge._teaching import drawings
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.preprocessor import Preprocessor

_BAND = 1.2  # The deviation of the band round a drawn edge, which is never exact.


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
    drawing: Any, is_hole: Mask, target: str, preprocessor: Preprocessor
) -> tuple[Floats, Mask]:
    """The distance to the nearest edge, the inside and the core; and where these are known."""
    from skimage.measure import label

    scale, shrunk = preprocessor.scale, preprocessor.binning.shrunk
    labels, is_drawn = drawings.parts(drawing)[0], drawn_pixels(drawing, target)
    cover = shrunk(np.float32(is_drawn & ~is_hole))
    centres = (np.indices(cover.shape) + 0.5) * scale - 0.5
    maps = np.zeros((3, *cover.shape), np.float32)
    far = drawings.distances(drawing, target)
    maps[0] = scipy.ndimage.map_coordinates(far, centres, order=1, mode="nearest") / scale
    if target != "edges":
        if is_drawn.any() and not is_drawn.all():  # The end of the drawing is no object's end.
            labels = labels[*scipy.ndimage.distance_transform_edt(~is_drawn, None, False, True)]
        maps[1] = shrunk(
            np.float32(labels == drawings.OBJECT if target == "scribbles" else labels > 0)
        )
    if target == "objects":
        coarse = scipy.ndimage.map_coordinates(labels, centres, order=0, mode="nearest")
        maps[CORE] = targets(label(coarse.astype(np.int64)))[CORE]
    # A stroke may be much thinner than a bin.
    return maps, cover > (0.5 / scale if target == "scribbles" else 0.5)
