"""Edge maps from outside the model, which the metrics score and the plots draw."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from skpolyedge._input.image import Image


def is_binary(edge_map: np.ma.MaskedArray) -> bool:
    if edge_map.dtype.kind not in "biuf":
        return False
    values = edge_map.filled(0)
    marks = values[values != 0].astype(np.float64)
    return bool((marks == 1).all() or (marks == 255).all())


def outlines(
    labels: NDArray[Any], is_known: NDArray[np.bool_], *, both_sides: bool = False
) -> NDArray[np.bool_]:
    """Of two known neighbours with different labels the later, as `detect_edges` has it."""
    result = np.zeros(labels.shape, bool)
    for axis in range(labels.ndim):
        marks, values, known = (np.moveaxis(array, axis, 0) for array in (result, labels, is_known))
        differs = (values[1:] != values[:-1]) & known[1:] & known[:-1]
        marks[1:] |= differs
        if both_sides:
            marks[:-1] |= differs
    return result


def as_binary(edge_map: np.ma.MaskedArray, name: str, *, max_ndim: int = 2) -> NDArray[np.bool_]:
    if not 1 <= edge_map.ndim <= max_ndim or edge_map.size == 0:
        raise ValueError(
            f"{name} must be a map of 1 to {max_ndim} axes that is not empty, with no colour axis; "
            f"got shape {edge_map.shape}."
        )
    if is_binary(edge_map):
        return edge_map.filled(0) != 0
    raise ValueError(
        f"{name} must be binary: boolean, 0 and 1, or 0 and 255. "
        "Threshold a map of edge strength first, as in `strength > 0.2 * strength.max()`."
    )


def channels_last(image: ArrayLike, channel_axis: int | None, name: str) -> NDArray[np.float64]:
    """Copy a signal, image or volume to floats, with NaN where missing and a last, colour axis."""
    checked = Image.check(image, None, channel_axis, name)
    return checked.layout.outward_plane(checked.floats())


def relative_sobel(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the Sobel magnitude of a channels-last array, scaled to a maximum of 1."""
    magnitude = np.zeros(values.shape[:-1])
    for channel in np.moveaxis(values, -1, 0):
        for axis in range(channel.ndim):
            magnitude = np.hypot(magnitude, ndimage.sobel(channel, axis, mode="reflect"))
    magnitude[np.isnan(magnitude) | np.isnan(values).any(axis=-1)] = 0
    return magnitude / (magnitude.max() or 1.0)
