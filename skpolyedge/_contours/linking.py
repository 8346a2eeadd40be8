"""Join the placed pixels of all tiles into curves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.chains import Chains, Indices
from skpolyedge._model.arrays import Floats


class Placed(NamedTuple):
    """Edge pixels, where the edge is at each, and whether it is joined to a strong one."""

    pixels: Indices
    positions: Floats
    is_strong: NDArray[np.bool_]

    def moved(self, core: tuple[slice, ...], place: tuple[slice, ...]) -> "Placed":
        """Those in the `core` of a tile, at their `place` in the image."""
        first, last = np.array([(part.start, part.stop) for part in core]).T
        inside = np.all((self.pixels >= first) & (self.pixels < last), axis=1)
        shift = np.array([part.start for part in place]) - first
        return Placed(
            self.pixels[inside] + shift, self.positions[inside] + shift, self.is_strong[inside]
        )


def linked(parts: Iterable[Placed]) -> list[NDArray[np.float64]]:
    """The curves that are joined to a strong pixel. A closed one repeats its first point."""
    pixels, positions, is_strong = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort(pixels.T[::-1])
    chains = Chains.trace(pixels[order])
    nodes, count = order[chains.nodes], len(pixels)
    if not len(nodes):
        return []

    lines = _components(nodes, nodes[chains.along(1)], count)
    is_kept = np.isin(lines[nodes[chains.starts[:-1]]], lines[is_strong])

    # Junctions that touch are one junction.
    first, last = chains.starts[:-1], chains.starts[1:] - 1
    is_inside = (chains.lengths == 2) & (chains.degrees[first] > 2) & (chains.degrees[last] > 2)
    groups = _components(nodes[first[is_inside]], nodes[last[is_inside]], count)
    centres = np.stack([np.bincount(groups, axis) / np.bincount(groups) for axis in positions.T], 1)

    curves = np.split(centres[groups[nodes]], chains.starts[1:-1])
    return [
        np.concatenate([curves[i], curves[i][: int(chains.is_ring[i])]])
        for i in np.flatnonzero(is_kept & ~is_inside)
    ]


def _components(these: Indices, those: Indices, count: int) -> Indices:
    graph = scipy.sparse.coo_array((np.ones(len(these), bool), (these, those)), (count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
