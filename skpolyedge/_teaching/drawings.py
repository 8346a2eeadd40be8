"""What the user drew: check it, settle what it means, and find its lines.

A drawing is a 2-D array that may be masked. Masked and NaN pixels were not drawn, and in scribbles
nor was 0. The messages suit Python, the command and napari alike.
"""

import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._input.image import is_dask
from skpolyedge._model.arrays import Floats
from skpolyedge._teaching import marks

Mask = NDArray[np.bool_]

TARGETS = "edges", "objects"
GROUND, OBJECT, BORDER = 1, 2, 3  # The values of scribbles.
_SCRIBBLES = "1 on the ground, 2 on objects, 3 on any borders between them, and 0 elsewhere"
_NOUNS = {"edges": "lines", "objects": "filled objects"}
_BUSIEST_SIDE = 1024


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


def read_drawings(drawn: Sequence[Any], target: str, names: Sequence[str] = ()) -> list[Any]:
    """Check the drawings, and give them as marks on 0. One that needs no change stays lazy."""
    names = names or [f"y[{index}]" for index in range(len(drawn))]
    read, kinds, papers = list(drawn), {}, {}
    if target == "scribbles":
        _check_scribbles(drawn, names)
        return read
    for index, name in enumerate(names):
        check_drawing(drawing := _loaded(read[index]), name)
        if marks.has_shades(sample := _sample(drawing)):
            read[index] = _without_shades(drawing, sample, name)
            sample = _sample(read[index])
        elif len(rims := marks.fringe_values(sample)) == 1:
            _warn(
                f"Thin rims of the value {rims[0]:g} are taken for objects of their own. If they "
                "are borders or a soft fringe, set them to 0."
            )
        papers[index] = marks.commonest(sample)
        if (sample != papers[index]).any():
            kinds[index] = marks.on_paper(sample)
    if kind := _kind_on_paper(kinds, target):
        inverted = [i for i in papers if papers[i] and (kinds.get(i) or target != "edges")]
        for index in inverted:
            read[index] = _inverted(_loaded(read[index]), papers[index])
        _warn(
            f"{', '.join(names[index] for index in inverted)}: taken for {_NOUNS[kind]} on a white "
            "or coloured ground, and inverted. If that ground is what you drew, set the target to "
            "'objects'."
        )
    return read


def choose_target(pieces: Sequence[Any], target: str) -> str:
    """Settle "auto", from pieces of drawings in which something is marked."""
    if target == "scribbles":
        return target
    marked = [parts(piece)[0] for piece in pieces]
    has_labels = any(map(marks.has_labels, marked))
    if target == "objects" and all(map(marks.is_in_pen, marked)):
        _warn("The drawings hold thin lines, which are taken for objects. Fill each outline.")
    if target == "objects" or (target == "edges" and not has_labels):
        return target
    # Narrow things that each have a number are more likely rods or fibres than strokes of a brush.
    widest = marks.PEN_RADIUS if has_labels and target == "auto" else marks.BRUSH_RADIUS
    seen = "edges" if marks.are_strokes(marked, widest) else "objects"
    if target == "edges" != seen:
        raise ValueError(
            "y holds labelled objects, but target='edges' takes a map of lines. Use "
            "target='objects', whose edges are the outlines."
        )
    if target == "auto" and (doubt := _doubt(marked, seen)):
        _warn(f"The drawings are taken for {_NOUNS[seen]}, but {doubt}.")
    return seen


def edge_pixels(drawing: Any, target: str) -> Mask:
    """The lines as they were drawn, or the outlines of the objects."""
    return _line_pixels(*parts(drawing), target)


def true_edges(drawing: Any, target: str, name: str) -> Any:
    """The same as a map to score against, which is masked where nothing was drawn."""
    values, is_drawn = parts(read_drawings([drawing], target, [name])[0])
    # A model that was taught objects may be scored on their outlines.
    if target == "objects" and marks.is_in_pen(values):
        target = "edges"
    return np.ma.masked_array(_line_pixels(values, is_drawn, target), ~is_drawn)


def thin_edges(drawing: Any, target: str) -> Mask:
    from skimage.morphology import skeletonize

    return skeletonize(edge_pixels(drawing, target))


def distances(drawing: Any, target: str) -> Floats:
    """From each pixel's centre to the nearest drawn edge. An outline runs between pixels."""
    if target == "objects":
        lines, between = _line_pixels(*parts(drawing), target, both_sides=True), 0.5
    else:
        lines, between = thin_edges(drawing, target), 0.0
    if not lines.any():
        return np.full(lines.shape, np.finfo(np.float16).max, np.float32)
    return (scipy.ndimage.distance_transform_edt(~lines) + between).astype(np.float32)


