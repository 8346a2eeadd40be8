"""Make lines one pixel wide without breaking them, by removing their spare pixels."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel

Roles = NDArray[np.uint8]

#: What a pixel is to a line: part of its crest, or kept only if it carries an end to another line.
CREST, LINK = 1, 2
_REACH = 3  # Of the links from an end. Others would be rungs between parallel lines.
_SHORTEST = 8  # Of a line that gets links. Linking shorter ones would make a mesh of any texture.
# Bit k of a neighbourhood's code is the k-th of these, which go round the pixel.
_NEIGHBOURS = np.array([(0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)])


def thinned(roles: NDArray[Any], strength: Floats) -> NDArray[np.bool_]:
    """The lines, 8-connected and without staircases. The least `strength` (≥ 0) goes first."""
    offered = np.pad(roles.astype(np.uint8), _REACH)
    width, lines = offered.shape[1], (offered == CREST).view(np.uint8).ravel()
    offsets = _NEIGHBOURS @ (width, 1)

    def weakest_first(places: NDArray[Any]) -> NDArray[Any]:
        rows, columns = np.divmod(places - _REACH * (width + 1), width)
        # Positive floats sort as their bits do, and the position settles ties alike in every tile.
        bits = strength[rows, columns].astype(np.float32).view(np.int32).astype(np.int64)
        return np.sort(bits << 32 | places) & (2**32 - 1)

    maxima = weakest_first(np.flatnonzero(lines.view(bool)))
    _remove(lines, maxima, offsets, _spare())
    _add_links(lines, offered.ravel(), maxima, offsets, width)
    if len(links := np.flatnonzero(lines == LINK)):
        _remove(lines, weakest_first(links), offsets, _spare())
        _remove(lines, np.concatenate([links, maxima]), offsets, _spare())
    return lines.reshape(offered.shape)[_REACH:-_REACH, _REACH:-_REACH] != 0


@cache
def _spare() -> NDArray[np.bool_]:
    """For each role and neighbourhood, whether the pixel may go."""
    near = np.arange(256)[:, None] >> np.arange(8) & 1 == 1
    sides, corners = near[:, ::2], near[:, 1::2]
    next_sides = np.roll(sides, -1, 1)
    # Yokoi's connectivity number: at 1, removing the pixel joins or parts nothing.
    connections = np.sum(~sides & (corners | next_sides), 1)
    spare = np.zeros((3, 256), bool)
    spare[CREST] = (connections == 1) & (sides & next_sides).any(1)  # A corner, and never an end.
    spare[LINK] = (connections == 1) | ~(sides | corners).any(1)
    return spare


@kernel
def _add_links(
    lines: Roles, offered: Roles, maxima: NDArray[Any], offsets: NDArray[Any], width: int
) -> None:
    for place in maxima:
        if lines[place] == CREST and _ends_a_line(lines, place, offsets):
            for row in range(place - _REACH * width, place + (_REACH + 1) * width, width):
                for near in range(row - _REACH, row + _REACH + 1):
                    if offered[near] == LINK:
                        lines[near] = LINK


def _ends_a_line(lines: Roles, place: int, offsets: NDArray[Any]) -> bool:
    """Whether one unbranched line that is long enough leads away from `place`."""
    previous = -1
    for _ in range(_SHORTEST - 1):
        count, onward = 0, -1
        for offset in offsets:
            if lines[place + offset] == CREST and place + offset != previous:
                count, onward = count + 1, place + offset
        if count != 1:
            return False
        previous, place = place, onward
    return True


@kernel
def _remove(
    lines: Roles, order: NDArray[Any], offsets: NDArray[Any], spare: NDArray[np.bool_]
) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for place in order:
            if lines[place]:
                code = 0
                for bit in range(8):
                    code |= (lines[place + offsets[bit]] != 0) << bit
                if spare[lines[place], code]:
                    lines[place], has_changed = 0, True
