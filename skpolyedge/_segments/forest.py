"""Disjoint sets, as an array of each member's parent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._simd.jit import kernel

Array = NDArray[Any]
Labels = NDArray[np.int32]


@kernel
def root(parents: Array, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def numbered(parents: Array) -> Labels:
    """The number of each member's set, from 0 in the order of their first members."""
    numbers, count = np.full(len(parents), -1, np.int32), 0
    for member in range(len(parents)):
        first = root(parents, member)
        if numbers[first] < 0:
            numbers[first] = count
            count += 1
        numbers[member] = numbers[first]
    return numbers


def neighbours(array: Array, axis: int) -> tuple[Array, Array]:
    """Views of the earlier and the later pixel of every pair along `axis`."""
    before = (slice(None),) * axis
    return array[*before, :-1], array[*before, 1:]
