"""Merge neighbouring regions, the weakest border first. Both functions give the new numbers."""

import heapq

import numpy as np

from skpolyedge._segments.borders import Borders
from skpolyedge._segments.forest import Array, Labels, numbered
from skpolyedge._segments.graph import contract, graph_of, sides
from skpolyedge._segments.polynomials import Polynomials, explained, unite
from skpolyedge._simd.jit import kernel

_NO_FITS = np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), np.zeros((0, 0))


def merged_by_evidence(count: int, borders: Borders, threshold: float) -> Labels:
    """Until the mean evidence along every border is above `threshold`."""
    fits = (*_NO_FITS, np.zeros((0, 0, 0)))
    return _merged(count, borders.pairs, np.stack(borders[1:], 1), threshold, fits, np.ones((1, 2)))


def merged_if_alike(fits: Polynomials, borders: Borders, threshold: float, prices: Array) -> Labels:
    """The same, but only where one polynomial fits both sides.

    It may add as much squared misfit as the price of a region and of each pixel of its border.
    `prices` has such a pair for each pass. `fits` is spoilt.
    """
    sums = np.stack(borders[1:], 1)
    return _merged(len(fits.anchors), borders.pairs, sums, threshold, tuple(fits), prices)


@kernel
def _merged(
    count: int,
    pairs: Array,
    sums: Array,
    threshold: float,
    fits: tuple[Array, ...],
    prices: Array,
) -> Labels:
    normals = fits[3]
    terms, width = normals.shape[1:]
    union, scratch = np.zeros((terms, width)), np.zeros((2, terms, width))
    graph, changed = graph_of(count, pairs), np.empty(len(pairs), np.int64)
    exists, own = graph[4], np.zeros(count)
    for region in range(len(normals)):
        own[region] = explained(normals[region], scratch[0])

    doubt = 1.0 if terms else 0.0  # Where the fit can object, a short border counts for less.
    stage = 0
    while stage < len(prices):
        has_merged, queue = False, [(np.inf, -1)]
        for border in range(len(pairs)):
            if exists[border]:
                heapq.heappush(queue, (_mean(sums, border, doubt), border))
        while queue[0][0] <= threshold:
            mean, border = heapq.heappop(queue)
            if not exists[border] or mean != _mean(sums, border, doubt):
                continue
            if terms:
                large, small = sides(graph, pairs, border)
                unite(fits, large, small, union, scratch)
                both = explained(union, scratch[0])
                price = prices[stage, 0] + prices[stage, 1] * sums[border, 1]
                if own[large] + own[small] - both > price:
                    continue
                own[large], has_merged = both, True
                for i in range(terms):
                    for j in range(i, width):
                        normals[large, i, j] = union[i, j]
            for k in range(contract(graph, pairs, sums, border, changed)):
                heapq.heappush(queue, (_mean(sums, changed[k], doubt), changed[k]))
        if not has_merged:  # A border that was refused is tried again once its sides have grown.
            stage += 1
    return numbered(graph[0])


@kernel
def _mean(sums: Array, border: int, doubt: float) -> float:
    """A border that lies wholly in holes has no evidence, and counts as an edge."""
    length = sums[border, 1] + doubt
    return sums[border, 0] / length if length else 1.0
