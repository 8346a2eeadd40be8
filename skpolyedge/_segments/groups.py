"""Sets of pixels, regions or borders, each known by a number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._simd.scalar import kernel

Array = NDArray[Any]
Labels = NDArray[np.int32]


def trees(parents: Array) -> tuple[Labels, Array]:
    """The number of each member's tree, and each tree's root, which is its own parent."""
    roots = np.flatnonzero(parents == np.arange(len(parents), dtype=parents.dtype))
    numbers = np.full(len(parents), -1, np.int32)
    numbers[roots] = np.arange(len(roots))
    _inherit(parents.astype(np.int32, copy=False), numbers)
    return numbers, roots


@kernel
def _inherit(parents: Labels, numbers: Labels) -> None:
    for member in range(len(parents)):
        known = member
        while numbers[known] < 0:
            known = parents[known]
        step = member
        while numbers[step] < 0:
            numbers[step] = numbers[known]
            step = parents[step]


def distinct(pairs: Labels) -> tuple[Labels, Labels]:
    """A number for each pair, in whichever order, and where each number first occurs.

    `pairs` is ``(2, pair)``. One of a member with itself gets -1.
    """
    numbers, firsts = np.empty((2, pairs.shape[1]), np.int32)
    table = np.full(2 << pairs.shape[1].bit_length(), -1, np.int32)
    count = _number_pairs(np.minimum(*pairs), np.maximum(*pairs), table, numbers, firsts)
    return numbers, firsts[:count]


@kernel
def _number_pairs(low: Labels, high: Labels, table: Labels, numbers: Labels, firsts: Labels) -> int:
    """`table` is a hash table of places in `low` and `high`. Its size is a power of two."""
    count, mask = 0, len(table) - 1
    for pair in range(len(low)):
        if low[pair] == high[pair]:
            numbers[pair] = -1
            continue
        slot = (low[pair] * 73856093 + high[pair] * 19349663) & mask
        while table[slot] >= 0 and (
            low[table[slot]] != low[pair] or high[table[slot]] != high[pair]
        ):
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], numbers[pair], firsts[count] = pair, count, pair
            count += 1
        numbers[pair] = numbers[table[slot]]
    return count


def in_order(labels: Labels) -> Labels:
    """New numbers for the sets, in the order of their first members."""
    result = labels.flatten()
    _renumber(result, np.full(labels.max() + 1, -1, np.int32))
    return result.reshape(labels.shape)


@kernel
def _renumber(labels: Labels, numbers: Labels) -> None:
    count = 0
    for member in range(len(labels)):
        if numbers[labels[member]] < 0:
            numbers[labels[member]] = count
            count += 1
        labels[member] = numbers[labels[member]]


def neighbours(array: Array, axis: int) -> tuple[Array, Array]:
    """Views of the earlier and the later pixel of every pair along `axis`."""
    before = (slice(None),) * axis
    return array[*before, :-1], array[*before, 1:]
