"""Fit the pixels round a curve with a polynomial on each side, and say where the two meet.

Across a step the image goes from one polynomial to the other by the edge's profile. The misfit
there, against the profile's derivative, is a Gauss-Newton step for the curve. A crease lies where
the polynomials are equal.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains, Indices
from skpolyedge._contours.profiles import BEND, DISTANCE, RAMP, SLOPE, STEP
from skpolyedge._model.arrays import Floats
from skpolyedge._model.least_squares import add_row, back_substitute, factorise, variance_of
from skpolyedge._simd.jit import kernel

_WINDOW, _OVERLAP = 28, 2

# The terms: a level, the profile's two derivatives, the near side's shading, and what the far side
# adds. From _SHADING on they are shrunk, since each would add noise to an evenly lit edge.
_LEVEL, _JUMP, _SHIFT, _BLUR, _SHADING, _TERMS = 0, 1, 2, 3, 4, 12
_PIXELS_PER_TERM = 8
_GARROTE = 4.0  # The square of the z-score below which a term of the shading is dropped.
_CREASE_REACH = 1.5  # Polynomials that cross within this many pixels of the curve form a crease.

# The columns of the sums: a weighted estimate and then its weight, for each of four things.
_STEP_SHIFT, _CREASE_SHIFT, _WIDENING, _MIXTURE, _HEIGHT, _FOLD, _TAPER = 0, 2, 4, 6, 8, 9, 10


class Sides(NamedTuple):
    """What the data say at each point."""

    scores: Floats  # The shift along the normal, times `information`.
    information: Floats  # The inverse of the shift's variance.
    widening: Floats  # The relative change in the variance of the blur.
    mixture: Floats  # Over its pixels, the sum of the products of the two sides' shares.
    is_crease: NDArray[np.bool_]


def fit_sides(
    chains: Chains,
    frames: tuple[Floats, Floats, Floats],
    band: tuple[Indices, Floats, Floats],
    samples: tuple[Floats, Floats],
) -> Sides:
    """Fit overlapping windows of the curves, and blend what they say of each point.

    `frames` is the points, their normals and the variance of their blur. `band` is where each
    point's pixels start, their places and their profiles; `samples` their values and weights.
    """
    sums = np.zeros((len(frames[0]), _TAPER + 1))
    _add_windows(chains.windows(_WINDOW, _OVERLAP), *frames, *band, *samples, sums)
    sums /= sums[:, _TAPER:]
    is_crease = sums[:, _HEIGHT] < _CREASE_REACH**2 * sums[:, _FOLD]
    scores, information = np.where(
        is_crease, sums.T[_CREASE_SHIFT:_WIDENING], sums.T[_STEP_SHIFT:_CREASE_SHIFT]
    )
    # The 1 is a prior: the blur is about right already.
    widening = np.where(is_crease, 0, sums[:, _WIDENING] / (sums[:, _WIDENING + 1] + 1))
    mixture = sums[:, _MIXTURE] / (sums[:, _MIXTURE + 1] + 1e-9)
    return Sides(scores, information, widening, mixture, is_crease)


@kernel
def _add_windows(
    windows: Indices,
    points: Floats,
    normals: Floats,
    blurs: Floats,
    starts: Indices,
    places: Floats,
    profiles: Floats,
    values: Floats,
    weights: Floats,
    sums: Floats,
) -> None:
    normal, fit = np.empty((_TERMS, _TERMS + 1)), np.empty(_TERMS)
    rows = np.empty((_WINDOW * max(np.diff(starts).max(), 1), _TERMS + 1))
    jump = np.empty(_TERMS)
    for window in range(len(windows)):
        first, length, place, size = windows[window]
        middle = first + (place + size // 2) % length
        down, right = normals[middle]
        count = 0
        for k in range(size):
            i = first + (place + k) % length
            sums[i, _TAPER] += _taper(k, size)
            turn_u = normals[i, 1] * down - normals[i, 0] * right
            turn_v = normals[i, 0] * down + normals[i, 1] * right
            for p in range(starts[i], starts[i + 1]):
                y, x = places[p, 0] - points[middle, 0], places[p, 1] - points[middle, 1]
                u, v, row = x * down - y * right, y * down + x * right, rows[count]
                step, spill = profiles[p, STEP], blurs[i] * profiles[p, SLOPE]
                row[_LEVEL], row[_JUMP] = 1.0, step
                row[_SHIFT], row[_BLUR] = profiles[p, SLOPE], profiles[p, BEND]
                row[4], row[5] = u, u * step + turn_u * spill
                row[6], row[7] = v, v * step + turn_v * spill
                row[8], row[9] = profiles[p, DISTANCE], profiles[p, RAMP]
                row[10], row[11] = u * u, u * u * step
                count += 1

        for channel in range(values.shape[1]):
            normal[:] = 0.0
            misfit, known, count = 0.0, 0, 0
            for k in range(size):
                i = first + (place + k) % length
                for p in range(starts[i], starts[i + 1]):
                    rows[count, _TERMS] = values[p, channel]
                    add_row(normal, rows[count], weights[p, channel])
                    misfit += weights[p, channel] * values[p, channel] ** 2
                    known += weights[p, channel] > 0
                    count += 1
            factorise(normal)
            terms = min(max(known // _PIXELS_PER_TERM, _SHADING), _TERMS)
            normal[terms:, _TERMS] = 0.0
            for term in range(terms):
                misfit -= normal[term, _TERMS] ** 2
            # Texture, and whatever else the model lacks, counts as more noise.
            variance = max(misfit / max(known - terms, 1), 1.0)
            for term in range(_SHADING, _TERMS):
                z_squared = normal[term, _TERMS] ** 2 / variance
                normal[term, _TERMS] *= 1 - _GARROTE / max(z_squared, _GARROTE)
            back_substitute(normal, fit)

            count = 0
            for k in range(size):
                i, share = first + (place + k) % length, _taper(k, size) / variance
                y, x = points[i, 0] - points[middle, 0], points[i, 1] - points[middle, 1]
                u, v = x * down - y * right, y * down + x * right
                height = fit[_JUMP] + fit[5] * u + fit[7] * v + fit[11] * u * u
                turn_u = normals[i, 1] * down - normals[i, 0] * right
                turn_v = normals[i, 0] * down + normals[i, 1] * right
                fold = fit[9] + (fit[5] + 2 * fit[11] * u) * turn_u + fit[7] * turn_v
                for p in range(starts[i], starts[i + 1]):
                    row, count = rows[count], count + 1
                    is_close = abs(profiles[p, DISTANCE]) < 1.2
                    if weights[p, channel] == 0 or not (row[_SHIFT] or is_close):
                        continue
                    error = values[p, channel] + fit[_SHIFT] * row[_SHIFT]
                    for term in range(_TERMS):
                        error -= fit[term] * row[term]
                    gain = -height * row[_SHIFT]
                    sums[i, _STEP_SHIFT] += share * weights[p, channel] * gain * error
                    sums[i, _STEP_SHIFT + 1] += share * weights[p, channel] * gain * gain
                    if is_close:
                        rise = height * row[_JUMP] + error + fit[_BLUR] * row[_BLUR]
                        noise = 1 / weights[p, channel]
                        sums[i, _MIXTURE] += share * (rise * (height - rise) + noise)
                sums[i, _MIXTURE + 1] += share * height * height

                jump[:] = 0.0
                jump[_JUMP], jump[5], jump[7], jump[11] = 1.0, u, v, u * u
                # All the points of a window share the error of its polynomials.
                precision = share / max(variance_of(normal, jump) * size / 4, 1e-12)
                sums[i, _CREASE_SHIFT] -= precision * fold * height
                sums[i, _CREASE_SHIFT + 1] += precision * fold * fold
                sums[i, _HEIGHT] += precision * height * height
                sums[i, _FOLD] += precision * fold * fold
                gain = height * blurs[i] / 2 * normal[_BLUR, _BLUR]
                sums[i, _WIDENING] += share * gain * fit[_BLUR] * normal[_BLUR, _BLUR]
                sums[i, _WIDENING + 1] += share * gain * gain


@kernel
def _taper(k: int, size: int) -> float:
    return math.sin(math.pi * (k + 0.5) / size) ** 2
