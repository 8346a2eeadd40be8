"""Optimal partitioning of a signal into polynomial pieces, by dynamic programming."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._simd.jit import kernel

# The search keeps this many rival starts for the last piece, so its time is linear in the length.
# A young piece has not yet earned its price back, and is spared.
_NUM_RIVALS, _YOUTH = 128, 48


@kernel
def partition(
    values: NDArray[Any], weights: NDArray[Any], allowed: NDArray[Any], terms: int, price: float
) -> NDArray[np.int64]:
    """For each prefix of `values` (sample, channel), where its best last piece starts.

    The cost is the weighted squared misfit, and `price` for each piece.
    """
    length, channels = values.shape
    best_starts = np.zeros(length, np.int64)
    starts, costs = np.zeros(_NUM_RIVALS, np.int64), np.full(_NUM_RIVALS, np.inf)
    # Each rival's least-squares problem, kept triangular by Givens rotations.
    triangles, row = np.zeros((_NUM_RIVALS, terms, terms + channels)), np.zeros(terms + channels)
    best = 0.0
    for now in range(length):
        if now == 0 or allowed[now]:
            worst, worst_cost = 0, -1.0
            for rival in range(_NUM_RIVALS):
                is_spared = costs[rival] < np.inf and now - starts[rival] < _YOUTH
                if not is_spared and costs[rival] > worst_cost:
                    worst, worst_cost = rival, costs[rival]
            starts[worst], costs[worst] = now, best + price
            for i in range(terms):
                for j in range(terms + channels):
                    triangles[worst, i, j] = 0.0

        best, root = np.inf, math.sqrt(weights[now])
        for rival in range(_NUM_RIVALS):
            if costs[rival] == np.inf:
                continue
            row[0] = root
            for j in range(1, terms):
                row[j] = row[j - 1] * (now - starts[rival])
            for j in range(channels):
                row[terms + j] = root * values[now, j]
            for i in range(terms):
                pivot = triangles[rival, i, i]
                norm = math.sqrt(pivot * pivot + row[i] * row[i])
                if norm > 1e-9 * root:
                    cosine, sine = pivot / norm, row[i] / norm
                    for j in range(i, terms + channels):
                        kept = triangles[rival, i, j]
                        triangles[rival, i, j] = cosine * kept + sine * row[j]
                        row[j] = cosine * row[j] - sine * kept
            for j in range(channels):
                costs[rival] += row[terms + j] ** 2
            if costs[rival] < best:
                best, best_starts[now] = costs[rival], starts[rival]
    return best_starts
