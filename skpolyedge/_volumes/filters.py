"""Separable filters along the three axes. Their taps follow the spacing, so they are arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel
from skpolyedge._simd.threads import Threads


def gaussian(sigma: float) -> Floats:
    """Taps that add up to 1. A blur much narrower than a voxel has only one."""
    reach = round(2.3 * sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 0.1)) ** 2)
    return taps / taps.sum()


def truncated(taps: ArrayLike, size: int, num_valid: int) -> Floats:
    """``(tap, position)``: centred `taps`, without those that fall outside ``range(num_valid)``."""
    column = np.asarray(taps, float)[:, None]
    sources = np.arange(size) + np.arange(len(column))[:, None] - len(column) // 2
    return column * ((sources >= 0) & (sources < num_valid))


def averaging(taps: ArrayLike, size: int, num_valid: int | None = None) -> Floats:
    """The same, scaled to add up to 1 at each position that has any."""
    table = truncated(taps, size, size if num_valid is None else num_valid)
    totals = table.sum(0)
    return table / np.where(totals > 0, totals, 1)


def correlate(source: Floats, tables: Sequence[Floats], threads: Threads) -> Floats:
    """Filter a C-contiguous 3-D array with a table ``(tap, position)`` for each axis."""
    result = threads.scratch.empty(source.shape, source.dtype)
    taps = [np.ascontiguousarray(table, source.dtype) for table in tables]
    threads.over_rows(
        lambda slices, _: _correlate(source, result, *taps, slices.start, slices.stop),
        len(source),
        source[0].size,
    )
    return result


def blur(volume: Floats, sigma: float | Floats, threads: Threads) -> Floats:
    """A Gaussian blur in voxels, the same along each axis or one for each."""
    axes = zip(np.broadcast_to(sigma, 3), volume.shape, strict=True)
    tables = [averaging(gaussian(along), size) for along, size in axes]
    return correlate(np.ascontiguousarray(volume), tables, threads)


@kernel
def _correlate(
    source: Any, result: Any, deep: Any, down: Any, right: Any, start: int, stop: int
) -> None:
    _, height, length = source.shape
    plane = np.zeros((height, length), source.dtype)
    padded = np.zeros(length + len(right), source.dtype)
    line = padded[len(right) // 2 : len(right) // 2 + length]
    for z in range(start, stop):
        for y in range(height):
            plane[y] = 0
            for t in range(len(deep)):
                if deep[t, z]:
                    _add(plane[y], source[z + t - len(deep) // 2, y], deep[t, z])
        for y in range(height):
            line[:] = 0
            for t in range(len(down)):
                if down[t, y]:
                    _add(line, plane[y + t - len(down) // 2], down[t, y])
            target = result[z, y]
            target[:] = 0
            for t in range(len(right)):
                taps, shifted = right[t], padded[t:]
                for x in range(length):
                    # Where the tap is 0 the source is padding, which may hold anything.
                    total = target[x] + taps[x] * shifted[x]
                    target[x] = total if taps[x] else target[x]


def _add(target: Any, source: Any, factor: Any) -> None:
    for x in range(len(target)):
        target[x] += factor * source[x]
