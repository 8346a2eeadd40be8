"""A first guess inside holes. The iteration moves too slowly to fill a large one from nothing.

Near known pixels the guess depends on their surroundings alone, and not on where the array starts,
so overlapping tiles agree on it.
"""

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats

# The spacing of successive blurs, and the share of known pixels under each that makes a wider one
# needless. A narrow blur needs more, to average out noise.
_BLURS = {1: 0.5, 2: 0.25, 4: 0.1, 8: 0.04, 16: 0.04}
_COARSENING = 8  # Of the grid on which still deeper holes are filled.
_SLOPE_SPACING = 8
_SLOPE_NOISE = 0.15  # What noise of 1 leaves in a blurred slope.


def fill_holes(image: Floats) -> Floats:
    """Replace NaN in ``(row, column, channel)`` smoothly, and exactly where the rest is a plane."""
    missing = np.isnan(image)
    rows, columns = np.indices(image.shape[:2], image.dtype)[..., None]
    # Each filled value is an average of known ones, and so belongs at their average position.
    # The local slope carries it from there to the pixel itself.
    filled, from_row, from_column = _spread(_sums([image, rows, columns], ~missing))
    for axis, distance in enumerate([rows - from_row, columns - from_column]):
        slope = _cautious_slope(image, axis)
        filled += _spread(_sums([slope], ~np.isnan(slope)))[0] * distance
    return np.where(missing, filled, image)


def _cautious_slope(image: Floats, axis: int) -> Floats:
    """The slope, kept near the gentlest around so that no step passes for one; NaN if unsure."""
    steps = np.diff(image, axis=axis, append=image.dtype.type(np.nan))
    total, count = _blurred(_blurred(_sums([steps], ~np.isnan(steps)), 1), 2)
    slope = np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0.25)
    low, high = slope.copy(), slope.copy()
    for extreme, pick in (low, np.fmin), (high, np.fmax):
        for line in extreme, extreme.swapaxes(0, 1):
            before = line.copy()
            pick(line[_SLOPE_SPACING:], before[:-_SLOPE_SPACING], out=line[_SLOPE_SPACING:])
            pick(line[:-_SLOPE_SPACING], before[_SLOPE_SPACING:], out=line[:-_SLOPE_SPACING])
    gentlest = low.clip(min=0) + high.clip(max=0)
    return slope.clip(gentlest - _SLOPE_NOISE, gentlest + _SLOPE_NOISE)


def _sums(images: list[Floats], known: NDArray[np.bool_]) -> Floats:
    """The images where they are known, and last the weight of each pixel."""
    return np.stack([*(np.where(known, image, 0) for image in images), known])


def _spread(sums: Floats) -> Floats:
    """Extend each image by the narrowest blur that reaches enough of it; 0 if none is known."""
    result, wanted = np.zeros_like(sums[:-1]), np.ones_like(sums[-1])
    if sums.shape[1:3] == (1, 1):
        return np.divide(sums[:-1], sums[-1], out=result, where=sums[-1] > 0)
    for spacing, enough in _BLURS.items():
        sums = _blurred(sums, spacing)
        share = wanted / np.maximum(sums[-1], enough)
        result += sums[:-1] * share
        wanted *= np.maximum(1 - sums[-1] / enough, 0)
        if not wanted.any():
            return result
    coarse = _spread(sums[:, ::_COARSENING, ::_COARSENING])
    for axis in (1, 2):
        coarse = _enlarged(coarse, axis, sums.shape[axis])
    return result + wanted * coarse


def _blurred(sums: Floats, spacing: int) -> Floats:
    """Weights of 1, 2, 1 on each axis. A pixel stands in for a neighbour that it lacks."""
    for axis in (1, 2):
        old = sums.swapaxes(0, axis)
        new = old * 2
        new[spacing:] += old[:-spacing]
        new[:-spacing] += old[spacing:]
        new[:spacing] += old[:spacing]
        new[-spacing:] += old[-spacing:]
        sums = new.swapaxes(0, axis)
    sums /= 16
    return sums


def _enlarged(coarse: Floats, axis: int, size: int) -> Floats:
    before, past = np.divmod(np.arange(size), _COARSENING)
    share = (past / _COARSENING).astype(coarse.dtype).reshape(-1, *[1] * (3 - axis))
    first, second = coarse.take(before, axis), coarse.take(before + 1, axis, mode="clip")
    return first + (second - first) * share
