"""Turn a painted Labels layer, and the boxes that mark what is finished, into examples."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from napari.layers import Shapes
from numpy.typing import NDArray
from scipy.ndimage import binary_propagation
from skimage.draw import polygon2mask

from skpolyedge._napari.part import Frame, Part

#: For each frame that has boxes, by its numbers, the pixels inside them.
Areas = dict[tuple[int, ...], NDArray[np.bool_]]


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


def examples(part: Part, paint: Any, areas: Areas | None) -> tuple[list[Any], list[Any]]:
    """The images and their drawings. Without `areas`, a frame that has any paint is finished."""
    images, drawings, is_left_out = [], [], False
    for numbers in np.ndindex(part.shape[:-2]):
        labels = np.asarray(paint[numbers])
        is_drawn = labels.any() if areas is None else areas.get(numbers, np.False_)
        if is_drawn.any():
            images.append(part.read(frame_at(numbers)))
            drawings.append(np.ma.masked_array(labels, ~is_drawn, copy=True))
        # An object may well be painted past the side of its box.
        is_left_out |= _has_strays(labels, is_drawn)
    if not any(drawing.filled(0).any() for drawing in drawings):
        where = "" if areas is None else " inside the boxes"
        raise ValueError(f"Nothing is painted{where}. Paint some objects or lines first.")
    if is_left_out:
        warnings.warn("Paint that no box touches is not used. Draw a box round it.", stacklevel=1)
    return images, drawings


def _has_strays(labels: NDArray[Any], is_drawn: Any) -> bool:
    is_painted = labels != 0
    if not (is_painted & ~is_drawn).any():
        return False
    reached = binary_propagation(is_painted & is_drawn, np.ones((3, 3)), is_painted)
    return bool((is_painted & ~reached).any())
