"""Find the areas that clipping or paint has left without noise."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats

_SIDE = 7  # Even rare photons seldom leave so large a square blank.
_MOST_CLIPPED = 0.2
_LARGEST_GRAIN = 5
_FEWEST_LEVELS = 6
COARSEST_LEVEL = 0.01  # Of the spread, which is the unit of the blocks.


def flat_areas(values: Floats) -> NDArray[np.bool_]:
    """The pixels of ``(..., row, column, channel)`` that lie in a square of one value."""
    level = ~np.isnan(values)
    level[..., 1:, :, :] &= values[..., 1:, :, :] == values[..., :-1, :, :]
    level[..., 1:, :] &= values[..., 1:, :] == values[..., :-1, :]
    if np.count_nonzero(level) < _SIDE:
        return np.zeros_like(level)
    square = (1,) * (values.ndim - 3) + (_SIDE, _SIDE, 1)
    return scipy.ndimage.maximum_filter(scipy.ndimage.minimum_filter(level, square), square)


def repeated_grain(patches: Floats) -> int:
    """The most times that enlarging has repeated each row and column; 1 if it has not."""
    some = patches[:: 1 + len(patches) // 32]
    if not (some[:, 1:, 0] == some[:, :-1, 0]).any() and not np.isnan(some[:, :, 0]).any():
        return 1
    shares = []
    for lines in some, some.swapaxes(1, 2):
        changes = np.any(abs(lines[:, 1:] - lines[:, :-1]) > 0, axis=2)
        changes = changes[changes.any(1)]
        # In a drawing the lines that change come in runs, or far apart.
        repeats = ~changes[:, 1:] & changes[:, :-1]
        if not changes.size or np.median(repeats.mean(1)) < 0.8 / _LARGEST_GRAIN:
            return 1
        shares.append(float(np.median(changes.mean(1))))
    if len(np.unique(some[:, ::4, ::4])) < _FEWEST_LEVELS:  # A chequerboard or a bar code.
        return 1
    return min(math.ceil(1 / min(shares) - 0.45), _LARGEST_GRAIN)


def shows_noise(blocks: Floats, grain: int, step: float) -> NDArray[np.bool_]:
    """False where clipping or paint has removed the noise from some of an 8 × 8 block.

    Values more than `step` apart are different colours, and not neighbouring levels.
    """
    line = blocks.ravel()
    if np.count_nonzero(line[1:] == line[:-1]) < 6:
        return np.ones(len(blocks), bool)
    last = np.ascontiguousarray(blocks.transpose(1, 2, 0))
    lowest, highest = np.fmin.reduce(last, (0, 1)), np.fmax.reduce(last, (0, 1))
    clipped = (last == np.fmax.reduce(highest)).sum((0, 1)) > _MOST_CLIPPED * blocks[0].size
    if grain > 1:
        return ~clipped & (highest > lowest)
    windows = [last[i : i + 6, j : j + 6] for i in range(3) for j in range(3)]
    centre = windows.pop(4)
    level_ring = np.logical_and.reduce([window == windows[0] for window in windows[1:]])
    painted = (level_ring & (centre == windows[0])).any((0, 1))
    lone_photon = (level_ring & (centre > windows[0])).any((0, 1))
    # Noise of less than a level leaves flat squares too, among pixels a level or two apart.
    spans = highest - lowest
    level = min(spans[spans > 0].min(initial=1), step)
    rounded = (spans > 0) & (spans < 2.5 * level) & (lowest > np.fmin.reduce(lowest))
    return ~clipped & (lone_photon | rounded | ~painted)
