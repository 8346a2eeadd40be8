"""Dynamic programming against trying every partition, with generalised least squares."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skpolyedge._signals.partition import partition
from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples


def make_samples(rng, length, correlations):
    shape = length, len(correlations)
    values = np.where(rng.random(shape) < 0.15, np.nan, rng.normal(size=shape).cumsum(0) * 2)
    return Samples(values, rng.uniform(0.5, 2, shape), np.array(correlations))


def misfit(samples, channel, start, stop, degree):
    places = start + np.flatnonzero(~np.isnan(samples.values[start:stop, channel]))
    if not len(places):
        return 0.0
    levels = samples.levels[places, channel]
    correlation = samples.autocorrelation[channel] ** np.abs(places[:, None] - places)
    root = np.linalg.cholesky(correlation * np.outer(levels, levels))
    design = np.linalg.solve(root, np.vander(places - start, degree + 1))
    data = np.linalg.solve(root, samples.values[places, channel])
    return np.sum((design @ np.linalg.lstsq(design, data, rcond=None)[0] - data) ** 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("degrees", [(0, 0), (1, 1), (0, 2)])
@pytest.mark.parametrize("correlations", [[0.0], [0.7], [0.0, 0.95]])
def test_the_partition_is_the_best_of_all(correlations, degrees, seed):
    rng, length = np.random.default_rng(seed), 12
    samples, prices = make_samples(rng, length, correlations), Prices(1.5, 0.7, 0.7, *degrees, 1.0)
    allowed = rng.random(length) > 0.2

    def piece(start, stop):
        choices = range(degrees[0], degrees[1] + 1)
        return prices.piece + sum(
            min(misfit(samples, channel, start, stop, d) + prices.term * d for d in choices)
            for channel in range(len(correlations))
        )

    costs = {span: piece(*span) for span in combinations(range(length + 1), 2)}
    places = [i for i in range(1, length) if allowed[i] and samples.known[i].any()]
    best = min(
        sum(costs[span] for span in pairwise((0, *cuts, length)))
        for count in range(len(places) + 1)
        for cuts in combinations(places, count)
    )
    pieces = partition(samples, prices, allowed)
    assert set(pieces.bounds[1:-1]) <= set(places)
    assert sum(costs[span] for span in pieces.spans) == pytest.approx(best)
    assert pieces.misfit + pieces.price(prices) == pytest.approx(best)


def test_misfits_are_those_of_generalised_least_squares():
    samples = make_samples(np.random.default_rng(0), 40, [0.0, 0.8])
    expected = [[misfit(samples, c, 5, 33, degree) for c in range(2)] for degree in range(4)]
    assert_allclose(samples.misfits(5, 33, 3), expected)
