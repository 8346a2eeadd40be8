"""The drawing that belongs to each image, and the examples that it gives."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Labels, Shapes
from numpy.typing import NDArray
from scipy.ndimage import binary_propagation
from skimage.draw import polygon2mask

from skpolyedge._napari.part import Frame, Part

#: For each frame that has boxes, by its numbers, the pixels inside them.
Areas = dict[tuple[int, ...], NDArray[np.bool_]]


class Drawing(NamedTuple):
    paint: Labels
    boxes: Shapes | str | None  # Where it is finished. "frames" is every frame with paint.
    level: int  # Of the image.


#: Not a panel's own, so that they outlast its closing.
DRAWINGS: WeakKeyDictionary[Image, Drawing] = WeakKeyDictionary()


def finished_areas(part: Part, drawing: Drawing) -> Areas | None:
    """None stands for every frame with paint."""
    if drawing.boxes == "frames":
        return None
    if isinstance(boxes := drawing.boxes, Shapes) and boxes.nshapes:
        return areas_of(part, boxes, range(boxes.nshapes))
    if not np.any(drawing.paint.data):
        return {}
    raise ValueError(
        f"Say where '{drawing.paint.name}' is finished: draw a box round each such part and choose "
        "its layer under 'finished in', or choose 'every frame with paint' there. If it holds "
        "only a few strokes, choose 'scribbles' under 'painted as'."
    )


def areas_of(part: Part, boxes: Shapes, indices: Iterable[int]) -> Areas:
    areas: Areas = {}
    for index in indices:
        if boxes.shape_type[index] not in ("rectangle", "polygon"):
            raise ValueError(f"Use only rectangles and polygons in '{boxes.name}'.")
        corners = part.locate(boxes, boxes.data[index])
        numbers = corners[:, :-2].round().astype(int)
        is_in_a_frame = (
            (numbers == numbers[0]) & (numbers >= 0) & (numbers < part.shape[:-2])
        ).all()
        inside = polygon2mask(part.shape[-2:], corners[:, -2:])
        if boxes.ndim < len(part.shape) or not is_in_a_frame or not inside.any():
            raise ValueError(
                f"A box of '{boxes.name}' is not on a frame of the drawing. Delete it."
            )
        key = tuple(numbers[0].tolist())
        areas[key] = areas.get(key, False) | inside
    return areas


def frame_at(numbers: tuple[Any, ...]) -> Frame:
    return (*numbers, slice(None), slice(None))


def examples(sources: list[tuple[Part, Any, Areas | None]]) -> tuple[list[Any], ...]:
    """The frames, their drawings and their layers' names, from each part's paint and areas."""
    found, strays = [], set()
    for part, paint, areas in sources:
        for numbers in np.ndindex(part.shape[:-2]):
            labels, name = np.asarray(paint[numbers]), f"'{part.layer.name}'"
            is_drawn = labels.any() if areas is None else areas.get(numbers, np.False_)
            if is_drawn.any():
                drawing = np.ma.masked_array(labels, ~is_drawn, copy=True)
                found.append((part.read(frame_at(numbers)), drawing, name))
            # An object may well be painted past the side of its box.
            if _has_strays(labels, is_drawn):
                strays.add(name)
    if not any(drawing.filled(0).any() for _, drawing, _ in found):
        where = " inside the boxes" * any(areas for _, _, areas in sources)
        raise ValueError(f"Nothing is painted{where}. Paint some objects or lines first.")
    for name in strays:
        message = f"On {name}, paint that no box touches is not used. Draw a box round it."
        warnings.warn(message, stacklevel=1)
    return tuple(map(list, zip(*found, strict=True)))


def _has_strays(labels: NDArray[Any], is_drawn: Any) -> bool:
    is_painted = labels != 0
    if not (is_painted & ~is_drawn).any():
        return False
    reached = binary_propagation(is_painted & is_drawn, np.ones((3, 3)), is_painted)
    return bool((is_painted & ~reached).any())
