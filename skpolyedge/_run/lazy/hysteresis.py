"""Hysteresis across the chunks of an image or a volume, in a graph of linear size.

Each chunk labels its own edges and compares its rim with those of its neighbours. One task then
sees only the links of the weak edges that cross a border, and says which reach a strong one.
"""

import zlib
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._edges.thresholds import STRONG, WEAK, label_lines
from skpolyedge._run.lazy.chunks import Graph, Place, as_array, places
from skpolyedge._run.lazy.sweep import Sweep

Integers = NDArray[np.int64]

_ANY_STRONG = 0  # The one name that all strong edges share.


def hysteresis(grades: Any) -> Any:
    from dask.base import tokenize

    token = tokenize(grades)
    packed, rim, links, joined, name = (
        f"{step}-{token}" for step in ("pack", "rim", "links", "join", "hysteresis")
    )
    graph: Graph = {}
    for number, (index, place) in enumerate(places(grades.chunks)):
        chunk = _Chunk(number, place, grades.shape)
        near = (
            range(max(i - 1, 0), min(i + 2, count))
            for i, count in zip(index, grades.numblocks, strict=True)
        )
        others = [(rim, *other) for other in product(*near) if other != index]
        graph[packed, *index] = _pack, (grades.name, *index)
        graph[rim, *index] = chunk.rim, (packed, *index)
        graph[links, *index] = partial(_links, grades.shape), (rim, *index), others
        graph[name, *index] = chunk.edges, (packed, *index), joined
    graph[joined] = _joined_to_strong, Sweep(grades.chunks, graph, token).collect(links)
    return as_array(graph, name, grades.chunks, bool, [grades])


def _pack(grades: NDArray[np.uint8]) -> bytes:
    """Every chunk's grades wait for the join, so they wait compressed."""
    return zlib.compress(np.packbits([grades >= WEAK, grades == STRONG]).tobytes(), 1)


@dataclass(frozen=True)
class _Chunk:
    number: int
    place: Place
    whole_shape: tuple[int, ...]

    def rim(self, packed: bytes) -> Integers:
        """For each edge pixel on the rim: its flat index in the whole, and its edge's name."""
        labels, names = self._labelled(packed)
        labels[(slice(1, -1),) * labels.ndim] = 0
        found = np.nonzero(labels)
        in_whole = [along + span.start for along, span in zip(found, self.place, strict=True)]
        return np.stack([np.ravel_multi_index(in_whole, self.whole_shape), names[labels[found]]])

    def edges(self, packed: bytes, joined: Integers) -> NDArray[np.bool_]:
        labels, names = self._labelled(packed)
        own = joined[slice(*np.searchsorted(joined, [self.number << 32, self.number + 1 << 32]))]
        is_kept = (names == _ANY_STRONG) | np.isin(names, own)
        is_kept[0] = False  # The background.
        return is_kept[labels]

    def _labelled(self, packed: bytes) -> tuple[NDArray[np.int32], Integers]:
        """The labels of the edges, and for each label a name that no other chunk uses."""
        shape = [span.stop - span.start for span in self.place]
        bits = np.unpackbits(np.frombuffer(zlib.decompress(packed), np.uint8))
        is_edge, is_strong = bits[: 2 * np.prod(shape)].reshape(2, *shape)
        labels, has_strong = label_lines(is_edge + is_strong)
        names = (self.number << 32) + np.arange(len(has_strong), dtype=np.int64)
        return labels, np.where(has_strong, _ANY_STRONG, names)


def _links(shape: tuple[int, ...], rim: Integers, others: list[Integers]) -> Integers:
    """Pairs of names: a weak edge of this chunk, and an edge of another that touches it."""
    pixels, names = rim[:, rim[1] != _ANY_STRONG]
    beyond = np.concatenate([np.zeros((2, 0), np.int64), *others], axis=1)
    beyond = beyond[:, np.argsort(beyond[0])]
    steps = np.array(list(product((-1, 0, 1), repeat=len(shape))))
    # Clipping turns a step out of the image into another step, or into none.
    near = np.array(np.unravel_index(pixels, shape))[:, :, None] + steps.T[:, None]
    near = np.ravel_multi_index(tuple(near), shape, mode="clip")
    touches = np.isin(near, beyond[0])
    touched = beyond[1, np.searchsorted(beyond[0], near[touches])]
    return np.unique([names[np.nonzero(touches)[0]], touched], axis=1)


def _joined_to_strong(links: list[Integers]) -> Integers:
    """The sorted names of the weak edges that lead to a strong one."""
    pairs = np.concatenate([np.full((2, 1), _ANY_STRONG), *links], axis=1)
    names, ends = np.unique(pairs, return_inverse=True)
    graph = scipy.sparse.coo_array(
        (np.ones(pairs.shape[1], bool), tuple(ends.reshape(2, -1).astype(np.int32))),
        shape=(len(names), len(names)),
    )
    _, components = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return names[components == components[0]]
