"""How large the noise is along one channel, judged by differences between neighbours."""

import math

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE

_MEDIAN_OF_MAGNITUDE = 0.6745  # Of a standard normal variable.
_WINDOW = 41
_CUT = 4.0  # A difference of more deviations than this is a jump.
_SHORTEST_STRETCH = 8
# Squared second differences of white noise hold as much as half as many independent squares.
_REDUNDANCY = 2.0


def rounding_step(line: Floats) -> float:
    """The step to which readings are rounded, or 0.

    Rounded noise flickers by one step, which tells it from a clean signal with few levels.
    """
    values = np.unique(line)
    if not 1 < len(values) <= 0.9 * len(line):
        return 0.0
    step, moves = float(np.diff(values).min()), np.diff(line)
    by_one_step = np.abs(moves[moves != 0]) < 1.5 * step
    flickers = (moves[:-1] * np.sign(moves[1:]) < 0) & (np.abs(moves[1:]) < 1.5 * step)
    return step if flickers.sum() >= 2 or (len(values) > 12 and by_one_step.all()) else 0.0


def local_deviation(differences: Floats) -> Floats:
    """A robust deviation about each place; beside a noisier stretch, that of the stretch."""
    sizes = np.abs(differences)
    if len(sizes) <= _WINDOW:
        return np.full(len(sizes), np.median(sizes) / _MEDIAN_OF_MAGNITUDE)
    medians = scipy.ndimage.median_filter(sizes, _WINDOW, mode="mirror")
    return scipy.ndimage.maximum_filter1d(medians, _WINDOW) / _MEDIAN_OF_MAGNITUDE


def white_levels(line: Floats, floor: float) -> Floats:
    """At each sample, the deviation of white noise as rough as `line`, and at least `floor`.

    It is constant over stretches, which follow counts and noise that grows with time.
    """
    if len(line) < 3:
        return np.full(len(line), floor)
    differences = np.diff(line, 2) / math.sqrt(6)
    limits = _CUT * np.maximum(local_deviation(differences), floor)
    places = np.flatnonzero(np.abs(differences) <= limits)
    squares = differences[places] ** 2

    # Heavy tails make the squares vary more than the twice their squared mean of normal noise.
    relative = np.minimum(squares / limits[places] ** 2, 1)
    spread = float(relative.var() / (2 * relative.mean() ** 2 or 1))
    tails = max(spread, 1) if floor <= LEAST_NOISE else 1
    bounds = _stretches(squares, floor**2, _REDUNDANCY * tails)
    variances = np.add.reduceat(squares, bounds[:-1]) / np.diff(bounds)
    lengths = np.diff(np.r_[0, places[bounds[1:-1]] + 1, len(line)])
    levels = np.repeat(np.maximum(np.sqrt(variances), floor), lengths)
    # Where a stretch ends is not sure, and too low a level would raise a false alarm.
    return scipy.ndimage.maximum_filter1d(levels, 7)


def are_counts(line: Floats) -> bool:
    return bool(line.min() >= 0 and line.max() < 2**53 and (line == np.round(line)).all())


def with_short_bursts(line: Floats, levels: Floats) -> Floats:
    """Counts have the noise that Poisson's law gives them, even where too few to measure it."""
    counts = scipy.ndimage.median_filter(line, 5, mode="mirror")
    dispersion = np.median(levels**2 / scipy.ndimage.uniform_filter1d(line, _WINDOW).clip(0.25))
    is_burst = (counts > 4 * levels**2 + 4) & (0.4 < dispersion < 3)
    return np.where(is_burst, np.sqrt(counts), levels)


def _stretches(squares: Floats, least: float, redundancy: float) -> np.ndarray:
    """The bounds between stretches of one variance, by binary segmentation."""
    price = redundancy * (2 * math.log(len(squares) + 20) + 3)

    def cost(total: Floats, count: np.ndarray | int) -> Floats:
        variance = np.maximum(total / count, least)
        return count * np.log(variance) + total / variance

    def best_cut(start: int, stop: int) -> tuple[float, int]:
        counts = np.arange(_SHORTEST_STRETCH, stop - start - _SHORTEST_STRETCH + 1)
        if not len(counts):
            return 0.0, start
        sums = np.cumsum(squares[start:stop])
        before = sums[counts - 1]
        parts = cost(before, counts) + cost(sums[-1] - before, stop - start - counts)
        gain = cost(sums[-1:], stop - start)[0] - parts.min()
        return float(gain), start + int(counts[parts.argmin()])

    def find_cut(start: int, stop: int) -> int | None:
        # Stretches that alternate hide each other, so shorter windows are tried in turn.
        size = stop - start
        while size >= min(8 * _SHORTEST_STRETCH, stop - start):
            firsts = np.linspace(start, stop - size, 2 * (stop - start) // size - 1).astype(int)
            gain, cut = max(best_cut(first, first + size) for first in firsts)
            if gain > price:
                return cut
            size //= 2
        return None

    bounds, pending = [0, len(squares)], [(0, len(squares))]
    while pending:
        start, stop = pending.pop()
        if (cut := find_cut(start, stop)) is not None:
            bounds.append(cut)
            pending += [(start, cut), (cut, stop)]
    return np.sort(bounds)
