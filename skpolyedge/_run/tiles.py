"""Cut a large image into overlapping tiles, or a volume into overlapping blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

#: Pixels of context that a tile needs to be solved and read, which is how far the fitted filter
#: sees, and that it needs only to be read.
SOLVE_HALO, EDGE_HALO = 64, 40
#: Voxels of context for a block of a volume.
VOLUME_HALO = 16
#: A tile's core holds at most as much as a square or a cube of this side.
TILE_SIDE, BLOCK_SIDE = 1100, 160
#: The fitted filter's coarsest stride, by the number of axes. What it gives depends on where its
#: grid lies, so every tile must start on the grid of the whole image.
_ALIGNMENT = {2: 32, 3: 8}


@dataclass(frozen=True)
class Tile:
    outer: tuple[slice, ...]  # What to compute on,
    core: tuple[slice, ...]  # what to keep of that,
    place: tuple[slice, ...]  # and where it goes in the image.


def tiles(
    shape: tuple[int, ...],
    halo: int,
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
    counts = [1] * len(shape) if whole else _counts(sizes)
    spans = []
    for span, size, count in zip(region, sizes, counts, strict=True):
        cuts = (span.start + size * i // count for i in range(count + 1))
        spans.append([slice(*ends) for ends in pairwise(cuts)])
    every = [tile_around(place, shape, halo) for place in product(*spans)]
    if verbose:
        from tqdm import tqdm

        yield from tqdm(every, unit="tile" if len(shape) == 2 else "block", leave=False)
    else:
        yield from every


def tile_around(place: tuple[slice, ...], shape: tuple[int, ...], halo: int) -> Tile:
    """The tile that gives `place` at least `halo` pixels of context, where the image has them."""
    step = _ALIGNMENT[len(shape)]
    outer, core = [], []
    for span, size in zip(place, shape, strict=True):
        first = max(span.start - halo, 0) // step * step
        outer.append(slice(first, min(span.stop + halo, size)))
        core.append(slice(span.start - first, span.stop - first))
    return Tile(tuple(outer), tuple(core), place)


def _counts(shape: tuple[int, ...]) -> list[int]:
    """Tiles along each axis. Cutting the longest side first keeps the halos' share small."""
    largest = TILE_SIDE**2 if len(shape) == 2 else BLOCK_SIDE**3
    counts, sides = [1] * len(shape), list(shape)
    while math.prod(sides) > largest:
        axis = sides.index(max(sides))
        counts[axis] += 1
        sides[axis] = math.ceil(shape[axis] / counts[axis])
    return counts
