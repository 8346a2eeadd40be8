"""Fit the pixels round a curve with a polynomial on each side, and say where the two meet.

Across a step the image goes from one polynomial to the other by the edge's profile. The misfit
there, against the profile's derivative, is a Gauss-Newton step for the curve. A crease lies where
the polynomials are equal. In a window of the curve, u runs along it and v across.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains, Indices
from skpolyedge._contours.profiles import BEND, DISTANCE, RAMP, SLOPE, STEP
from skpolyedge._model.arrays import Floats
from skpolyedge._model.least_squares import add_row, back_substitute, factorise, variance_of
from skpolyedge._simd.scalar import kernel

WINDOW, _OVERLAP = 28, 2

# The terms: the near side's level, the jump to the far side, and the profile's two derivatives.
_LEVEL, _JUMP, _SHIFT, _BLUR = range(4)
# Then the shading, of the near side and of the jump: by u, v, the distance from the curve, and u².
_U, _JUMP_U, _V, _JUMP_V, _D, _JUMP_D, _UU, _JUMP_UU, _TERMS = range(4, 13)
_PIXELS_PER_TERM = 8
# The shading is shrunk by the non-negative garrote, since each term would add noise to an evenly
# lit edge. This is the square of the z-score below which a term is dropped.
_GARROTE = 4.0
_CREASE_REACH = 1.5  # Polynomials that cross within this many pixels of the curve form a crease.

# What is summed for each point over windows and channels: a weighted estimate, and its weight.
_STEP_SHIFT, _CREASE_SHIFT, _WIDENING, _MIXTURE, _HEIGHT = range(5)


class Band(NamedTuple):
    """The pixels round the curves, in the order of their nearest points."""

    starts: Indices  # The first pixel of each point, and then the number of pixels.
    places: Floats
    profiles: Floats
    values: Floats  # (pixel, channel)
    weights: Floats  # The inverse of each value's variance; 0 where it is missing.


class Sides(NamedTuple):
    """What the data say at each point."""

    scores: Floats  # The shift along the normal, times `information`.
    information: Floats  # The inverse of the shift's variance.
    widening: Floats  # The relative change in the variance of the blur.
    mixture: Floats  # Over its pixels, the sum of the products of the two sides' shares.
    is_crease: NDArray[np.bool_]


def fit_sides(chains: Chains, points: Floats, normals: Floats, blurs: Floats, band: Band) -> Sides:
    """Fit overlapping windows of the curves, and blend them. `blurs` are variances."""
    sums = np.zeros((len(points), _HEIGHT + 1, 2))
    _add_windows(chains.windows(WINDOW, _OVERLAP), points, normals, blurs, band, sums)
    step, crease, widening, mixture, height = sums.transpose(1, 2, 0) / sums[:, _HEIGHT, 1]
    is_crease = height[0] < _CREASE_REACH**2 * crease[1]
    scores, information = np.where(is_crease, crease, step)
    return Sides(
        scores,
        information,
        np.where(is_crease, 0, widening[0] / (widening[1] + 1)),  # The 1 damps a doubtful change.
        mixture[0] / (mixture[1] + 1e-9),
        is_crease,
    )


@kernel
def _add_windows(
    windows: Indices,
    points: Floats,
    normals: Floats,
    blurs: Floats,
    band: Band,
    sums: Floats,
) -> None:
    starts, places, profiles, values, weights = band
    most = 1
    for i in range(len(points)):
        most = max(most, starts[i + 1] - starts[i])
    rows, pixels = np.zeros((WINDOW * most, _TERMS + 1)), np.zeros(WINDOW * most, np.int64)
    normal, fit, jump = np.zeros((_TERMS, _TERMS + 1)), np.zeros(_TERMS), np.zeros(_TERMS)
    for window in range(len(windows)):
        first, length, place, size = windows[window]
        middle, count = first + (place + size // 2) % length, 0
        frame = points[middle, 0], points[middle, 1], normals[middle, 0], normals[middle, 1]
        turn = 0.0, 0.0, frame[2], frame[3]
        for k in range(size):
            i = first + (place + k) % length
            heading = _within(turn, normals[i])
            for p in range(starts[i], starts[i + 1]):
                _write_terms(rows[count], _within(frame, places[p]), heading, profiles[p], blurs[i])
                pixels[count] = p
                count += 1

        for channel in range(values.shape[1]):
            for row in range(count):
                rows[row, _TERMS] = values[pixels[row], channel]
            variance = _fit(rows[:count], pixels, weights[:, channel], normal, fit)
            row = 0
            for k in range(size):
                i = first + (place + k) % length
                taper = math.sin(math.pi * (k + 0.5) / size) ** 2
                share, total = taper / variance, sums[i]
                (u, v), heading = _within(frame, points[i]), _within(turn, normals[i])
                height = fit[_JUMP] + (fit[_JUMP_U] + fit[_JUMP_UU] * u) * u + fit[_JUMP_V] * v
                for p in range(starts[i], starts[i + 1]):
                    if weights[p, channel]:
                        _add_pixel(total, share, rows[row], weights[p, channel], fit, height)
                    row += 1
                total[_MIXTURE, 1] += share * height * height

                fold = (fit[_JUMP_U] + 2 * fit[_JUMP_UU] * u) * heading[0]
                fold += fit[_JUMP_V] * heading[1] + fit[_JUMP_D]
                jump[:] = 0.0
                jump[_JUMP], jump[_JUMP_U], jump[_JUMP_V], jump[_JUMP_UU] = 1.0, u, v, u * u
                # The points of a window share the error of the jump's four terms.
                precision = share / max(variance_of(normal, jump) * size / 4, 1e-12)
                _add(total[_CREASE_SHIFT], precision, fold, -height)
                total[_HEIGHT, 0] += precision * height * height
                total[_HEIGHT, 1] += taper / values.shape[1]
                pivot = normal[_BLUR, _BLUR]
                _add(total[_WIDENING], share * pivot * pivot, height * blurs[i] / 2, fit[_BLUR])


def _within(frame: tuple[float, float, float, float], place: Floats) -> tuple[float, float]:
    """The u and v of a (row, column). A frame is an origin and then a normal."""
    y, x = place[0] - frame[0], place[1] - frame[1]
    return x * frame[2] - y * frame[3], y * frame[2] + x * frame[3]


def _write_terms(
    row: Floats,
    place: tuple[float, float],
    heading: tuple[float, float],
    profile: Floats,
    blur: float,
) -> None:
    (u, v), step = place, profile[STEP]
    spill = blur * profile[SLOPE]  # What blur makes of a slope that ends at the edge.
    row[_LEVEL], row[_JUMP], row[_SHIFT], row[_BLUR] = 1.0, step, profile[SLOPE], profile[BEND]
    row[_U], row[_JUMP_U] = u, u * step + heading[0] * spill
    row[_V], row[_JUMP_V] = v, v * step + heading[1] * spill
    row[_D], row[_JUMP_D] = profile[DISTANCE], profile[RAMP]
    row[_UU], row[_JUMP_UU] = u * u, u * u * step


def _fit(rows: Floats, pixels: Indices, weights: Floats, normal: Floats, fit: Floats) -> float:
    """Write the coefficients and the Cholesky factor, and return the variance of the misfit.

    It is relative to the noise. Texture, and whatever else the model lacks, counts as more noise.
    """
    normal[:] = 0.0
    misfit, known = 0.0, 0
    for row in range(len(rows)):
        weight = weights[pixels[row]]
        add_row(normal, rows[row], weight)
        misfit += weight * rows[row, _TERMS] ** 2
        known += weight > 0
    factorise(normal)
    terms = min(max(known // _PIXELS_PER_TERM, _U), _TERMS)
    for term in range(terms):
        misfit -= normal[term, _TERMS] ** 2
    variance = max(misfit / max(known - terms, 1), 1.0)
    for term in range(_U, _TERMS):
        z_squared = normal[term, _TERMS] ** 2 / variance if term < terms else 0.0
        normal[term, _TERMS] *= 1 - _GARROTE / max(z_squared, _GARROTE)
    back_substitute(normal, fit)
    return variance


def _add_pixel(
    total: Floats, share: float, row: Floats, weight: float, fit: Floats, height: float
) -> None:
    error = row[_TERMS] + fit[_SHIFT] * row[_SHIFT]  # The window's own shift is still to be made.
    for term in range(_TERMS):
        error -= fit[term] * row[term]
    _add(total[_STEP_SHIFT], share * weight, -height * row[_SHIFT], error)
    if abs(row[_D]) < 1.2:
        rise = height * row[_JUMP] + error + fit[_BLUR] * row[_BLUR]
        total[_MIXTURE, 0] += share * (rise * (height - rise) + 1 / weight)


def _add(total: Floats, weight: float, gain: float, value: float) -> None:
    """Add to the least-squares estimate of x in ``gain * x = value``."""
    total[0] += weight * gain * value
    total[1] += weight * gain * gain
