"""Cut along every ridge of the edge probability, however faint: a watershed between pixels."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.forest import Array, Labels, neighbours, numbered, root
from skpolyedge._simd.jit import kernel

_GAP_BLUR = 2.0  # In pixels. It carries a ridge over a gap, so that no basin leaks through.
_NUM_LEVELS = 2**15


def basins(probability: Floats, holes: Array, denoised: Floats) -> Labels:
    """Connected regions numbered from 0. `denoised` is in units of the noise."""
    heights = probability + scipy.ndimage.gaussian_filter(probability, _GAP_BLUR, truncate=3)
    is_seed = (probability < 0.5) & ~holes
    for axis in range(heights.ndim):
        (here, there), (earlier, later) = neighbours(heights, axis), neighbours(is_seed, axis)
        earlier &= here <= there
        later &= there < here
    # The probability says within a pixel or two where the border is, and the step says exactly.
    heights *= 1 + _steepness(denoised)
    levels = np.full((*heights.shape, heights.ndim), _NUM_LEVELS, np.uint16)
    for axis in range(heights.ndim):
        # The upper half of a float keeps the order, to 1 % at any size.
        sums = np.add(*neighbours(heights, axis))
        neighbours(levels[..., axis], axis)[0][...] = sums.view(np.uint32) >> 16
    strides = np.cumprod([1, *heights.shape[:0:-1]])[::-1].copy()
    parents = _flooded(levels.reshape(-1, heights.ndim), strides, is_seed.flatten())
    return numbered(parents).reshape(heights.shape)


def _steepness(image: Floats) -> Floats:
    """By the larger step along each axis, so that the crest of a roof or a line is no valley."""
    total = np.zeros(image.shape[:-1], np.float32)
    for axis in range(total.ndim):
        steps, larger = np.diff(image, axis=axis), np.zeros_like(total)
        squares = np.einsum("...c,...c->...", steps, steps)
        for side in neighbours(larger, axis):
            np.maximum(side, squares, out=side)
        total += larger
    return np.sqrt(total)


@kernel
def _flooded(levels: Array, strides: Array, has_seed: Array) -> Array:
    """Kruskal's algorithm: join pixels from the lowest link up, but never two seeds."""
    size, ndim = levels.shape
    starts = np.zeros(_NUM_LEVELS + 2, np.int64)
    for pixel in range(size):
        for axis in range(ndim):
            starts[levels[pixel, axis] + 1] += 1
    starts = np.cumsum(starts)
    count = starts[_NUM_LEVELS]
    pixels, axes = np.empty(size * ndim, np.int32), np.empty(size * ndim, np.uint8)
    for pixel in range(size):
        for axis in range(ndim):
            place = starts[levels[pixel, axis]]
            pixels[place], axes[place] = pixel, axis
            starts[levels[pixel, axis]] += 1

    parents = np.empty(size, np.int32)
    for pixel in range(size):
        parents[pixel] = pixel
    for link in range(count):
        first = np.int64(pixels[link])
        one, other = root(parents, first), root(parents, first + strides[axes[link]])
        if has_seed[one] and has_seed[other]:
            continue
        if has_seed[other] or (other < one and not has_seed[one]):
            one, other = other, one
        parents[other] = one
    return parents
