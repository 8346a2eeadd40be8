"""Optimal partitioning of a signal into polynomial pieces, by dynamic programming."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._signals.prices import Prices
from skpolyedge._signals.samples import Samples
from skpolyedge._simd.scalar import kernel

# The search keeps this many rival starts for the last piece, so its time is linear in the length.
# A young piece has not yet earned its price back, and is spared.
_NUM_RIVALS, _YOUTH = 64, 32


@dataclass(frozen=True)
class Partition:
    bounds: NDArray[np.int64]  # From 0 to the length.
    degrees: NDArray[np.int64]  # (piece, channel)
    misfit: float

    @property
    def spans(self) -> list[tuple[int, int]]:
        return list(pairwise(self.bounds.tolist()))

    @property
    def num_parameters(self) -> int:
        """A change point's place takes up about as much misfit as two coefficients."""
        return int(np.sum(self.degrees + 1)) + 2 * (len(self.degrees) - 1)

    def price(self, prices: Prices) -> float:
        return prices.piece * len(self.degrees) + prices.term * float(self.degrees.sum())

    def criterion(self, prices: Prices) -> float:
        """The misfit and price, with what `Prices.adapted` learns paid for as a whole."""
        return self.misfit + self.price(prices) + prices.adjustment(self.degrees)


def partition(
    samples: Samples, prices: Prices, allowed: NDArray[np.bool_] | None = None
) -> Partition:
    """The pieces of least misfit and price. Each starts at an `allowed` sample with data."""
    has_data = samples.known.any(1)
    starts, degrees = np.zeros(len(samples), np.int64), np.zeros(samples.values.shape, np.int64)
    cost = _search(
        np.ascontiguousarray(samples.values),
        np.ascontiguousarray(1 / samples.levels),
        np.ascontiguousarray(samples.autocorrelation, float),
        has_data if allowed is None else has_data & allowed,
        prices.piece,
        prices.term,
        prices.lowest_degree,
        prices.highest_degree + 1,
        starts,
        degrees,
    )
    ends = [len(samples)]
    while ends[-1] > 0:
        ends.append(int(starts[ends[-1] - 1]))
    bounds = np.array(ends[::-1])
    unpriced = Partition(bounds, degrees[bounds[1:] - 1], cost)
    return Partition(bounds, unpriced.degrees, max(cost - unpriced.price(prices), 0.0))


def adaptive_partition(samples: Samples, prices: Prices) -> tuple[Partition, Prices]:
    """The partition under prices that follow what it finds, and those prices."""
    pieces = partition(samples, prices)
    if prices.lowest_degree == 0 and len(pieces.degrees) > 1 and pieces.degrees.any():
        # Slopes can stand in for a staircase until its steps have made each other cheap.
        flat = partition(samples, replace(prices, highest_degree=0))
        starts = [pieces, flat]
    else:
        starts = [pieces]
    results = [_adapted(samples, prices, start) for start in starts]
    return min(results, key=lambda result: result[0].criterion(prices))


def _adapted(samples: Samples, prices: Prices, pieces: Partition) -> tuple[Partition, Prices]:
    adapted = prices
    for _ in range(2):
        if len(pieces.degrees) > 2 and adapted != (new := prices.adapted(pieces.degrees)):
            pieces, adapted = partition(samples, new), new
    return pieces, adapted


def partition_between(samples: Samples, prices: Prices, changes: NDArray[np.intp]) -> Partition:
    """The best partition whose bounds include `changes`."""
    spans = list(pairwise([0, *changes.tolist(), len(samples)]))
    parts = [partition(samples.part(*span), prices) for span in spans]
    stops = [start + part.bounds[1:] for (start, _), part in zip(spans, parts, strict=True)]
    degrees = np.concatenate([part.degrees for part in parts])
    return Partition(np.concatenate([[0], *stops]), degrees, sum(part.misfit for part in parts))


