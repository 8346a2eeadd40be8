"""The order in which rows are updated, so that they stay in cache and threads never meet.

An iteration is a primal half-step on every row, then a dual one. The primal step on a row needs
the dual rows at and above it; the dual step needs the extrapolated primal rows at and below it.
Every order that respects this gives the same bits. So several iterations run down the image
together, each one row behind the last. Each thread takes a band of rows that narrows by a row with
each iteration, and the wedges left between the bands are filled in afterwards.
In a volume, whole slices take the place of rows.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Schedule:
    """Half-steps as ``(row, slot, slot_below)``; a negative `slot_below` marks a primal one.

    A slot is where a row's extrapolated primal is kept. Few are live at once, so slots are reused.
    """

    bands: tuple[NDArray[np.int64], ...]
    wedges: NDArray[np.int64]
    num_slots: int


@lru_cache(maxsize=32)
def plan(num_rows: int, depth: int, workers: int) -> Schedule:
    """Schedule `depth` iterations on at most `workers` bands."""
    num_bands = max(1, min(workers, num_rows // (4 * depth)))
    seams = np.linspace(0, num_rows, num_bands + 1).astype(int)

    slots = np.empty(num_rows + 1, int)
    num_slots = 0
    for start, stop in pairwise(seams):
        slots[start:stop] = num_slots + np.arange(stop - start) % (depth + 1)
        num_slots += min(depth + 1, stop - start)
    for seam in seams[1:-1]:
        slots[seam - depth : seam + depth] = num_slots + np.arange(2 * depth)
        num_slots += 2 * depth
    slots[-1] = slots[-2]  # The last row has no groups below it, so any finite row will do.

    front, iteration, is_dual = np.indices((num_rows + depth, depth, 2)).reshape(3, -1)
    row = front - iteration - is_dual
    exists = (row >= 0) & (row < num_rows)
    row, iteration, is_dual = row[exists], iteration[exists], is_dual[exists]
    steps = np.stack([row, slots[row], np.where(is_dual, slots[row + 1], -1)], 1).astype(np.int64)

    in_wedge = np.zeros(len(row), bool)
    for seam in seams[1:-1]:
        in_wedge |= (row >= seam - iteration - is_dual) & (row < seam + iteration)
    bands = tuple(
        steps[~in_wedge & (row >= start) & (row < stop)] for start, stop in pairwise(seams)
    )
    return Schedule(bands, steps[in_wedge], num_slots)
