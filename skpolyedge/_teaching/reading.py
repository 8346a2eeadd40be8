"""Read an image ``(row, column, channel)`` with a model: tile by tile, now or as Dask tasks."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge import _contours, _edges
from skpolyedge._input.image import is_dask
from skpolyedge._model.noise import Noise
from skpolyedge._refine.layers import Singles
from skpolyedge._run import lazy
from skpolyedge._run.lazy.chunks import Graph, Windows, as_array, places, working_chunks
from skpolyedge._run.tiles import Tile, watched
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.blends import as_image, blend
from skpolyedge._teaching.curves import placed
from skpolyedge._teaching.drawings import Mask
from skpolyedge._teaching.examples import in_memory
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.regions import Labels, regions
from skpolyedge._teaching.sight import Place

#: Makes one map of a tile from its probabilities and its holes.
Reader = Callable[[Model, Singles, Mask, Threads], NDArray[Any]]

_SIDE, _LARGEST_SIDE = 768, 2048  # Of a tile's core: in working pixels, and at full size.


def probability(model: Model, pixels: Any, workers: int) -> Any:
    return _read(model, pixels, workers, _probability, np.float32)


def edges(model: Model, pixels: Any, workers: int, *, thin: bool) -> Any:
    grades = _read(model, pixels, workers, partial(_grades, thin), np.uint8)
    return lazy.hysteresis(grades) if is_dask(pixels) else _edges.hysteresis(grades)


def segments(model: Model, pixels: Any, workers: int) -> Labels:
    maps, is_hole = np.empty((2, *pixels.shape[:2]), np.float32), np.empty(pixels.shape[:2], bool)
    for tile, part, holes, _ in _tiles(model, in_memory(pixels), workers):
        maps[:, *tile.place], is_hole[tile.place] = part[:, *tile.core], holes[tile.core]
    return regions(model, maps[0], maps[1], is_hole)


def contours(model: Model, pixels: Any, workers: int) -> list[NDArray[np.float64]]:
    def parts() -> Iterator[_contours.Placed]:
        for tile, maps, is_hole, threads in _tiles(model, in_memory(pixels), workers):
            grades = _grades(True, model, maps, is_hole, threads)
            yield placed(grades, maps[0], model.lens.scale).moved(tile.core, tile.place)

    return _contours.linked(parts())


def _probability(model: Model, maps: Singles, is_hole: Mask, threads: Threads) -> Singles:
    return maps[0] * ~is_hole


def _grades(
    thin: bool, model: Model, maps: Singles, is_hole: Mask, threads: Threads
) -> NDArray[np.uint8]:
    return model.grades(maps[0], thin, threads) * ~is_hole


def _tiles(
    model: Model,
    pixels: Any,
    workers: int,
    noises: list[Noise] | None = None,
    region: Place | None = None,
) -> Iterator[tuple[Tile, Singles, Mask, Threads]]:
    """Each tile of the image, or of a `region` of it, with its probabilities and holes."""
    lens, spans = model.lens, []
    noises = noises or lens.noises(pixels)
    for span in region or [slice(0, size) for size in pixels.shape[:2]]:
        size = span.stop - span.start
        count = math.ceil(size / min(_SIDE * lens.scale, _LARGEST_SIDE))
        cuts = (span.start + size * i // count for i in range(count + 1))
        spans.append([slice(*ends) for ends in pairwise(cuts)])
    with Threads(workers) as threads:
        for place in watched(product(*spans), math.prod(map(len, spans))):
            tile = lens.tile(place, pixels.shape)
            sight = lens.sight(pixels[tile.outer], noises, tile.outer)
            yield tile, model.maps(sight, threads), sight.is_hole, threads


def _read(model: Model, pixels: Any, workers: int, reader: Reader, dtype: Any, **part: Any) -> Any:
    if is_dask(pixels):
        return _read_lazily(model, pixels, reader, dtype)
    result = np.empty(pixels.shape[:2], dtype)
    for tile, maps, is_hole, threads in _tiles(model, pixels, workers, **part):
        result[tile.place] = reader(model, maps, is_hole, threads)[tile.core]
    return result


def _read_lazily(model: Model, pixels: Any, reader: Reader, dtype: Any) -> Any:
    import dask

    chunks = working_chunks(as_image(pixels))
    array = pixels.rechunk((*chunks, -1))
    noises = [lazy.noise(blend(pixels, shares), None) for shares in model.lens.blends]
    token = dask.base.tokenize(model, array, reader)
    name, graph = f"taught-{token}", Graph()
    graph[f"model-{token}"] = model  # Once, and not in every task.
    windows, keys = Windows(array, graph, token), [noise.key for noise in noises]
    for index, place in places(chunks):
        tile = model.lens.tile(place, pixels.shape)
        task = partial(_read_chunk, tile, reader, dtype)
        graph[name, *index] = task, f"model-{token}", keys, windows.task(tile.outer)
    given = tuple(tuple(filter(None, sizes)) for sizes in pixels.chunks[:2])
    return as_array(graph, name, chunks, dtype, [array, *noises]).rechunk(given)


def _read_chunk(
    tile: Tile, reader: Reader, dtype: Any, model: Model, noises: list[Any], pixels: Any
) -> NDArray[Any]:
    """A noise is None where the sample of chunks missed what the image shows."""
    known = [noise.part(*tile.outer) for noise in noises] if all(noises) else None
    return _read(model, pixels, 1, reader, dtype, noises=known, region=tile.core)[tile.core].copy()