def clearance(pieces: Sequence[Any], target: str) -> float:
    """How far a pixel of an object, or one between lines, usually lies from an edge."""
    found = []
    for piece in pieces:
        values, is_drawn = parts(piece)
        found.append(distances(piece, target)[values != 0 if target == "objects" else is_drawn])
    return float(np.median(np.concatenate(found)))


def busiest_place(is_marked: Mask) -> tuple[slice, ...]:
    """The part of bounded size that has the most marks."""
    spans = []
    for size in is_marked.shape:
        starts = np.minimum(np.arange(0, size, _BUSIEST_SIDE), max(size - _BUSIEST_SIDE, 0))
        spans.append([slice(start, min(start + _BUSIEST_SIDE, size)) for start in starts.tolist()])
    return max(product(*spans), key=lambda place: np.count_nonzero(is_marked[place]))


def _line_pixels(
    values: NDArray[Any], is_drawn: Mask, target: str, *, both_sides: bool = False
) -> Mask:
    if target != "objects":
        return values == BORDER if target == "scribbles" else values != 0
    lines = np.zeros(values.shape, bool)
    for result, labels, known in (lines, values, is_drawn), (lines.T, values.T, is_drawn.T):
        differs = (labels[1:] != labels[:-1]) & known[1:] & known[:-1]
        result[1:] |= differs  # The later pixel, as detect_edges has it.
        if both_sides:
            result[:-1] |= differs
    return lines


def _loaded(drawing: Any) -> Any:
    return drawing.compute() if is_dask(drawing) else drawing


def _sample(drawing: Any) -> NDArray[Any]:
    """The busiest part, with its commonest value wherever nothing was drawn."""
    values, is_drawn = parts(drawing[busiest_place(edge_pixels(drawing, "objects"))])
    if is_drawn.all() or not is_drawn.any():
        return values
    return np.where(is_drawn, values, marks.commonest(values[is_drawn]))


def _check_scribbles(drawn: Sequence[Any], names: Sequence[str]) -> None:
    found: set[int] = set()
    for drawing, name in zip(map(_loaded, drawn), names, strict=True):
        check_drawing(drawing, name)
        found.update(map(int, np.unique(parts(drawing)[0])))
        if max(found) > BORDER:
            raise ValueError(f"{name} holds the value {max(found)}. Scribbles are {_SCRIBBLES}.")
    if not found >= {GROUND, OBJECT}:
        lacking = "an object" if GROUND in found else "the ground"
        raise ValueError(f"The scribbles have no stroke on {lacking}. Draw {_SCRIBBLES}.")


def _without_shades(drawing: Any, sample: NDArray[Any], name: str) -> Any:
    if (level := marks.level_of_mask(sample)) is None:
        raise ValueError(
            f"{name} has many shades, as a picture has, or labels after JPEG, a soft brush or "
            "resizing. Draw with a hard brush on an empty layer, and save that as PNG or TIFF."
        )
    _warn(
        f"{name} has a fringe of grey values, as JPEG or a soft brush leaves. It is taken for a "
        f"mask of the values above {level:.0f}."
    )
    values, is_drawn = parts(drawing)
    return np.ma.masked_array(values > level, ~is_drawn)


def _kind_on_paper(kinds: dict[int, str | None], target: str) -> str | None:
    """What the drawings are taken to hold on a white ground, from what each seems to."""
    found = [kind for kind in kinds.values() if kind]
    if found and target == "edges":
        return target
    # One crowded crop among filled masks is no reason to read it differently.
    if target == "auto" and 2 * found.count(kind := max(TARGETS, key=found.count)) > len(kinds):
        return kind
    # White cells between black walls are just what "objects" asks for.
    if "objects" in found or (found and target == "auto"):
        _warn(
            "The white of a drawing is taken for objects. If it is the ground, set the target to "
            "'edges' for black lines, or invert a mask of black objects."
        )
    return None


def _inverted(drawing: Any, paper: Any) -> Any:
    values, is_drawn = parts(drawing)
    # Black takes the number that the paper gives up.
    swapped = np.where(values == 0, paper, values * (values != paper))
    return np.ma.masked_array(swapped, ~is_drawn)


def _doubt(marked: list[NDArray[Any]], seen: str) -> str | None:
    """What else the drawings could mean."""
    if marks.are_scribbles(marked):
        return f"look like scribbles. If they are, set the target to 'scribbles': {_SCRIBBLES}"
    if seen == "objects" and any(map(marks.is_in_pen, marked)):
        return "some hold thin lines. Draw them all in one way"
    if seen == "edges" and any(map(marks.is_broad, marked)):
        return "some marks are broad. Set the target: 'objects' for outlines, 'edges' for middles"
    return None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
