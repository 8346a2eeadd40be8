"""Smooth a curve as far as its noise calls for.

Circular arcs are fitted to overlapping windows of many lengths, and each point takes the average
of its arcs, weighted by their estimated squared error. An arc shrinks no disc, and one that spans
a corner fits badly and has no say.
"""

import math

import numpy as np

from skpolyedge._contours.chains import Chains, Indices
from skpolyedge._model.arrays import Floats
from skpolyedge._model.least_squares import add_row, back_substitute, factorise, variance_of
from skpolyedge._simd.scalar import kernel

_WINDOWS, _OVERLAP = (5, 8, 13, 21, 34, 55), 4
_ARC_TERMS, _TERMS = 3, 7  # The terms beyond the arc's only measure its bias.


def smoothed(chains: Chains, points: Floats, normals: Floats, variances: Floats) -> Floats:
    """Move each point along its normal, given the variance of its place."""
    sums = np.stack([np.zeros(len(points)), variances**-2.0], 1)  # A point may also stay put.
    for shorter, size in zip((_ARC_TERMS, *_WINDOWS), _WINDOWS, strict=False):
        windows = chains.windows(size, _OVERLAP)
        _add_arcs(windows[windows[:, 3] > shorter], points, normals, variances, sums)
    return points + sums[:, :1] / sums[:, 1:] * normals


def normals_and_curvatures(
    chains: Chains, points: Floats, scale: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Both over a Gaussian of `scale` points. A curve bends toward its normal where positive."""
    tangents, chords, squares = np.zeros_like(points), np.zeros_like(points), np.zeros(len(points))
    for step in range(1, math.ceil(2 * np.max(scale)) + 1):
        weight = np.broadcast_to(np.exp(-0.5 * (step / scale) ** 2), len(points))
        ahead, behind = (points[chains.along(way)] - points for way in (step, -step))
        tangents += weight[:, None] * (ahead - behind)
        chords += weight[:, None] * (ahead + behind)
        squares += weight * np.sum(ahead**2 + behind**2, 1)
    angles = np.arctan2(*tangents.T)
    normals = np.stack([np.cos(angles), -np.sin(angles)], 1)
    return normals, 2 * np.sum(chords * normals, 1) / np.maximum(squares, 1e-12)


@kernel
def _add_arcs(
    windows: Indices, points: Floats, normals: Floats, variances: Floats, sums: Floats
) -> None:
    """Add each arc's weighted shifts, and its weights, to `sums`."""
    normal, arc = np.zeros((_TERMS, _TERMS + 1)), np.zeros(_ARC_TERMS)
    rows = np.zeros((_WINDOWS[-1], _TERMS + 1))
    for window in range(len(windows)):
        first, length, place, size = windows[window]
        middle = first + (place + size // 2) % length
        down, right = normals[middle]
        normal[:] = 0.0
        misfit = information = 0.0
        for k in range(size):
            i, row = first + (place + k) % length, rows[k]
            y, x = points[i, 0] - points[middle, 0], points[i, 1] - points[middle, 1]
            row[0], row[1], row[2] = 1.0, x * down - y * right, x * x + y * y
            t = (2 * k + 1) / size - 1
            row[3] = t * t * t
            for term in range(4, _TERMS):
                row[term] = row[term - 1] * t
            row[_TERMS] = y * down + x * right
            add_row(normal, row, 1 / variances[i])
            misfit += row[_TERMS] ** 2 / variances[i]
            information += 1 / variances[i]
        factorise(normal)
        back_substitute(normal, arc)

        bends = 0.0
        for term in range(_TERMS):
            if term < _ARC_TERMS:
                misfit -= normal[term, _TERMS] ** 2
            else:
                bends += normal[term, _TERMS] ** 2
        excess = max(_excess(bends, _TERMS - _ARC_TERMS), _excess(misfit, size - _ARC_TERMS))
        for k in range(size):
            i, row = first + (place + k) % length, rows[k]
            y, x = points[i, 0] - points[middle, 0], points[i, 1] - points[middle, 1]
            gap = arc[0] + arc[1] * row[1] + arc[2] * row[2] - row[_TERMS]
            slope_y = down + arc[1] * right - 2 * arc[2] * y
            slope_x = right - arc[1] * down - 2 * arc[2] * x
            facing = slope_y * normals[i, 0] + slope_x * normals[i, 1]
            error = variance_of(normal, row[:_ARC_TERMS]) + 2 * excess / information
            weight = math.sin(math.pi * (k + 0.5) / size) / (error * error + 1e-30)
            sums[i, 0] += weight * gap * facing / max(slope_y**2 + slope_x**2, 0.25)
            sums[i, 1] += weight


def _excess(chi_squared: float, freedom: int) -> float:
    """What lies more than one standard deviation above the mean that noise would give."""
    return max(chi_squared - freedom - math.sqrt(2 * freedom), 0.0)
