"""What the marks of a drawing look like: strokes, filled shapes, shades, or ink on paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Values = NDArray[Any]

PEN_RADIUS = 1.5  # No object is drawn so thin.
BRUSH_RADIUS = 8.0  # No line is drawn thicker.
_ROD_WIDTH = 7  # So broad a stroke may as well be a filled rod or vessel.
_BLOTS = 0.02  # The share of a pen's lines that may be thicker, where they meet.
_STROKE = 4.0  # A stroke is at least this many times as long as it is wide.
_SPARSE = 1 / 3  # Lines and scribbles cover less of the page.
WHITES = 255, 65535


def has_labels(values: Values) -> bool:
    marked = values[values != 0]
    return bool((marked != marked[:1]).any())


def is_in_pen(values: Values) -> bool:
    """Whether there is one kind of mark, and next to none of it is three pixels wide."""
    if has_labels(values):
        return False
    marks = values != 0
    return bool(scipy.ndimage.binary_erosion(marks, np.ones((3, 3))).sum() < _BLOTS * marks.sum())


def are_strokes(drawings: Sequence[Values], widest: float) -> bool:
    """Whether most of what is marked is long and narrow, and leaves most of the page blank."""
    from skimage.measure import label

    strokes = total = 0
    for values in drawings:
        marks = values > 0
        depths, pieces = _depths(marks), label(values.astype(np.int64))[marks] - 1
        radii = np.zeros(len(areas := np.bincount(pieces)))
        np.maximum.at(radii, pieces, depths)
        # A disc's radius is three times its mean depth. So a blot does not spoil a net of lines.
        radii = np.minimum(radii, 3 * np.bincount(pieces, depths) / areas)
        is_long = (radii <= widest) & (areas >= _STROKE * (2 * radii) ** 2)
        strokes += int(areas[(radii <= PEN_RADIUS) | (is_long & (marks.mean() < 0.5))].sum())
        total += int(areas.sum())
    return 2 * strokes > total


def is_broad(values: Values) -> bool:
    # The pixels of a strip lie a quarter of its width, and half a pixel, from the nearest outside.
    return bool(_depths(values != 0).mean() >= _ROD_WIDTH / 4 + 0.5)


def are_scribbles(drawings: Sequence[Values]) -> bool:
    """Whether a few strokes or dabs have two or three values, as classes have and objects not."""
    if len(np.unique(np.concatenate([values[values != 0] for values in drawings]))) not in (2, 3):
        return False
    cover = np.mean([np.mean(values != 0) for values in drawings])
    if cover < _SPARSE and are_strokes(drawings, BRUSH_RADIUS):
        return True
    depth = max(_depths(values != 0).max() for values in drawings)
    are_numbered = all(_count_pieces(v) == len(np.unique(v[v != 0])) for v in drawings)
    return bool(cover < _SPARSE**2 and depth <= BRUSH_RADIUS and not are_numbered)


def fringe_values(values: Values) -> Values:
    """The values that only fringe other marks, if such fringes make up much of the outlines."""
    if not has_labels(values):
        return values.ravel()[:0]
    values, marks = values.astype(float), values != 0
    high = scipy.ndimage.maximum_filter(values, 3)
    is_solid = high == scipy.ndimage.minimum_filter(values, 3)
    meets_another = high > scipy.ndimage.minimum_filter(np.where(marks, values, np.inf), 3)
    is_fringe = marks & meets_another & ~scipy.ndimage.maximum_filter(is_solid & marks, 3)
    is_fringe &= 4 * is_fringe.sum() > np.sum(marks & ~is_solid)
    return np.setdiff1d(values[is_fringe], values[is_solid])


def has_shades(values: Values) -> bool:
    """Whether the values run into each other, as after JPEG or a soft brush, or in a picture."""
    # Thin fibres that touch are all fringe too, but each of their labels is one piece.
    shades = fringe_values(values)
    return len(shades) > 2 and _count_pieces(values) > 2 * len(shades)


def level_of_mask(values: Values) -> float | None:
    """Where to cut a mask that has shades. None if it is more than a mask."""
    heights = (values - values.min()) / float(np.ptp(values))
    is_flat = scipy.ndimage.maximum_filter(values, 3) == scipy.ndimage.minimum_filter(values, 3)
    # A picture has shades all over, and labels that were resized have plateaus of middling height.
    is_plateau = is_flat & (np.abs(heights - 0.5) < 0.4)
    is_plain = is_flat | (heights % 1 == 0)
    if is_plain.mean() < 0.25 or is_plateau.sum() > _BLOTS * np.sum(heights > 0.1):
        return None
    return float(values.min() + np.ptp(values) / 2)


def on_paper(values: Values) -> str | None:
    """What is drawn on the commonest value, if that is not 0 and looks like a ground.

    "gaps" are too broad for lines, and too little of the page for a ground of their own.
    """
    if not (paper := commonest(values)):
        return None
    marks = values != paper
    has_one_ink = len(np.unique(values[marks])) == 1
    is_white = paper in WHITES or (has_one_ink and not values.all())
    if marks.mean() < _SPARSE and (is_white or has_one_ink) and are_strokes([marks], BRUSH_RADIUS):
        return "edges"
    # Objects lie apart on their ground, which so is one piece and has most of the frame's rim.
    sheets = scipy.ndimage.label(~marks)[0]
    is_sheet = sheets == commonest(sheets[~marks])
    rim = np.concatenate([*is_sheet[[0, -1]], *is_sheet.T[[0, -1]]])
    is_around = min(rim.mean(), is_sheet.mean() / (1 - marks.mean())) > 1 - _SPARSE
    has_holes = (scipy.ndimage.binary_fill_holes(is_sheet) & marks).any()
    if is_white and is_around and has_holes:
        return "objects"
    return "gaps" if is_white and marks.mean() < _SPARSE and sheets.max() > 3 else None


def commonest(values: Values) -> Any:
    found, counts = np.unique(values, return_counts=True)
    return found[counts.argmax()]


def _depths(marks: Values) -> Values:
    return scipy.ndimage.distance_transform_edt(np.pad(marks, 1))[1:-1, 1:-1][marks]


def _count_pieces(values: Values) -> int:
    from skimage.measure import label

    return int(label(values.astype(np.int64)).max())
