"""Choose the patches on which noise is measured, so that its cost is bounded for any image."""

import math

import numpy as np
from numpy.typing import NDArray

from skpolyedge._image import Image

PATCH = 16
_USUAL_COUNT = 24  # Patches along a side.
_LARGEST_COUNT = 80
_WIDEST_STRIDE = 48


def survey(image: Image) -> Image:
    """A mosaic of patches from all over `image`."""
    height, width, _ = image.shape
    return image.sample(_positions(height, width), _positions(width, height))


def split_patches(mosaic: NDArray[np.floating]) -> NDArray[np.floating]:
    """A mosaic ``(row, column, channel)`` as ``(channel, patch, row, column)``."""
    height, width, channels = mosaic.shape
    rows, columns = min(PATCH, height), min(PATCH, width)
    grid = mosaic.reshape(height // rows, rows, width // columns, columns, channels)
    return grid.transpose(4, 0, 2, 1, 3).reshape(channels, -1, rows, columns)


def _positions(size: int, other_size: int) -> NDArray[np.intp]:
    if size <= PATCH:
        return np.arange(size)
    wanted = max(
        min(size // _WIDEST_STRIDE, _LARGEST_COUNT),
        _USUAL_COUNT,
        _USUAL_COUNT**2 // math.ceil(other_size / PATCH),  # A thin image needs more along it.
    )
    # Patches overlap only where an image is too small to give enough without.
    count = min(wanted, max(math.ceil(size / PATCH), min(math.ceil(2 * size / PATCH), 12)))
    # Symmetric about the middle, so that turning or flipping an image does not change its noise.
    half = math.ceil(count / 2)
    starts = np.linspace(0, size - PATCH, 2 * half)[:half].round().astype(np.intp)
    starts = np.concatenate([starts, size - PATCH - starts[::-1]])
    return (starts[:, None] + np.arange(PATCH)).ravel()
