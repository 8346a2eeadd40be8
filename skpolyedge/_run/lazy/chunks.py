"""Where the chunks of a Dask array lie, and the tasks that give each its halo."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from skpolyedge._input.image import Image, is_dask
from skpolyedge._run.tiles import Place

Chunks = tuple[tuple[int, ...], ...]
Graph = dict[Any, Any]

#: By the number of axes. A thinner chunk joins its neighbour, or it would be nearly all halo.
_THINNEST = {2: 64, 3: 32}


def given_chunks(image: Image) -> Chunks:
    """The caller's chunks along the pixel axes, without those of length 0."""
    first = next(filter(is_dask, (image.pixels, image.mask, image.sigma_map)))
    return tuple(tuple(filter(None, sizes)) for sizes in first.chunks[:-1])


def working_chunks(image: Image) -> Chunks:
    from dask.array.overlap import ensure_minimum_chunksize

    chunks = given_chunks(image)
    thinnest = _THINNEST[len(chunks)]
    return tuple(ensure_minimum_chunksize(min(thinnest, sum(sizes)), sizes) for sizes in chunks)


def places(chunks: Chunks) -> Iterator[tuple[tuple[int, ...], Place]]:
    """Each chunk's index and its place in the array."""
    spans = [[slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))] for sizes in chunks]
    return zip(np.ndindex(*map(len, chunks)), product(*spans), strict=True)


def as_array(graph: Graph, name: str, chunks: Chunks, dtype: Any, inputs: list[Any]) -> Any:
    """The Dask array whose chunks are the tasks ``(name, *index)`` of `graph`."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    layers = HighLevelGraph.from_collections(name, graph, dependencies=inputs)
    return da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


class Windows:
    """Adds to a graph the tasks that read parts of a Dask array whose channels are one chunk."""

    def __init__(self, array: Any, graph: Graph, token: str) -> None:
        self._array, self._graph, self._name = array, graph, f"halo-{token}"
        self._borders = [np.cumsum((0, *sizes)) for sizes in array.chunks[:-1]]

    def task(self, window: Place) -> Any:
        """A task for `window`. Each chunk is cut where it lies, so that only the cut travels."""
        keys, targets = [], []
        for overlaps in product(*map(_overlaps, self._borders, window)):
            index, source, target, is_whole = zip(*overlaps, strict=True)
            key: Any = (self._array.name, *index, 0)
            if not all(is_whole):
                cut = partial(_cut, source), key
                key = (self._name, *index, *(end for s in source for end in (s.start, s.stop)))
                self._graph[key] = cut
            keys.append(key)
            targets.append(target)
        return partial(_assemble, targets), keys


def _overlaps(borders: Any, span: slice) -> Iterator[tuple[int, slice, slice, bool]]:
    """For each chunk that `span` meets: its number, their overlap in each, and if that is all."""
    first = int(np.searchsorted(borders, span.start, side="right")) - 1
    for number in range(first, int(np.searchsorted(borders, span.stop))):
        low, high = borders[number : number + 2].tolist()
        start, stop = max(low, span.start), min(high, span.stop)
        in_span = slice(start - span.start, stop - span.start)
        yield number, slice(start - low, stop - low), in_span, stop - start == high - low


def _cut(source: Place, chunk: Any) -> Any:
    return chunk[source].copy()  # A view would keep the whole chunk in memory.


def _assemble(targets: list[Place], pieces: list[Any]) -> Any:
    shape = *(span.stop for span in targets[-1]), pieces[0].shape[-1]
    empty: Any = np.ma.empty if any(map(np.ma.isMaskedArray, pieces)) else np.empty
    window = empty(shape, np.result_type(*{piece.dtype for piece in pieces}))
    for target, piece in zip(targets, pieces, strict=True):
        window[target] = piece
    return window
