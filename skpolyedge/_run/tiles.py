"""Cut a large image into overlapping tiles, or a volume into overlapping blocks."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, Self, TypeVar

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.binning import PARTS, Binning

#: Pixels of context that a tile needs to be solved and read, which is how far the network
#: sees, and that it needs only to be read.
SOLVE_HALO, EDGE_HALO = 80, 40
#: Voxels of context for a block of a volume.
VOLUME_HALO = 16
#: A tile's core holds at most as much as a square or a cube of this side.
TILE_SIDE, BLOCK_SIDE = 1100, 160
#: The network's coarsest stride, by the number of axes. What it gives depends on where its
#: grid lies, so every tile must start on the grid of the whole image.
_ALIGNMENT = {2: 32, 3: 8}

#: Is told before each tile how many are done, and of how many. It may raise to stop the call.
watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)
Item = TypeVar("Item")
Place = tuple[slice, ...]


@dataclass(frozen=True)
class Halo:
    """Along each axis, the context that a tile needs and the grid on which it starts."""

    widths: tuple[int, ...]
    steps: tuple[int, ...]
    zoom: float = 1.0  # Of the usual side of a tile.

    @classmethod
    def to_read(cls, ndim: int, scale: float = 1.0) -> Self:
        width = VOLUME_HALO if ndim == 3 else EDGE_HALO
        return cls((math.ceil(width * scale),) * max(ndim, 2), (1,) * max(ndim, 2))

    @classmethod
    def to_solve(cls, factors: tuple[float, ...] = (1, 1)) -> Self:
        """Enough to read its edges too, in bins of so many pixels."""
        width, step = VOLUME_HALO if len(factors) == 3 else SOLVE_HALO, _ALIGNMENT[len(factors)]
        return cls(
            tuple(math.ceil(width * factor) for factor in factors),
            tuple(math.lcm(step, round(factor * PARTS) * step // PARTS) for factor in factors),
        )

    @classmethod
    def at_scale(cls, options: ModelOptions) -> Self:
        ndim = max(options.ndim, 2)
        return cls.to_solve(Binning.for_scale(options.scale, options.spacing, ndim).factors)


@dataclass(frozen=True)
class Tile:
    outer: tuple[slice, ...]  # What to compute on,
    core: tuple[slice, ...]  # what to keep of that,
    place: tuple[slice, ...]  # and where it goes in the image.


def tiles(
    shape: tuple[int, ...],
    halo: Halo,
    verbose: bool,
    *,
    whole: bool,
    region: tuple[slice, ...] | None = None,
) -> Iterator[Tile]:
    """Tiles of about equal size that cover `shape`, or only a `region` of it.

    There is one if that is small, or must stay `whole`.
    """
    region = region or tuple(slice(0, size) for size in shape)
    sizes = tuple(span.stop - span.start for span in region)
    counts = [1] * len(shape) if whole else _counts(sizes, halo.zoom)
    spans = []
    for span, size, count in zip(region, sizes, counts, strict=True):
        cuts = (span.start + size * i // count for i in range(count + 1))
        spans.append([slice(*ends) for ends in pairwise(cuts)])
    every = [tile_around(place, shape, halo) for place in product(*spans)]
    if verbose:
        from tqdm import tqdm

        unit = "tile" if len(shape) == 2 else "block"
        yield from watched(tqdm(every, unit=unit, leave=False), len(every))
    else:
        yield from watched(every, len(every))


def watched(items: Iterable[Item], total: int) -> Iterator[Item]:
    for done, item in enumerate(items):
        if tell := watcher.get():
            tell(done, total)
        yield item


def tile_around(place: tuple[slice, ...], shape: tuple[int, ...], halo: Halo) -> Tile:
    """The tile that gives `place` its context, as far as the image has it."""
    outer, core = [], []
    for span, size, width, step in zip(place, shape, halo.widths, halo.steps, strict=True):
        first = max(span.start - width, 0) // step * step
        outer.append(slice(first, min(span.stop + width, size)))
        core.append(slice(span.start - first, span.stop - first))
    return Tile(tuple(outer), tuple(core), place)


def joined(
    fits: Iterable[tuple[Tile, Any, Any]], shape: tuple[int, ...], names: tuple[str, ...]
) -> Any:
    """One result from those of the tiles, with the arrays of these `names`, or else all."""
    arrays: dict[str, Any] = {}
    num_iter, residual = 0, 0.0
    for tile, fit, _ in fits:
        num_iter, residual = max(num_iter, fit.num_iter), max(residual, fit.residual)
        for name, array in vars(fit).items():
            if isinstance(array, np.ndarray) and (name in names or not names):
                first = int(name == "maps")  # The first of its pixel axes.
                whole = *array.shape[:first], *shape, *array.shape[first + len(shape) :]
                if name not in arrays:
                    arrays[name] = array if array.shape == whole else np.zeros(whole, array.dtype)
                if arrays[name] is not array:
                    every = (slice(None),) * first
                    arrays[name][*every, *tile.place] = array[*every, *tile.core]
    return replace(fit, num_iter=num_iter, residual=residual, **arrays)


def _counts(shape: tuple[int, ...], zoom: float) -> list[int]:
    """Tiles along each axis. Cutting the longest side first keeps the halos' share small."""
    largest = (zoom * (TILE_SIDE if len(shape) == 2 else BLOCK_SIDE)) ** len(shape)
    counts, sides = [1] * len(shape), list(shape)
    while math.prod(sides) > largest:
        axis = sides.index(max(sides))
        counts[axis] += 1
        sides[axis] = math.ceil(shape[axis] / counts[axis])
    return counts