@kernel
def _search(
    values: NDArray[Any],
    weights: NDArray[Any],
    autocorrelation: NDArray[Any],
    allowed: NDArray[Any],
    piece_price: float,
    term_price: float,
    lowest_degree: int,
    terms: int,
    best_starts: NDArray[np.int64],
    best_degrees: NDArray[np.int64],
) -> float:
    """Write the start and the degrees of each prefix's best last piece; return the whole cost."""
    length, channels = values.shape
    starts = np.zeros(_NUM_RIVALS, np.int64)
    entry_costs, costs = np.full(_NUM_RIVALS, np.inf), np.full(_NUM_RIVALS, np.inf)
    # Each rival's least-squares problem, kept triangular by Gentleman's rotations, which yield the
    # misfit of every degree on the way. Rivals come last, so that loops over them vectorise.
    triangles = np.zeros((channels, terms, terms + 1, _NUM_RIVALS))
    misfits = np.zeros((channels, terms, _NUM_RIVALS))
    row, row_weight = np.zeros((terms + 1, _NUM_RIVALS)), np.zeros(_NUM_RIVALS)
    kept, added = np.zeros(_NUM_RIVALS), np.zeros(_NUM_RIVALS)
    previous, best = np.full(channels, -1), 0.0

    for now in range(length):
        if now == 0 or allowed[now]:
            worst, worst_cost = 0, -1.0
            for k in range(_NUM_RIVALS):
                is_spared = costs[k] < np.inf and now - starts[k] < _YOUTH
                if not is_spared and costs[k] > worst_cost:
                    worst, worst_cost = k, costs[k]
            starts[worst], entry_costs[worst] = now, best + piece_price
            for c in range(channels):
                for i in range(terms):
                    misfits[c, i, worst] = 0.0
                    for j in range(terms + 1):
                        triangles[c, i, j, worst] = 0.0

        for c in range(channels):
            if math.isnan(values[now, c]):
                continue
            last = previous[c] if previous[c] >= 0 else now
            correlation = autocorrelation[c] ** (now - last) if last < now else 0.0
            for k in range(_NUM_RIVALS):
                carried = correlation if last >= starts[k] else 0.0
                here, before = weights[now, c], weights[last, c] * carried
                row[terms, k] = here * values[now, c] - before * values[last, c]
                row_weight[k] = 1 / (1 - carried * carried)
                for i in range(terms):
                    row[i, k] = here - before
                    here, before = here * (now - starts[k]), before * (last - starts[k])
            for i in range(terms):
                for k in range(_NUM_RIVALS):
                    diagonal = triangles[c, i, i, k]
                    total = diagonal + row_weight[k] * row[i, k] * row[i, k]
                    kept[k] = diagonal / total if total > 0 else 1.0
                    added[k] = row_weight[k] * row[i, k] / total if total > 0 else 0.0
                    triangles[c, i, i, k] = total
                    row_weight[k] *= kept[k]
                for j in range(i + 1, terms + 1):
                    for k in range(_NUM_RIVALS):
                        old = triangles[c, i, j, k]
                        triangles[c, i, j, k] = kept[k] * old + added[k] * row[j, k]
                        row[j, k] -= row[i, k] * old
                for k in range(_NUM_RIVALS):
                    misfits[c, i, k] += row_weight[k] * row[terms, k] * row[terms, k]
            previous[c] = now

        best, winner = np.inf, 0
        for k in range(_NUM_RIVALS):
            costs[k] = entry_costs[k]
            for c in range(channels):
                least = np.inf
                for i in range(lowest_degree, terms):
                    least = min(least, misfits[c, i, k] + i * term_price)
                costs[k] += least
            if costs[k] < best:
                best, winner = costs[k], k
        best_starts[now] = starts[winner]
        for c in range(channels):
            least = np.inf
            for i in range(lowest_degree, terms):
                if misfits[c, i, winner] + i * term_price < least:
                    least, best_degrees[now, c] = misfits[c, i, winner] + i * term_price, i
    return best
