"""Change points of a signal: the best few among the places where the solution jumps."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import factorial
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import ndimage

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import local_length
from skpolyedge._model.fit import Fit
from skpolyedge._signals.partition import partition
from skpolyedge._signals.samples import Samples

_LEAST_JUMP = 0.01  # In units of the noise.
_SLIP = 4  # How far the solver may misplace a crease.
_SEARCH, _CONTEXT = 16, 200  # Samples to each side of a crease: to look among, and to fit.
_JUMP_PRICE, _SURE_JUMP = 8.0, 100.0  # Squared misfits, in units of the noise.


def segment_signal(fit: Fit) -> NDArray[np.int32]:
    """Labels ``(1, column)``."""
    bounds = _bounds(fit, Samples.of(fit))
    return np.repeat(np.arange(1, len(bounds), dtype=np.int32), np.diff(bounds))[None]


def refit_pieces(fit: Fit) -> Fit:
    """Replace a local solution by the least-squares polynomial of each piece."""
    samples = Samples.of(fit)
    maps = np.empty_like(fit.maps)
    for start, stop in pairwise(_bounds(fit, samples)):
        piece = _Piece.of(samples, start, stop)
        for order in range(len(maps)):
            term = piece.term(np.arange(start, stop), order) * samples.unit
            maps[order, 0, start:stop] = term if order else term + fit.noise.offset
    return replace(fit, denoised=maps[0].copy(), maps=maps)


def change_point_strength(fit: Fit, units: Floats) -> Floats:
    """At the first sample of each piece, how far its polynomial is from the last one's nearby."""
    samples = Samples.of(fit)
    pieces = [_Piece.of(samples, *span) for span in pairwise(_bounds(fit, samples))]
    strength = np.zeros(samples.observed.shape[1])
    for before, after in pairwise(pieces):
        # Over a stretch and not at the point alone, where the two sides of a crease agree.
        places = after.start - 0.5 + np.linspace(-0.25, 0.25, 9) * min(before.length, after.length)
        gaps = (after.term(places) - before.term(places)) * samples.unit / units
        strength[after.start] = np.sqrt(np.sum(gaps**2) / len(places))
    return strength


@dataclass(frozen=True)
class _Piece:
    start: int
    length: int
    series: Floats  # (term, channel): Legendre coefficients over the piece.

    @classmethod
    def of(cls, samples: Samples, start: int, stop: int) -> Self:
        # A hole has a trace of weight, so that a piece with too few samples follows the solver.
        weights = samples.variance[0, start:stop, None] ** -0.5 + 1e-6
        points = (np.arange(stop - start) + 0.5) * 2 / (stop - start) - 1
        design = legendre.legvander(points, min(samples.degree, stop - start - 1))
        values = samples.observed[0, start:stop]
        return cls(
            start, stop - start, np.linalg.lstsq(design * weights, values * weights, None)[0]
        )

    def term(self, places: NDArray[Any], order: int = 0) -> Floats:
        """``(place, channel)``: the local map of this order."""
        series = legendre.legder(self.series, order, 2 * local_length(order) / self.length)
        points = (places - self.start + 0.5) * 2 / self.length - 1
        return legendre.legval(points, series).T / factorial(order)


def _bounds(fit: Fit, samples: Samples) -> list[int]:
    maps = fit.maps[:, 0].astype(np.float64) * fit.map_unit / samples.unit
    (difference,) = fit.basis.differences
    jumps = np.tensordot(difference.there, maps[:, 1:], 1) - np.tensordot(
        difference.here, maps[:, :-1], 1
    )
    jumps_here = np.r_[False, np.sqrt(np.sum(jumps**2, axis=(0, 2))) > _LEAST_JUMP]
    weights = 1 / samples.variance[0]
    allowed = ndimage.maximum_filter1d(jumps_here, 2 * _SLIP + 1) & (weights > 0)

    # Schwarz's criterion, with the change point counted as three parameters.
    length, channels = samples.observed.shape[1:]
    price = (channels * (samples.degree + 1) + 3) * np.log(length + 20) * fit.smoothing**2
    starts = partition(samples.observed[0], weights, allowed, samples.degree + 1, float(price))
    bounds = [length]
    while bounds[-1] > 0:
        bounds.append(int(starts[bounds[-1] - 1]))
    bounds.reverse()
    for i in range(1, len(bounds) - 1):
        bounds[i] = _placed_as_crease(samples, *bounds[i - 1 : i + 2])
    return bounds


def _placed_as_crease(samples: Samples, start: int, bound: int, stop: int) -> int:
    """Where two pieces meet if they are made to join, provided that joining fits about as well.

    Pieces that are free to jump fit a crease almost equally well several samples to either side.
    """
    terms = samples.degree + 1
    start, stop = max(start, bound - _CONTEXT), min(stop, bound + _CONTEXT)
    if terms == 1 or min(bound - start, stop - bound) <= 2 * terms:
        return bound
    places = np.arange(max(start + terms, bound - _SEARCH), min(stop - terms, bound + _SEARCH))
    weights = samples.variance[0, start:stop, None] ** -0.5
    values = samples.observed[0, start:stop] * weights

    def misfit(place: NDArray[Any], lowest_change: int) -> Floats:
        offsets = (np.arange(start, stop) - place[:, None])[..., None] / (stop - start)
        powers = offsets ** np.arange(terms)
        design = (
            np.concatenate([powers, powers[..., lowest_change:] * (offsets >= 0)], -1) * weights
        )
        axes = np.linalg.qr(design)[0]
        return np.sum((values - axes @ (axes.swapaxes(1, 2) @ values)) ** 2, axis=(1, 2))

    (free,), (joined_here,) = (misfit(np.array([bound]), lowest) for lowest in (0, 1))
    if joined_here > free + _SURE_JUMP:
        return bound
    joined = misfit(places, 1)
    joined[np.isinf(samples.variance[0, places])] = np.inf
    fits_as_well = joined.min() < free + _JUMP_PRICE + values.shape[1]
    return int(places[joined.argmin()]) if fits_as_well else bound
