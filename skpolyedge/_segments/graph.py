"""The graph of regions and their borders inside kernels, and the contraction of one border."""

from typing import Any

import numpy as np

from skpolyedge._segments.forest import Array, root
from skpolyedge._simd.jit import kernel

#: Each region's parent, first entry and number of entries; each entry's next; whether each border
#: is still there; and the border of each pair. Entry ``2 * border + side`` is in a region's list.
Graph = tuple[Array, Array, Array, Array, Array, Any]


@kernel
def graph_of(count: int, pairs: Array) -> Graph:
    heads, onward = np.full(count, -1), np.empty(2 * len(pairs), np.int64)
    degrees, lookup = np.zeros(count, np.int64), {-1: -1}
    for border in range(len(pairs)):
        for side in range(2):
            region = pairs[border, side]
            onward[2 * border + side], heads[region] = heads[region], 2 * border + side
            degrees[region] += 1
        lookup[_key(pairs[border, 0], pairs[border, 1])] = border
    return np.arange(count), heads, degrees, onward, np.full(len(pairs), True), lookup


@kernel
def sides(graph: Graph, pairs: Array, border: int) -> tuple[int, int]:
    """The regions of a border; first the one with more neighbours, which is dearer to move."""
    parents, degrees = graph[0], graph[2]
    one, other = root(parents, pairs[border, 0]), root(parents, pairs[border, 1])
    return (one, other) if degrees[one] >= degrees[other] else (other, one)


@kernel
def contract(graph: Graph, pairs: Array, sums: Array, border: int, changed: Array) -> int:
    """Merge the sides of a border, and add up the `sums` of borders that become one.

    The second side's borders are written to `changed`, and their number is returned.
    """
    parents, heads, degrees, onward, exists, lookup = graph
    large, small = sides(graph, pairs, border)
    exists[border] = False
    degrees[large] += degrees[small]
    entry, count = heads[small], 0
    while entry >= 0:
        moved, following = entry // 2, onward[entry]
        if exists[moved]:
            key = _key(large, root(parents, pairs[moved, 1 - entry % 2]))
            if key in lookup:
                exists[moved] = False
                for column in range(sums.shape[1]):
                    sums[lookup[key], column] += sums[moved, column]
            else:
                lookup[key] = moved
                onward[entry], heads[large] = heads[large], entry
            changed[count] = lookup[key]
            count += 1
        entry = following
    parents[small] = large
    return count


@kernel
def _key(one: int, other: int) -> int:
    return min(one, other) << 32 | max(one, other)
