"""Choose the patches on which noise is measured, so that its cost is bounded for any image."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._input.image import Image
from skpolyedge._model.arrays import Floats

PATCH = 32
_NARROWEST = 12  # Pixels. Anything narrower has too few windows to be described.
_USUAL_COUNT = 12  # Patches along a side.
_LARGEST_COUNT = 40
_WIDEST_STRIDE = 96
_COUNT_IN_SLICE, _FEWEST_SLICES = 6, 8

#: For each axis, the first pixel of each patch. A patch of a volume lies in one slice.
Starts = tuple[NDArray[np.intp], ...]


@dataclass(frozen=True)
class Frame:
    """Where the surveyed patches lie. Without `starts`, the noise is the same all over it."""

    shape: tuple[int, ...]
    starts: Starts | None
    chosen: NDArray[np.intp]  # The patches that are looked at.

    @property
    def num_distinct(self) -> int:
        """How many patches its pixels would fill."""
        return math.ceil(math.prod(self.shape) / PATCH**2)

    @property
    def middles(self) -> list[Floats] | None:
        """For each axis, those of the patches."""
        sides = [1] * (len(self.shape) - 2) + [min(PATCH, size) for size in self.shape[-2:]]
        pairs = zip(self.starts or (), sides, strict=False)
        return [first + (side - 1) / 2 for first, side in pairs] or None

    def places(self, used: NDArray[np.intp]) -> Floats:
        """``(patch, axis)``, as shares of the frame, of some of the chosen patches."""
        middles = self.middles or replace(self, starts=patch_starts(self.shape)).middles or ()
        grid = np.stack(np.meshgrid(*middles, indexing="ij"), -1) / self.shape
        return grid.reshape(-1, len(middles))[self.chosen[used]]


def survey(image: Image, starts: Starts | None = None) -> Image:
    """A mosaic of patches from all over `image`; of a volume, a stack of such mosaics."""
    *slices, tops, lefts = starts or patch_starts(image.shape[:-1])
    rows, columns = (
        (first[:, None] + np.arange(min(PATCH, size))).ravel()
        for first, size in zip((tops, lefts), image.shape[-3:-1], strict=True)
    )
    return image.sample(*slices, rows, columns)


def patch_starts(shape: tuple[int, ...]) -> Starts:
    """Where `survey` takes its patches from an image with these pixel axes."""
    height, width = shape[-2:]
    if len(shape) == 2:
        return _spread(height, _count(height, width)), _spread(width, _count(width, height))
    tops, lefts = (
        _spread(size, min(math.ceil(size / PATCH), _COUNT_IN_SLICE)) for size in (height, width)
    )
    count = min(shape[0], max(_FEWEST_SLICES, 2 * _USUAL_COUNT**2 // (tops.size * lefts.size)))
    return ((np.arange(count) + 0.5) * shape[0] / count).astype(np.intp), tops, lefts


def centred(patches: NDArray[np.floating]) -> NDArray[np.floating]:
    """What is known of each of ``(channel, patch, row, column)``, in the middle of a full patch.

    So the side of a mask looks like that of a narrow frame, and a lattice like a smaller image. A
    patch that is too narrow to describe comes out empty.
    """
    is_known = ~np.isnan(patches).all(0)
    if patches.shape[2:] == (PATCH, PATCH) and is_known.all():
        return patches
    result = np.full((*patches.shape[:2], PATCH, PATCH), np.nan, patches.dtype)
    for index in np.flatnonzero(is_known.any((1, 2))):
        lines = [np.flatnonzero(is_known[index].any(axis)) for axis in (1, 0)]
        if min(map(len, lines)) < _NARROWEST or is_known[index][np.ix_(*lines)].mean() < 0.5:
            lines = [np.arange(line[0], line[-1] + 1) for line in lines]
        if min(map(len, lines)) >= _NARROWEST:
            rows, columns = (slice((PATCH - len(x)) // 2, (PATCH + len(x)) // 2) for x in lines)
            result[:, index, rows, columns] = patches[:, index, lines[0][:, None], lines[1]]
    return result


def some_of(patches: NDArray[np.floating], most: int) -> NDArray[np.intp]:
    """The indices of a fair sample, which turning or flipping the image does not change."""
    squares = np.fmax(np.square(patches + 0.3), 0)  # Sums of whole numbers would often tie.
    order = np.argsort(squares.sum((1, 2), np.float64))
    return order[np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(np.intp)]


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
    """The slices, rows and columns near anything that differs from the pixel beside it."""
    busy = [np.zeros(size, bool) for size in image.shape[:-1]]
    axes = range(len(busy))
    for strip in image.strips():
        values = image.part(slice(strip.start, strip.stop + 1)).floats()
        changes = np.zeros(values.shape[:-1], bool)
        changes[..., :-1, :] = (abs(np.diff(values, axis=-3)) > 0).any(-1)
        changes[..., :-1] |= (abs(np.diff(values, axis=-2)) > 0).any(-1)
        for axis, line in enumerate(busy):
            found = np.any(changes, axis=tuple(other for other in axes if other != axis))
            line[strip.start if axis == 0 else 0 :][: len(found)] |= found
    if not busy[0].any():
        return image
    busy[-2:] = (scipy.ndimage.maximum_filter1d(line, 5) for line in busy[-2:])
    return image.sample(*map(np.flatnonzero, busy))


def split_patches(mosaic: NDArray[np.floating]) -> NDArray[np.floating]:
    """A mosaic ``(..., row, column, channel)`` as ``(channel, patch, row, column)``."""
    height, width, channels = mosaic.shape[-3:]
    rows, columns = min(PATCH, height), min(PATCH, width)
    grid = mosaic.reshape(-1, rows, width // columns, columns, channels)
    return np.ascontiguousarray(grid.transpose(4, 0, 2, 1, 3)).reshape(channels, -1, rows, columns)


def _count(size: int, other_size: int) -> int:
    wanted = max(
        min(size // _WIDEST_STRIDE, _LARGEST_COUNT),
        _USUAL_COUNT,
        _USUAL_COUNT**2 // math.ceil(other_size / PATCH),  # A thin image needs more along it.
    )
    # Patches overlap only where an image is too small to give enough without.
    return min(wanted, max(math.ceil(size / PATCH), min(math.ceil(2 * size / PATCH), 6)))


def _spread(size: int, count: int) -> NDArray[np.intp]:
    if size <= PATCH:
        return np.zeros(1, np.intp)
    # Symmetric about the middle, so that turning or flipping an image does not change its noise.
    half = math.ceil(count / 2)
    starts = np.linspace(0, size - PATCH, 2 * half)[:half].round().astype(np.intp)
    return np.concatenate([starts, size - PATCH - starts[::-1]])
