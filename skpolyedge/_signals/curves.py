"""Fit the stretch between two change points, and give the local maps of the fit."""

from itertools import pairwise
from math import factorial
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import legendre
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import local_length
from skpolyedge._signals.partition import Partition
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples

_SPLINE_DEGREE = 3


def piecewise_maps(
    samples: Samples,
    pieces: Partition,
    changes: NDArray[np.intp],
    prices: Prices,
    *,
    allows_curves: bool,
) -> Floats:
    """``(map, sample, channel)``: a polynomial or a smooth curve between each two changes."""
    bounds = pieces.bounds
    # A change in the middle of a blurred step is no bound, and the step is left to its pieces.
    breaks = np.isin(bounds, [0, *changes, len(samples)]) | (not allows_curves)
    maps = np.empty((prices.highest_degree + 1, *samples.values.shape))
    for first, last in pairwise(np.flatnonzero(breaks)):
        knots = bounds[first : last + 1].tolist()
        for channel, degrees in enumerate(pieces.degrees[first:last].T):
            maps[:, knots[0] : knots[-1], channel] = _smooth_curve(
                samples, channel, knots, degrees.tolist(), len(maps), prices.term
            )
    return maps


def polynomial_curve(
    samples: Samples, channel: int, start: int, stop: int, degree: int, num_maps: int
) -> Floats:
    """``(map, sample)``: the weighted least-squares polynomial."""
    known = samples.known[start:stop, channel]
    maps = np.zeros((num_maps, stop - start))
    if not known.any():
        places = np.flatnonzero(samples.known[:, channel])
        if len(places):
            maps[0] = np.interp((start + stop - 1) / 2, places, samples.values[places, channel])
        return maps
    weights = 1 / samples.levels[start:stop, channel][known]
    points = (np.arange(stop - start) + 0.5) * 2 / (stop - start) - 1
    design = legendre.legvander(points[known], min(degree, len(weights) - 1)) * weights[:, None]
    series = np.linalg.lstsq(design, samples.values[start:stop, channel][known] * weights, None)[0]
    for order in range(min(num_maps, len(series))):
        derivative = legendre.legder(series, order, 2 * local_length(order) / (stop - start))
        maps[order] = legendre.legval(points, derivative) / factorial(order)
    return maps


def _smooth_curve(
    samples: Samples,
    channel: int,
    knots: list[int],
    degrees: list[int],
    num_maps: int,
    price: float,
) -> Floats:
    """``(map, sample)``: polynomials between the `knots`, or a spline if that is better.

    Each parameter costs `price`. The spline's own knots cut the pieces into equal parts.
    """
    best = np.concatenate(
        [
            polynomial_curve(samples, channel, start, stop, degree, num_maps)
            for (start, stop), degree in zip(pairwise(knots), degrees, strict=True)
        ],
        axis=1,
    )
    if len(degrees) == 1:
        return best
    first = knots[0]
    places = first + np.flatnonzero(samples.known[first : knots[-1], channel])
    values, weights = samples.values[places, channel], 1 / samples.levels[places, channel]

    def cost(curve: Floats, num_parameters: int) -> float:
        return float(np.sum(((curve - values) * weights) ** 2)) + price * num_parameters

    least = cost(best[0, places - first], sum(degrees) + 3 * len(degrees) - 2)
    ranks = np.searchsorted(places, knots)
    for parts in (1, 1.5, 2, 3) if len(places) > 2 * _SPLINE_DEGREE else ():
        steps = np.linspace(0, len(degrees), round(parts * len(degrees)) + 1)
        spline = _spline(places, values, weights, np.interp(steps, np.arange(len(ranks)), ranks))
        if (total := cost(spline(places), len(spline.c))) < least:
            least = total
            span = np.arange(places[0], places[-1] + 1)  # A cubic must not be extrapolated.
            for order in range(num_maps):
                unit = local_length(order) ** order / factorial(order)
                best[order, span - first] = spline(span, order) * unit
    return best


def spline_cost(samples: Samples, num_spans: int, price: float) -> float:
    """The whitened misfit of a spline with even knots, and `price` for each coefficient."""
    total = 0.0
    for channel, known in enumerate(samples.known.T):
        if len(places := np.flatnonzero(known)) > 2 * _SPLINE_DEGREE:
            values, weights = samples.values[places, channel], 1 / samples.levels[places, channel]
            spline = _spline(places, values, weights, np.linspace(0, len(places), num_spans + 1))
            curve = spline(np.arange(len(samples)))[:, None]
            rows = samples.whitened(channel, 0, len(samples), curve)
            total += float(np.sum(np.diff(rows) ** 2)) + price * len(spline.c)
    return float(total)


def _spline(places: NDArray[np.intp], values: Floats, weights: Floats, ranks: Floats) -> Any:
    """The least-squares spline. Knots are given by rank among `places`, so none is in a gap."""
    even = 2 * np.unique(ranks.astype(int) // 2)  # Two samples to a span keep the fit determined.
    inner = places[even[(even > 2) & (even < len(places) - 3)]]
    knots = np.pad(np.r_[places[0], inner, places[-1]], _SPLINE_DEGREE, "edge").astype(float)
    # The default method of `make_lsq_spline` takes time in proportion to the length squared.
    design = scipy.interpolate.BSpline.design_matrix(places.astype(float), knots, _SPLINE_DEGREE)
    weighted = design.T.multiply(weights**2).tocsr()
    coefficients = scipy.sparse.linalg.spsolve(weighted @ design, weighted @ values, "NATURAL")
    return scipy.interpolate.BSpline(knots, coefficients, _SPLINE_DEGREE)
