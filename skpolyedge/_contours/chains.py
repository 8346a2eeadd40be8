"""Follow lines of pixels from end to end, and split them where they meet."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._simd.scalar import kernel

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Chains:
    """Runs of pixels, laid end to end. A junction is in every chain that ends at it."""

    nodes: Indices  # For each point, its place in the list of pixels that was traced.
    degrees: Indices  # For each point, how many lines leave it.
    starts: Indices  # The first point of each chain, and then the number of points.
    is_ring: NDArray[np.bool_]  # For each chain. A ring has no junction, and no point twice.

    @classmethod
    def trace(cls, pixels: Indices) -> Self:
        """`pixels` is ``(n, 2)``, in row-major order. Lone pixels are left out."""
        links = _links(pixels)
        degrees = np.count_nonzero(links >= 0, axis=1)
        nodes, starts = np.empty(degrees.sum(), np.int64), np.zeros(degrees.sum() + 1, np.int64)
        # Ends and junctions first, so that only rings are left.
        count = _walk(links, degrees, np.argsort(degrees == 2, kind="stable"), nodes, starts)
        nodes, starts = nodes[: starts[count]], starts[: count + 1]
        return cls(nodes, degrees[nodes], starts, degrees[nodes[starts[:-1]]] == 2)

    @cached_property
    def lengths(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Indices:
        """The chain of each point."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def along(self, steps: int | Indices) -> Indices:
        """For each point, the one `steps` further on, or the end of its chain."""
        found = np.empty(len(self.nodes), np.int64)
        _step(self.starts, self.is_ring, np.broadcast_to(steps, len(found)), found)
        return found

    def windows(self, size: int, overlap: int) -> Indices:
        """Rows ``(chain's first point, chain's length, window's first place, window's length)``.

        Each point is in about `overlap` windows. Places wrap round a ring.
        """
        sizes = np.minimum(size, self.lengths)
        travel = np.where(self.is_ring, self.lengths, self.lengths - sizes)
        hops = -(-travel * overlap // sizes).clip(-travel)
        counts = hops + ~self.is_ring
        chain = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(chain)) - (np.cumsum(counts) - counts)[chain]
        places = rank * travel[chain] // np.maximum(hops[chain], 1)
        return np.stack([self.starts[chain], self.lengths[chain], places, sizes[chain]], 1)


def _links(pixels: Indices) -> Indices:
    """Each pixel's neighbours, at most four, and then -1.

    A diagonal neighbour counts only if no pixel that touches both leads to it.
    """
    stride = pixels[:, 1].max(initial=0) + 2
    keys = pixels @ (stride, 1)

    def at(down: int, right: int) -> Indices:
        wanted = keys + down * stride + right
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    sides = {step: at(*step) for step in ((0, 1), (1, 0), (0, -1), (-1, 0))}
    corners = [
        np.where((sides[down, 0] < 0) & (sides[0, right] < 0), at(down, right), -1)
        for down in (-1, 1)
        for right in (-1, 1)
    ]
    return -np.sort(-np.stack([*sides.values(), *corners], 1))[:, :4]


@kernel
def _step(starts: Indices, is_ring: NDArray[np.bool_], steps: Indices, found: Indices) -> None:
    for chain in range(len(is_ring)):
        first, stop = starts[chain], starts[chain + 1]
        for point in range(first, stop):
            target = point + steps[point]
            if is_ring[chain] and not first <= target < stop:
                target = first + (target - first) % (stop - first)
            found[point] = min(max(target, first), stop - 1)


@kernel
def _walk(links: Indices, degrees: Indices, order: Indices, nodes: Indices, starts: Indices) -> int:
    """Use up `links`, starting from the pixels in `order`, and return the number of chains."""
    count = chains = 0
    for first in order:
        for way in range(4):
            here, there = first, links[first, way]
            if there < 0:
                continue
            links[first, way] = -1
            nodes[count] = first
            count += 1
            while there >= 0:
                onward = -1
                for k in range(4):
                    if links[there, k] == here:
                        links[there, k] = -1
                    elif degrees[there] == 2 and links[there, k] >= 0:
                        onward, links[there, k] = links[there, k], -1
                if there != first or degrees[first] != 2:
                    nodes[count] = there
                    count += 1
                here, there = there, onward
            chains += 1
            starts[chains] = count
    return chains
