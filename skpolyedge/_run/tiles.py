"""Cut a large image into overlapping tiles, and put the results together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

from tqdm import tqdm

#: Pixels of context that a tile needs for solving, and that reading edges needs beyond those.
SOLVE_HALO, EDGE_HALO = 40, 44
TILE_SIDE = 1100


@dataclass(frozen=True)
class Tile:
    outer: tuple[slice, slice]  # What to compute on,
    core: tuple[slice, slice]  # what to keep of that,
    place: tuple[slice, slice]  # and where it goes in the image.


def tiles(shape: tuple[int, ...], halo: int, verbose: bool, *, whole: bool) -> Iterator[Tile]:
    """Tiles of about equal size that cover `shape`; one if it is small or must stay `whole`."""
    height, width = shape[:2]
    is_small = whole or height * width <= TILE_SIDE**2
    spans = [
        _spans(size, size if is_small else TILE_SIDE**2 // min(other, TILE_SIDE), halo)
        for size, other in ((height, width), (width, height))
    ]
    every = [Tile(*zip(rows, columns, strict=True)) for rows, columns in product(*spans)]
    yield from tqdm(every, unit="tile", leave=False) if verbose else every


def _spans(size: int, longest: int, halo: int) -> list[tuple[slice, slice, slice]]:
    count = math.ceil(size / longest)
    spans = []
    for start, stop in pairwise(size * i // count for i in range(count + 1)):
        first = max(start - halo, 0)
        outer = slice(first, min(stop + halo, size))
        spans.append((outer, slice(start - first, stop - first), slice(start, stop)))
    return spans
