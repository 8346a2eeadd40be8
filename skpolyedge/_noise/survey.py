"""Choose the patches on which noise is measured, so that its cost is bounded for any image."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from skpolyedge._input.image import Image

PATCH = 16
_USUAL_COUNT = 24  # Patches along a side.
_LARGEST_COUNT = 80
_WIDEST_STRIDE = 48
_FEWEST_SLICES = 8

Lines = tuple[NDArray[np.intp], ...]


def survey(image: Image) -> Image:
    """A mosaic of patches from all over `image`; of a volume, a stack of such mosaics."""
    return crossings(image, survey_lines(image.shape[:-1]))


def survey_lines(shape: tuple[int, ...]) -> Lines:
    """The pixels to take along each axis. On the last two they come in runs of `PATCH`."""
    height, width = shape[-2:]
    if len(shape) == 2:
        return _positions(height, width), _positions(width, height)
    rows, columns = (_spread(size, min(math.ceil(size / PATCH), 12)) for size in (height, width))
    count = min(
        shape[0], max(_FEWEST_SLICES, 2 * (_USUAL_COUNT * PATCH) ** 2 // (rows.size * columns.size))
    )
    return ((np.arange(count) + 0.5) * shape[0] / count).astype(np.intp), rows, columns


def crossings(image: Image, lines: Lines) -> Image:
    """The pixels at which the lines cross."""

    def take(array: Any) -> Any:
        if array is None:
            return None
        for axis, line in enumerate(lines):
            array = np.take(array, line, axis) if axis else array[line]
        return array

    return replace(
        image, pixels=take(image.pixels), mask=take(image.mask), sigma_map=take(image.sigma_map)
    )


def num_varied(patches: NDArray[np.floating]) -> int:
    """How many of ``(..., patch, row, column)`` hold more than one value, in any channel."""
    pixels = patches.reshape(-1, patches.shape[-3], patches.shape[-2] * patches.shape[-1])
    return int(np.any(np.fmax.reduce(pixels, 2) > np.fmin.reduce(pixels, 2), axis=0).sum())


def misses_content(mosaic: Image, num_pixels: int) -> bool:
    """Whether the patches are nearly all blank, and there is room for much between them."""
    if math.prod(mosaic.shape[:-1]) >= num_pixels:
        return False
    parts = mosaic.part(slice(0, PATCH)), mosaic  # One row of patches nearly always settles it.
    return all(num_varied(split_patches(part.floats())) < _USUAL_COUNT for part in parts)


def content(image: Image) -> Image:
    """The rows and columns near anything that differs from the pixel beside it."""
    height, width, _ = image.shape
    rows, columns = np.zeros(height, bool), np.zeros(width, bool)
    for strip in image.strips():
        values = image.part(slice(strip.start, strip.stop + 1)).floats()
        changes = np.zeros(values.shape[:2], bool)
        changes[:-1] = (abs(np.diff(values, axis=0)) > 0).any(-1)
        changes[:, :-1] |= (abs(np.diff(values, axis=1)) > 0).any(-1)
        rows[strip] = np.any(changes, axis=1)[: strip.stop - strip.start]
        columns |= changes.any(0)
    if not rows.any():
        return image
    return image.sample(*(np.flatnonzero(maximum_filter1d(busy, 5)) for busy in (rows, columns)))


def split_patches(mosaic: NDArray[np.floating]) -> NDArray[np.floating]:
    """A mosaic ``(..., row, column, channel)`` as ``(channel, patch, row, column)``."""
    height, width, channels = mosaic.shape[-3:]
    rows, columns = min(PATCH, height), min(PATCH, width)
    grid = mosaic.reshape(-1, rows, width // columns, columns, channels)
    return grid.transpose(4, 0, 2, 1, 3).reshape(channels, -1, rows, columns)


def _positions(size: int, other_size: int) -> NDArray[np.intp]:
    wanted = max(
        min(size // _WIDEST_STRIDE, _LARGEST_COUNT),
        _USUAL_COUNT,
        _USUAL_COUNT**2 // math.ceil(other_size / PATCH),  # A thin image needs more along it.
    )
    # Patches overlap only where an image is too small to give enough without.
    count = min(wanted, max(math.ceil(size / PATCH), min(math.ceil(2 * size / PATCH), 12)))
    return _spread(size, count)


def _spread(size: int, count: int) -> NDArray[np.intp]:
    if size <= PATCH:
        return np.arange(size)
    # Symmetric about the middle, so that turning or flipping an image does not change its noise.
    half = math.ceil(count / 2)
    starts = np.linspace(0, size - PATCH, 2 * half)[:half].round().astype(np.intp)
    starts = np.concatenate([starts, size - PATCH - starts[::-1]])
    return (starts[:, None] + np.arange(PATCH)).ravel()
