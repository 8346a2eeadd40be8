"""Find pixels that stand apart from their surroundings, with nothing leading up to them.

A line or a corner is part of a large cluster of like values. A star or a soft edge has neighbours
that lean toward it. An impulse has neither.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel

LARGEST_CLUSTER = 8
LOWEST_SCORE = 3.5
_LIKE = 1 / 3  # Values are alike within this share of their height above the surroundings.
_LEAN = 0.1  # Of a star's height. A blur of 0.7 pixels raises three neighbours by more.
_SIGMA_PER_MAD = 1.4826
_RING = np.array([step for step in product(range(-2, 3), repeat=2) if any(step)])
_NEAREST, _TOUCHING = abs(_RING).sum(1) == 1, abs(_RING).max(1) == 1


@dataclass(frozen=True)
class Peaks:
    """Sharp, small peaks and pits. Each array has an entry for each."""

    place: tuple[NDArray[np.intp], ...]
    value: Floats
    ground: Floats  # The median of the 24 pixels around.
    score: Floats  # The height in deviations of the noise, or of those pixels if that is more.
    cluster: NDArray[np.uint8]  # The number of like pixels that touch, itself included.
    is_backed: NDArray[np.bool_]  # Whether two neighbours reach part of the way up to it.

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Peaks":
        place, *others = vars(self).values()
        return Peaks(tuple(index[chosen] for index in place), *(array[chosen] for array in others))

    def __add__(self, other: "Peaks") -> "Peaks":
        place, *others = (
            np.hstack(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)
        )
        return Peaks(tuple(place), *others)


def find_peaks(
    slices: Floats, sigma: float, least: float, stuck: tuple[float, ...], cluster: int
) -> Peaks:
    """The peaks of ``(slice, row, column)`` that are `least` high, or have a `stuck` value."""
    sizes = np.zeros(slices.shape, np.uint8)
    if min(slices.shape[1:]) > 2:
        first, second = (*stuck, np.nan, np.nan)[:2]
        _cluster_sizes(slices, least, first, second, cluster, sizes)
    place = np.unravel_index(np.flatnonzero(sizes.view(bool)), sizes.shape)
    if not len(place[0]):
        return Peaks(
            place, np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.uint8), np.empty(0, bool)
        )
    value, ring = slices[place], np.empty((len(place[0]), len(_RING)))
    _read_rings(slices, np.array(place), _RING, ring)
    ground = _median(ring)
    ring -= ground[:, None]
    height = abs(value - ground)
    roughness = _SIGMA_PER_MAD * _median(abs(ring))
    # Most are a texture's, and are dropped before the costlier tests.
    clear = (height > LOWEST_SCORE * roughness) | np.isin(value, stuck)
    place = tuple(index[clear] for index in place)
    value, ring, ground = value[clear], ring[clear], ground[clear]
    height, roughness = height[clear], roughness[clear]

    ring *= np.sign(value - ground)[:, None]
    nearest = np.sort(np.nan_to_num(ring[:, _NEAREST]), 1)
    # Among stuck pixels, a neighbour that is stuck too is no sign of a blur.
    is_stuck = np.isin(value, stuck)
    margin = np.maximum(_LEAN * height, sigma) * (1 + is_stuck)
    is_blurred = (nearest[:, 1] > margin) & ~(is_stuck & (nearest[:, 2] == height))
    top = np.fmax.reduce(ring, 1)
    gap = np.maximum(_LEAN * height, 4 * sigma)[:, None]
    between = (ring > gap) & (ring < top[:, None] - gap)
    is_flank = (nearest[:, 3] > 1.2 * height) & (between.sum(1) > 2)
    is_backed = (nearest[:, 2] > 2 * margin) & (nearest[:, 2] < 1.2 * height)
    halfway = (ring[:, _TOUCHING] > 0.3 * height[:, None]) & (
        ring[:, _TOUCHING] < 0.7 * height[:, None]
    )
    is_backed |= halfway.sum(1) == 2  # The end of a soft line; an edge would give three.
    score = height / np.maximum(roughness, np.maximum(sigma, 1e-9 * height + 1e-300))
    peaks = Peaks(place, value, ground, score, sizes[place], is_backed)
    return peaks[~is_blurred & ~is_flank & (height > 0)]


def runs_across(volume: Floats, peaks: Peaks, length: int) -> NDArray[np.bool_]:
    """Whether each peak lies on a straight line of over `length` like voxels across the slices."""
    tolerance, found = _LIKE * abs(peaks.value - peaks.ground), np.zeros(len(peaks.value), bool)
    for direction in product([1], (-1, 0, 1), (-1, 0, 1)):
        run = np.ones(len(found), int)
        for sign in -1, 1:
            goes_on = np.ones(len(found), bool)
            for distance in range(1, length + 1):
                place = np.array(peaks.place) + sign * distance * np.array(direction)[:, None]
                goes_on &= abs(_at(volume, *place) - peaks.value) <= tolerance
                run += goes_on
        found |= run > length
    return found


def _at(slices: Floats, *place: NDArray[np.intp]) -> Floats:
    """NaN beyond the border."""
    inside: Any = True
    for index, size in zip(place, slices.shape, strict=True):
        inside = inside & (index >= 0) & (index < size)
    return np.where(inside, slices.take(np.ravel_multi_index(place, slices.shape, "clip")), np.nan)


@kernel
def _read_rings(
    slices: Floats, places: NDArray[np.intp], steps: NDArray[np.intp], rings: Floats
) -> None:
    """The pixels at these steps from each place; NaN beyond the border."""
    _, height, width = slices.shape
    for k in range(len(rings)):
        for m in range(len(steps)):
            i, j = places[1, k] + steps[m, 0], places[2, k] + steps[m, 1]
            is_inside = 0 <= i < height and 0 <= j < width
            rings[k, m] = slices[places[0, k], i, j] if is_inside else np.nan


def _median(rings: Floats) -> Floats:
    ordered, count, every = np.sort(rings, 1), (~np.isnan(rings)).sum(1), np.arange(len(rings))
    lower, upper = ordered[every, (count - 1) // 2], ordered[every, count // 2]
    # The one that has more company, since their mean would lie between the sides of an edge.
    below = lower - ordered[every, count // 4]
    above = ordered[every, count - 1 - count // 4] - upper
    return np.where(below == above, (lower + upper) / 2, np.where(below < above, lower, upper))


@kernel
def _cluster_sizes(
    slices: Floats,
    least: float,
    stuck: float,
    other_stuck: float,
    largest: int,
    sizes: NDArray[np.uint8],
) -> None:
    """Write the size of the cluster at each pixel that stands out, if it is at most `largest`."""
    count, height, width = slices.shape
    ring, is_suspect = np.zeros(8), np.full(width, True)
    rows, columns = np.zeros(largest + 9, np.intp), np.zeros(largest + 9, np.intp)
    for index in range(count):
        image = slices[index]
        for i in range(height):
            up, down = abs(i - 1), i + 1 if i + 1 < height else i - 1
            above, line, below = image[up], image[i], image[down]
            # A first look without branches, which the compiler does for many pixels at once.
            for j in range(width - 2):
                value = line[j + 1]
                num_far = 0
                for k in range(3):
                    num_far += not abs(value - above[j + k]) <= least
                    num_far += not abs(value - line[j + k]) <= least
                    num_far += not abs(value - below[j + k]) <= least
                is_suspect[j + 1] = (num_far > 4) | (value == stuck) | (value == other_stuck)
            for j in range(width):
                if not is_suspect[j] or math.isnan(line[j]):
                    continue
                left, right = abs(j - 1), j + 1 if j + 1 < width else j - 1
                value = line[j]
                is_stuck = (value == stuck) | (value == other_stuck)

                ring[0], ring[1], ring[2] = image[up, left], image[up, j], image[up, right]
                ring[3], ring[4] = image[i, left], image[i, right]
                ring[5], ring[6], ring[7] = image[down, left], image[down, j], image[down, right]
                for k in range(8):  # For a missing neighbour, the opposite one stands in.
                    if math.isnan(ring[k]):
                        ring[k] = value if math.isnan(ring[7 - k]) else ring[7 - k]
                for k in range(1, 8):
                    for m in range(k, 0, -1):
                        a, b = ring[m - 1], ring[m]
                        ring[m - 1], ring[m] = min(a, b), max(a, b)
                rise = min(abs(value - ring[3]), abs(value - ring[4]))
                calm = min(ring[3] - ring[0], ring[5] - ring[2], ring[7] - ring[4])
                if not is_stuck and (rise <= least or rise < 3 * calm):
                    continue

                tolerance = 0.0 if is_stuck else _LIKE * rise
                rows[0], columns[0], size, done = i, j, 1, 0
                while done < size <= largest:
                    row, column = int(rows[done]), int(columns[done])
                    for y in range(max(row - 1, 0), min(row + 2, height)):
                        for x in range(max(column - 1, 0), min(column + 2, width)):
                            is_new = abs(image[y, x] - value) <= tolerance
                            for k in range(size if is_new else 0):
                                is_new &= (rows[k] != y) | (columns[k] != x)
                            if is_new:
                                rows[size], columns[size] = y, x
                                size += 1
                    done += 1
                if size <= largest:
                    sizes[index, i, j] = size
