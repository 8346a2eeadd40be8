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
    """Replace NaN in ``(..., channel)`` smoothly, and exactly where the rest is a plane."""
    result = _without_pinholes(image)
    missing = np.isnan(result)
    if not missing.any():
        return result
    places = np.indices(image.shape[:-1], image.dtype)[..., None]
    # Each filled value is an average of known ones, and so belongs at their average position.
    # The local slope carries it from there to the pixel itself.
    filled, *origins = _spread(_sums([image, *places], ~np.isnan(image)))
    for axis, distance in enumerate(places - origins):
        slope = _cautious_slope(image, axis)
        filled += _spread(_sums([slope], ~np.isnan(slope)))[0] * distance
    return np.where(missing, filled, result)


def _without_pinholes(image: Floats) -> Floats:
    """Fill lone pixels from the two opposite neighbours that agree best, which keeps an edge."""
    result = np.pad(
        image, [(0, 0)] * (image.ndim - 3) + [(1, 1), (1, 1), (0, 0)], constant_values=np.nan
    )
    line, (width, channels) = result.reshape(-1), result.shape[-2:]
    inner = np.s_[..., 1:-1, 1:-1, :]
    missing = np.zeros(result.shape, bool)
    missing[inner] = np.isnan(image)
    holes = np.flatnonzero(missing)
    steps = channels * np.array([1, width, width - 1, width + 1])[:, None]
    # The inside of a large hole would take much memory, for nothing.
    holes = holes[
        ~np.logical_and.reduce([missing.take(holes + step) for step in (*steps, *-steps)])
    ]
    for _ in range(2):
        before, after = line[holes - steps], line[holes + steps]
        gaps = np.nan_to_num(abs(before - after), nan=np.inf)
        is_best = (gaps == gaps.min(0)) & (gaps < np.inf)
        is_lone = is_best.any(0) & (np.isnan(before).sum(0) + np.isnan(after).sum(0) <= 4)
        total = np.where(is_best, before + after, 0).sum(0)
        line[holes[is_lone]] = total[is_lone] / (2 * is_best.sum(0)[is_lone])
        holes = holes[~is_lone]
    return result[inner]


def _cautious_slope(image: Floats, axis: int) -> Floats:
    """The slope, kept near the gentlest around so that no step passes for one; NaN if unsure."""
    steps = np.diff(image, axis=axis, append=image.dtype.type(np.nan))
    total, count = _blurred(_blurred(_sums([steps], ~np.isnan(steps)), 1), 2)
    slope = np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0.25)
    low, high = slope.copy(), slope.copy()
    for extreme, pick in (low, np.fmin), (high, np.fmax):
        for line in (extreme.swapaxes(0, other) for other in range(image.ndim - 1)):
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
    axes = range(1, sums.ndim - 1)
    if max(sums.shape[1:-1]) == 1:
        return np.divide(sums[:-1], sums[-1], out=result, where=sums[-1] > 0)
    for spacing, enough in _BLURS.items():
        sums = _blurred(sums, spacing)
        share = wanted / np.maximum(sums[-1], enough)
        result += sums[:-1] * share
        wanted *= np.maximum(1 - sums[-1] / enough, 0)
        if not wanted.any():
            return result
    coarse = _spread(sums[:, *[slice(None, None, _COARSENING)] * len(axes)])
    for axis in axes:
        coarse = _enlarged(coarse, axis, sums.shape[axis])
    return result + wanted * coarse


def _blurred(sums: Floats, spacing: int) -> Floats:
    """Weights of 1, 2, 1 on each axis. A pixel stands in for a neighbour that it lacks."""
    for axis in range(1, sums.ndim - 1):
        old = sums.swapaxes(0, axis)
        new = old * 2
        new[spacing:] += old[:-spacing]
        new[:-spacing] += old[spacing:]
        new[:spacing] += old[:spacing]
        new[-spacing:] += old[-spacing:]
        sums = new.swapaxes(0, axis)
    sums /= 4 ** (sums.ndim - 2)
    return sums


def _enlarged(coarse: Floats, axis: int, size: int) -> Floats:
    before, past = np.divmod(np.arange(size), _COARSENING)
    share = (past / _COARSENING).astype(coarse.dtype).reshape(-1, *[1] * (coarse.ndim - 1 - axis))
    first, second = coarse.take(before, axis), coarse.take(before + 1, axis, mode="clip")
    return first + (second - first) * share
