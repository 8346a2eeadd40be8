"""Recognise detail that leaves no patch quiet, and measure the white noise beneath it.

Correlated noise is a sum of many small parts, and so is nearly Gaussian: symmetric, much the same
in every patch and direction, and nowhere absent. A pattern has peaks in its spectrum, and print
has blank paper between its strokes.
"""

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import QUARTER, quarters
from skpolyedge._noise.flat import flat_areas
from skpolyedge._noise.periodogram import Periodogram
from skpolyedge._noise.survey import PATCH, some_of

_PEAKED = 0.55  # The greatest flatness of a pattern's spectrum,
_IN_PEAKS = 0.25  # and the least share of its power that lies in peaks.
_UNLIKE_NOISE = 0.28  # A skewness, or the log of a ratio that is 1 for noise.
_MOST_PATCHES = 36
_MEDIAN_OF_THREE_SQUARES = 2.366  # Of the sum, for standard normal variables.
_NUM_CALM = 8  # Of the 196 windows in a quarter.


def is_pattern(periodogram: Periodogram) -> bool:
    """Whether the spectrum has peaks, be they the same in all patches or turning, as in rings."""
    is_peaked = periodogram.flatness * np.exp(-abs(np.log(periodogram.evenness))) < _PEAKED
    return is_peaked and periodogram.share_in_peaks > _IN_PEAKS


def is_even(periodogram: Periodogram) -> bool:
    """Whether the patches differ as much as chance has them, and no more."""
    # Repeating is told more surely than differing: no scene in a patch makes it more like the rest.
    return bool(-_UNLIKE_NOISE < np.log(periodogram.evenness) < _UNLIKE_NOISE / 2)


def is_symmetric(patches: Floats) -> bool:
    """Whether peaks and pits are alike, as ink on paper is not."""
    around = patches[:, :-4, 2:-2] + patches[:, 4:, 2:-2]
    around += patches[:, 2:-2, :-4] + patches[:, 2:-2, 4:]
    rises = (4 * patches[:, 2:-2, 2:-2] - around).ravel()
    rises = rises[~np.isnan(rises)]
    rises = (rises / (rises.std() + 1e-12)).clip(-4, 4)
    return bool(abs(np.mean(rises * rises * rises)) < _UNLIKE_NOISE)


def between_peaks(patches: Floats) -> float:
    """The deviation of white noise in the valleys of a pattern's spectrum; inf without one."""
    if patches.shape[1:] != (PATCH, PATCH):
        return np.inf
    # Holes on a lattice put peaks in the spectrum, and bridging them makes valleys of its own.
    patches = patches[np.isnan(patches).mean((1, 2)) < 1 / 4]
    patches = patches[np.fmax.reduce(patches, (1, 2)) > np.fmin.reduce(patches, (1, 2))]
    if not len(patches):
        return np.inf
    periodogram = Periodogram.of(patches[some_of(patches, _MOST_PATCHES)])
    if not is_pattern(periodogram):
        return np.inf
    # The level whose exponential law the powers below it follow.
    powers = np.sort(periodogram.powers, None)
    sums, level = np.cumsum(powers, dtype=np.float64), 10 * powers[len(powers) // 10]
    for _ in range(16):
        count = max(int(np.searchsorted(powers, np.float32(level))), 1)
        level = sums[count - 1] / count * (np.e - 1) / (np.e - 2)  # The mean of those below it.
    return float(np.sqrt(level))


def between_strokes(patches: Floats, most: float) -> float:
    """The deviation of white noise in the calmest 3 × 3 windows, unless it may be `most`."""
    if min(patches.shape[1:]) < QUARTER:
        return most
    squares = quarters(patches[some_of(patches, _MOST_PATCHES)])
    squares[flat_areas(squares[..., None])[..., 0]] = np.nan  # Clipped or painted.
    levels = calm_levels(squares)
    if not len(levels):
        return most
    level = float(np.median(levels))
    return level if level * (1 + 3 / np.sqrt(levels.size)) < most else most


def calm_levels(squares: Floats) -> Floats:
    """Sizes whose median is the deviation of white noise, from the calmest windows of each square.

    Windows are chosen by five terms of an orthonormal basis and measured by three others. In white
    Gaussian noise those are independent, so the choice adds no bias.
    """
    (_, x, xx), (y, xy, xxy), (yy, xyy, xxyy) = (_terms(part, 2) for part in _terms(squares, 1))
    coarse = (x * x + y * y + xx * xx + yy * yy + xy * xy).reshape(len(squares), -1)
    calmest = np.argpartition(coarse, _NUM_CALM, 1)[:, :_NUM_CALM]
    fine = np.take_along_axis((xxy**2 + xyy**2 + xxyy**2).reshape(len(squares), -1), calmest, 1)
    return np.sqrt(fine[~np.isnan(fine)] / _MEDIAN_OF_THREE_SQUARES)


def _terms(values: Floats, axis: int) -> tuple[Floats, Floats, Floats]:
    """The level, slope and curvature of every three pixels along an axis."""
    first, middle, last = (
        values[(slice(None),) * axis + (slice(start, start - 2 or None),)] for start in range(3)
    )
    ends = first + last
    return (ends + middle) * 3**-0.5, (last - first) * 2**-0.5, (ends - 2 * middle) * 6**-0.5
