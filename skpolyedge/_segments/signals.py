"""Change points of a signal: the best few among the places where the solution jumps."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import ndimage

from skpolyedge._basis import local_length
from skpolyedge._fit import Fit, Floats
from skpolyedge._kernels.partition import partition
from skpolyedge._segments.samples import Samples

_LEAST_JUMP = 0.01  # In units of the noise.
_SLIP = 4  # How far the solver may misplace a crease.


def segment_signal(fit: Fit) -> NDArray[np.int32]:
    """Labels ``(1, column)``."""
    bounds = _bounds(fit, Samples.of(fit))
    return np.repeat(np.arange(1, len(bounds), dtype=np.int32), np.diff(bounds))[None]


def change_point_strength(fit: Fit, units: Floats) -> Floats:
    """At the first sample of each piece, how far its polynomial is from the last one's."""
    samples = Samples.of(fit)
    bounds = _bounds(fit, samples)
    ends = [_ends(samples, start, stop) for start, stop in pairwise(bounds)]
    strength = np.zeros(bounds[-1])
    for place, (before, after) in zip(bounds[1:-1], pairwise(ends), strict=True):
        strength[place] = np.linalg.norm((after[..., 0] - before[..., 1]) * samples.unit / units)
    return strength


def _bounds(fit: Fit, samples: Samples) -> list[int]:
    maps = fit.maps[:, 0].astype(np.float64) * fit.map_unit / samples.unit
    (difference,) = fit.basis.differences
    jumps = np.tensordot(difference.there, maps[:, 1:], 1) - np.tensordot(
        difference.here, maps[:, :-1], 1
    )
    jumps_here = np.r_[False, np.sqrt(np.sum(jumps**2, axis=(0, 2))) > _LEAST_JUMP]
    weights = 1 / samples.variance[0]
    allowed = ndimage.maximum_filter1d(jumps_here, 2 * _SLIP + 1) & (weights > 0)

    # Schwarz's criterion, with the change point counted as two parameters.
    length, channels = samples.observed.shape[1:]
    price = (channels * (samples.degree + 1) + 2) * np.log(length + 20) * fit.smoothing**2
    starts = partition(samples.observed[0], weights, allowed, samples.degree + 1, float(price))
    bounds = [length]
    while bounds[-1] > 0:
        bounds.append(int(starts[bounds[-1] - 1]))
    return bounds[::-1]


def _ends(samples: Samples, start: int, stop: int) -> NDArray[Any]:
    """``(order, channel, end)``: a piece's polynomial at its two borders, as local maps."""
    weights = samples.variance[0, start:stop] ** -0.5 + 1e-6
    half = (stop - start) / 2
    points = (np.arange(stop - start) + 0.5) / half - 1
    design = legendre.legvander(points, min(samples.degree, stop - start - 1))
    series = np.linalg.lstsq(
        design * weights[:, None], samples.observed[0, start:stop] * weights[:, None], rcond=None
    )[0]
    return np.array(
        [
            legendre.legval([-1, 1], legendre.legder(series, order, local_length(order) / half))
            for order in range(samples.degree + 1)
        ]
    )
