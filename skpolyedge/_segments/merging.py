"""Merge regions in rounds, the surest mergers first."""

from collections.abc import Callable
from itertools import chain, repeat
from typing import TypeVar

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments import columns
from skpolyedge._segments.graph import Graph
from skpolyedge._segments.groups import Array, Labels

AnyGraph = TypeVar("AnyGraph", bound=Graph)

#: The log odds below which a border goes, round by round. The last holds until none is left.
_LEVELS = range(-7, 1)
#: A smaller scrap between other regions is none itself.
LEAST_AREA = 5
#: The share of its neighbours' size under which a region or an object is a crumb.
CRUMB = 0.05


def merged(graph: AnyGraph, score: Callable[[AnyGraph, Array], Floats]) -> Labels:
    """The region of each part, once every border scores 0 or more.

    `score` gives, for some borders of a graph, the log odds that each parts two true regions.
    """
    count = len(graph.borders.sums)
    odds, due = np.zeros(count, np.float32), np.zeros(count)
    for level in chain(_LEVELS, repeat(_LEVELS[-1])):
        pairs, sizes = graph.borders.pairs, graph.sizes
        extents = (sizes[pairs] + 1).prod(0) * graph.borders.sums[:, columns.LENGTH]
        if len(stale := np.flatnonzero(extents > due)):
            odds[stale] = score(graph, stale)
            due[stale] = extents[stale] * graph.slack ** (1 + odds[stale].clip(0, 6))
        is_void = sizes == 0  # A region that lies wholly in a hole is no object.
        if level == _LEVELS[-1]:
            is_void |= _are_scraps(pairs, sizes)
        ranks = np.where(is_void[pairs].any(0), np.minimum(odds, level - 1), odds)
        if (ranks < level).any():
            graph, origins = graph.merged(parents(pairs, ranks, level, graph.precedence))
            odds, due = odds[origins], due[origins]
        elif level == _LEVELS[-1]:
            break
    return graph.numbers


def _are_scraps(pairs: Array, sizes: Floats) -> Array:
    """A few pixels between two regions, or a crumb at the junction of three far larger ones."""
    num_sides, beside = np.bincount(pairs.ravel(), None, len(sizes)), np.full(len(sizes), np.inf)
    np.minimum.at(beside, pairs, sizes[pairs[::-1]])
    return ((sizes < LEAST_AREA) & (num_sides > 1)) | ((sizes < CRUMB * beside) & (num_sides > 2))


def parents(pairs: Array, ranks: Floats, level: float, sizes: Floats) -> Array:
    """For each region, the one of larger size across its lowest border under `level`, or itself.

    No region joins two others at once, so a scrap on an edge cannot be a bridge over it.
    """
    weak = np.flatnonzero(ranks < level)
    one, other = pairs.take(weak[np.argsort(ranks[weak], kind="stable")], 1)
    # Equals go by their numbers, or they could follow one another in a ring.
    is_smaller = np.where(sizes[one] == sizes[other], one > other, sizes[one] < sizes[other])
    movers, firsts = np.unique(np.where(is_smaller, one, other), return_index=True)
    result = np.arange(len(sizes))
    result[movers] = np.where(is_smaller, other, one)[firsts]
    return result
