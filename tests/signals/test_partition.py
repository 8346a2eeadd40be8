"""Dynamic programming against trying every partition."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from skpolyedge._signals.partition import partition

# Either side of a register and of the padding.
SIZES = (1, 2, 7, 8, 9, 15, 16, 17, 33)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("terms", "channels"), [(1, 1), (2, 2), (3, 1)])
def test_the_partition_is_the_best_of_all(terms, channels, seed):
    rng, length, price = np.random.default_rng(seed), 13, 1.5
    values = rng.normal(size=(length, channels)).cumsum(0) * 2
    weights = rng.uniform(0.2, 2, length) * (rng.random(length) > 0.15)
    allowed = rng.random(length) > 0.2

    def piece(start, stop):
        root = np.sqrt(weights[start:stop, None])
        design, data = np.vander(np.arange(stop - start), terms) * root, values[start:stop] * root
        return price + np.sum((design @ np.linalg.lstsq(design, data, rcond=None)[0] - data) ** 2)

    costs = {span: piece(*span) for span in combinations(range(length + 1), 2)}
    places = [place for place in range(1, length) if allowed[place]]
    best = min(
        sum(costs[span] for span in pairwise((0, *cuts, length)))
        for count in range(len(places) + 1)
        for cuts in combinations(places, count)
    )
    starts, bounds = partition(values, weights, allowed, terms, price), [length]
    while bounds[0]:
        bounds.insert(0, starts[bounds[0] - 1])
    assert set(bounds[1:-1]) <= set(places)
    assert sum(costs[span] for span in pairwise(bounds)) == pytest.approx(best)
