"""What the user drew: check it, tell lines from objects, and find its lines.

A drawing is a 2-D array that may be masked. Masked and NaN pixels were not drawn.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats

Mask = NDArray[np.bool_]

TARGETS = "edges", "objects"
_BUSIEST_SIDE = 1024
_PEN_RADIUS = 1.5  # No object is drawn so thin.
_BLOTS = 0.02  # The share of such lines that may be thicker, where they meet.
_BRUSH_RADIUS = 8.0  # No line is drawn thicker.
_STROKE = 4.0  # A stroke is at least this many times as long as it is wide.


def parts(drawing: Any) -> tuple[NDArray[Any], Mask]:
    """The values, with 0 where nothing was drawn, and where something was."""
    values, is_drawn = np.ma.getdata(drawing), ~np.ma.getmaskarray(drawing)
    if values.dtype.kind == "f":
        is_drawn &= ~np.isnan(values)
    return values if is_drawn.all() else np.where(is_drawn, values, False), is_drawn


def check_drawing(drawing: Any, name: str) -> None:
    values, _ = parts(drawing)
    if values.dtype.kind == "f" and not (np.isfinite(values) & (values == np.round(values))).all():
        raise ValueError(
            f"{name} must hold whole numbers: a map of lines, or labels with 0 for background. "
            "Threshold a map of strength first, as in `strength > 0.5`."
        )
    if values.min() < 0:
        raise ValueError(
            f"{name} has negative labels. If they mark what was not drawn, mask them, as in "
            "np.ma.masked_less(labels, 0)."
        )


def choose_target(pieces: Sequence[Any], target: str) -> str:
    """Settle "auto", from pieces of drawings in which something is marked."""
    marked = [parts(piece)[0] for piece in pieces]
    has_labels = any(np.ptp(values[values != 0].astype(float)) > 0 for values in marked)
    if target == "objects" or (target == "edges" and not has_labels):
        return target
    # Narrow things that each have a number are more likely rods or fibres than strokes of a brush.
    widest = _PEN_RADIUS if has_labels and target == "auto" else _BRUSH_RADIUS
    seen = "edges" if _are_strokes(marked, widest) else "objects"
    if target == "edges" != seen:
        raise ValueError(
            "y holds labelled objects, but target='edges' takes a map of lines. Use "
            "target='objects', whose edges are the outlines."
        )
    return seen


def edge_pixels(drawing: Any, target: str) -> Mask:
    """The lines as they were drawn, or the outlines of the objects."""
    return _line_pixels(*parts(drawing), target)


def true_edges(drawing: Any, target: str, name: str) -> Any:
    """The same as a map to score against, which is masked where nothing was drawn."""
    check_drawing(drawing, name)
    values, is_drawn = parts(drawing)
    # A model that was taught objects may be scored on their outlines.
    if target == "objects" and _is_in_pen(values):
        target = "edges"
    return np.ma.masked_array(_line_pixels(values, is_drawn, target), ~is_drawn)


def thin_edges(drawing: Any, target: str) -> Mask:
    from skimage.morphology import skeletonize

    return skeletonize(edge_pixels(drawing, target))


def distances(drawing: Any, target: str) -> Floats:
    """From each pixel's centre to the nearest drawn edge. An outline runs between pixels."""
    if target == "edges":
        marks, between = thin_edges(drawing, target), 0.0
    else:
        marks, between = _line_pixels(*parts(drawing), target, both_sides=True), 0.5
    if not marks.any():
        return np.full(marks.shape, np.finfo(np.float16).max, np.float32)
    return (scipy.ndimage.distance_transform_edt(~marks) + between).astype(np.float32)


def clearance(pieces: Sequence[Any], target: str) -> float:
    """How far a pixel of an object, or one between lines, usually lies from an edge."""
    found = []
    for piece in pieces:
        values, is_drawn = parts(piece)
        found.append(distances(piece, target)[values != 0 if target == "objects" else is_drawn])
    return float(np.median(np.concatenate(found)))


def busiest_place(marks: Mask) -> tuple[slice, ...]:
    """The part of bounded size that has the most marks."""
    spans = []
    for size in marks.shape:
        starts = np.minimum(np.arange(0, size, _BUSIEST_SIDE), max(size - _BUSIEST_SIDE, 0))
        spans.append([slice(start, min(start + _BUSIEST_SIDE, size)) for start in starts.tolist()])
    return max(product(*spans), key=lambda place: np.count_nonzero(marks[place]))


def _line_pixels(
    values: NDArray[Any], is_drawn: Mask, target: str, *, both_sides: bool = False
) -> Mask:
    if target == "edges":
        return values != 0
    marks = np.zeros(values.shape, bool)
    for result, labels, known in (marks, values, is_drawn), (marks.T, values.T, is_drawn.T):
        differs = (labels[1:] != labels[:-1]) & known[1:] & known[:-1]
        result[1:] |= differs  # The later pixel, as detect_edges has it.
        if both_sides:
            result[:-1] |= differs
    return marks


def _is_in_pen(values: NDArray[Any]) -> bool:
    """Whether there is one kind of mark, and next to none of it is three pixels wide."""
    marks = values != 0
    if not marks.any() or np.ptp(values[marks].astype(float)):
        return False
    return bool(scipy.ndimage.binary_erosion(marks, np.ones((3, 3))).sum() < _BLOTS * marks.sum())


def _are_strokes(drawings: list[NDArray[Any]], widest: float) -> bool:
    """Whether most of what is marked is long and narrow, and leaves most of the page blank."""
    from skimage.measure import label

    strokes = total = 0
    for values in drawings:
        marks = values > 0
        depth = scipy.ndimage.distance_transform_edt(np.pad(marks, 1))[1:-1, 1:-1]
        pieces = label(values.astype(np.int64))[marks] - 1
        areas, radii = np.bincount(pieces), np.zeros(pieces.max() + 1)
        np.maximum.at(radii, pieces, depth[marks])
        is_long = (radii <= widest) & (areas >= _STROKE * (2 * radii) ** 2)
        strokes += areas[(radii <= _PEN_RADIUS) | (is_long & (marks.mean() < 0.5))].sum()
        total += areas.sum()
    return bool(2 * strokes > total)
