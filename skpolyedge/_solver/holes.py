"""A first guess inside holes. The iteration moves too slowly to fill a large one from nothing."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]


def fill_holes(image: Floats) -> Floats:
    """Replace NaN in ``(row, column, channel)`` smoothly, and exactly where the rest is a plane."""
    missing = np.isnan(image)
    rows, columns = np.indices(image.shape[:2], image.dtype)[..., None]
    # Each filled value is an average of known ones, and so belongs at their average position.
    # The local slope carries it from there to the pixel itself.
    filled, from_row, from_column = _spread(np.broadcast_arrays(image, rows, columns), ~missing)
    for axis, distance in enumerate([rows - from_row, columns - from_column]):
        slope = _cautious_slope(image, axis)
        filled += _spread([slope], ~np.isnan(slope))[0] * distance
    return np.where(missing, filled, image)


def _cautious_slope(image: Floats, axis: int) -> Floats:
    """The gentlest of the four differences about each pixel, so that no step passes for a slope."""
    steps = np.diff(np.moveaxis(image, axis, 0), axis=0)
    steps = np.pad(steps, [(2, 2), (0, 0), (0, 0)], constant_values=np.nan)
    around = [steps[i : i + image.shape[axis]] for i in range(4)]
    gentlest = reduce(np.minimum, around).clip(min=0) + reduce(np.maximum, around).clip(max=0)
    return np.moveaxis(gentlest, 0, axis)


def _spread(images: list[Floats] | tuple[Floats, ...], known: NDArray[np.bool_]) -> Floats:
    """Extend each image from its known pixels, down and up a pyramid; 0 if none is known."""
    sums = np.stack([np.where(known, image, 0) for image in images])
    return _push_pull(sums, known[None].astype(sums.dtype))


def _push_pull(sums: Floats, counts: Floats) -> Floats:
    if counts.shape[1:3] == (1, 1) or counts.min() >= 1:
        return sums / np.maximum(counts, 1e-20)
    coarse = _push_pull(_halved(sums), _halved(counts))
    for axis in (1, 2):
        coarse = _doubled(coarse, axis, sums.shape[axis])
    return (sums + np.maximum(1 - counts, 0) * coarse) / np.maximum(counts, 1)


def _halved(values: Floats) -> Floats:
    values = np.pad(values, [(0, 0), (0, values.shape[1] % 2), (0, values.shape[2] % 2), (0, 0)])
    values = values[:, ::2] + values[:, 1::2]
    return values[:, :, ::2] + values[:, :, 1::2]


def _doubled(values: Floats, axis: int, size: int) -> Floats:
    fine = np.arange(size)
    other = np.clip(fine // 2 + fine % 2 * 2 - 1, 0, values.shape[axis] - 1)
    return 0.75 * values.take(fine // 2, axis) + 0.25 * values.take(other, axis)
