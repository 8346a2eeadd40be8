"""Which bounds between polynomial pieces are change points, and which mere knots of a curve.

Evidence is twice the log of the odds for a change: what the best smooth fit about a bound costs,
less what the two pieces cost.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._signals.curves import piecewise_maps, spline_cost
from skpolyedge._signals.partition import Partition
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples
from skpolyedge._signals.sizes import change_sizes
from skpolyedge._signals.transitions import ABRUPT, join_transitions

_CURVE_DEGREE = 7  # As many parameters as two quadratics and their bound, and one more.
_VISIBLE = 0.015  # Of the contrast.


def change_probability(
    samples: Samples, pieces: Partition, prices: Prices, *, allows_curves: bool
) -> Floats:
    """At each sample; above a half at change points, and 0 inside pieces."""
    bounds = pieces.bounds
    evidence = np.array([_against_one_piece(samples, pieces, i, prices) for i in _inner(pieces)])
    if allows_curves and len(evidence):
        # The prejudice against high degrees is for choosing among pieces. A curve is spared it.
        fair = replace(prices, term=prices.schwarz_term)
        against_curve = [_against_curve(samples, pieces, i, fair) for i in _inner(pieces)]
        evidence = np.minimum(evidence, against_curve)
        evidence -= _allowance(samples, pieces, prices, evidence)
    probability = np.zeros(len(samples))
    probability[bounds[1:-1]] = scipy.special.expit(evidence / 2)
    if allows_curves:
        join_transitions(probability, samples, pieces)
    return probability


def _inner(pieces: Partition) -> range:
    return range(1, len(pieces.bounds) - 1)


def _allowance(samples: Samples, pieces: Partition, prices: Prices, evidence: Floats) -> Floats:
    """The evidence that a bound can gain by chance, where pieces only approximate a curve."""
    is_knot, is_bent = evidence <= 0, (pieces.degrees == 2).any(1)
    beside, near = (scipy.ndimage.maximum_filter1d(is_knot, size) for size in (3, 7))
    on_curve = beside | (near & (is_bent[:-1] | is_bent[1:]))
    sure = np.flatnonzero(evidence > 2 * (prices.piece + prices.discount)) + 1
    for first, last in pairwise([0, *sure.tolist(), len(pieces.degrees)]):
        if last - first > 2 and _is_one_curve(samples, pieces, first, last, prices):
            on_curve[first : last - 1] = True
    allowance = on_curve * (prices.piece + 2 * prices.discount)
    if is_knot.any() or samples.autocorrelation.max() > 0.5:
        # A real trend has detail at every scale, which stands out wherever the noise is slight.
        inner = pieces.bounds[1:-1]
        maps = piecewise_maps(samples, pieces, inner, prices, allows_curves=False)
        allowance += 4 * prices.piece * (change_sizes(maps, inner) < _VISIBLE)
    return allowance


def _against_one_piece(samples: Samples, pieces: Partition, i: int, prices: Prices) -> float:
    start, bound, stop = pieces.bounds[i - 1 : i + 2].tolist()
    degrees = pieces.degrees[i - 1 : i + 1]
    costs = _costs(samples, start, stop, prices.highest_degree, prices)
    broken = _misfit(samples, [start, bound, stop], degrees) + prices.term * degrees.sum()
    # The partition found it worth its price, even if placing a crease has since cost a little.
    return max(float(costs[prices.lowest_degree :].min(0).sum() - broken - prices.piece), 0.01)


def _against_curve(samples: Samples, pieces: Partition, i: int, prices: Prices) -> float:
    start, bound, stop = pieces.bounds[i - 1 : i + 2].tolist()
    degrees, shorter = pieces.degrees[i - 1 : i + 1], min(bound - start, stop - bound)
    if shorter > ABRUPT:  # A polynomial cannot follow a bend at the end of a long flat.
        start, stop = max(start, bound - 2 * shorter), min(stop, bound + 2 * shorter)
    broken = _misfit(samples, [start, bound, stop], degrees)

    # Through a handful of samples, a polynomial of high degree can jump.
    costs = _costs(samples, start, stop, min(max((stop - start) // 2, 3), _CURVE_DEGREE), prices)
    least = costs.min(0)
    curve = least.sum() + (costs[3:].min(0) - least).min()  # In one channel at least.
    evidence = float(curve - broken - prices.term * degrees.sum() - prices.piece)

    if shorter > ABRUPT and evidence > 0 and degrees.max() == 2:
        bend = _bend_misfit(samples, start, bound, stop, degrees)
        evidence = min(evidence, bend - broken - prices.term * np.count_nonzero(degrees.max(0)))
    if shorter > ABRUPT and evidence > 0:
        gradual = _gradual_misfit(samples, start, bound, stop, degrees)
        # The blend pays for its width, but not in full: it also stands for curves of other shapes.
        if (margin := gradual + 0.75 * prices.term - broken) < 0:
            return margin
    return evidence


def _costs(samples: Samples, start: int, stop: int, degree: int, prices: Prices) -> Floats:
    return samples.misfits(start, stop, degree) + prices.term * np.arange(degree + 1)[:, None]


def _misfit(samples: Samples, bounds: list[int], degrees: NDArray[np.int64]) -> float:
    channels, total = np.arange(degrees.shape[1]), 0.0
    for (start, stop), degree in zip(pairwise(bounds), degrees, strict=True):
        total += float(samples.misfits(start, stop, int(degree.max()))[degree, channels].sum())
    return total


def _bend_misfit(
    samples: Samples, start: int, bound: int, stop: int, degrees: NDArray[np.int64]
) -> float:
    """Of the best fit in which only the curvature changes, near `bound`."""
    knots = bound + np.linspace(-0.5, 0.5, 13) * min(bound - start, stop - bound)
    offsets = (np.arange(start, stop) - knots[:, None])[..., None] / (stop - start)
    total = np.zeros(len(knots))
    for channel, (before, after) in enumerate(degrees.T):
        bends = [offsets**2 * (offsets < 0)] * int(before == 2)
        bends += [offsets**2 * (offsets > 0)] * int(after == 2)
        design = np.concatenate([offsets ** np.arange(1 + (min(before, after) > 0)), *bends], -1)
        total += samples.misfit_of(design, channel, start, stop)
    return float(total.min())


def _gradual_misfit(
    samples: Samples, start: int, bound: int, stop: int, degrees: NDArray[np.int64]
) -> float:
    """Of the best smooth-transition regression, in which one polynomial fades into the other."""
    shorter = min(bound - start, stop - bound)
    widths = np.geomspace(ABRUPT / 3, max(shorter, ABRUPT) / 2, 4)
    centres = bound - 0.5 + np.array([-1, 0, 1])[:, None] * widths
    places = np.arange(start, stop)
    shares = scipy.special.expit((places - centres[..., None]) / widths[:, None])[..., None]
    offsets, total = (places - bound)[:, None] / (stop - start), np.zeros(centres.shape)
    for channel, (before, after) in enumerate(degrees.T):
        columns = offsets ** np.arange(before + 1) * (1 - shares)
        design = np.concatenate([columns, offsets ** np.arange(after + 1) * shares], -1)
        total += samples.misfit_of(design, channel, start, stop)
    return float(total.min())


def _is_one_curve(
    samples: Samples, pieces: Partition, first: int, last: int, prices: Prices
) -> bool:
    """Whether one spline beats a run of pieces. A faint wave shows itself only over many."""
    bounds, degrees = pieces.bounds[first : last + 1].tolist(), pieces.degrees[first:last]
    term = prices.term - prices.surcharge
    cost = (
        _misfit(samples, bounds, degrees) + prices.piece * (len(degrees) - 1) + term * degrees.sum()
    )
    run = samples.part(bounds[0], bounds[-1])
    counts = (round(share * len(degrees)) for share in (1, 1.4, 2, 2.8))
    return any(spline_cost(run, count, term) - term * degrees.shape[1] < cost for count in counts)
