"""The caller's images and drawings, and a survey of them whose size does not grow with theirs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skpolyedge._input.image import is_dask
from skpolyedge._teaching import drawings
from skpolyedge._teaching.preprocessor import Place

_MOST_PIECES, _MOST_PIXELS = 16, 4e6


@dataclass(frozen=True)
class Piece:
    """A part of one drawing."""

    index: int
    place: Place
    drawing: Any


@dataclass(frozen=True)
class Examples:
    """Images ``(row, column, channel)`` and their drawings. Lazy ones are read one at a time."""

    images: Sequence[Any]
    drawings: Sequence[Any]
    target: str
    pieces: list[Piece]  # A few that have edges.

    @classmethod
    def check(cls, images: Sequence[Any], drawn: Sequence[Any], target: str) -> Self:
        """Settle the target, and refuse drawings from which nothing could be learned."""
        marked = []
        for index in range(len(drawn)):
            drawings.check_drawing(drawing := in_memory(drawn[index]), f"y[{index}]")
            if drawings.edge_pixels(drawing, "edges").any():
                marked.append(index)
        if not marked:
            raise ValueError(
                "y is empty: every pixel of every drawing is 0 or masked. Draw at least one line "
                "or object."
            )
        if not (pieces := _survey(drawn, marked)):
            raise ValueError(
                "y has no outline: all that is drawn has one value. Leave some background, or a "
                "neighbouring object, unmasked beside each line or object."
            )
        target = drawings.choose_target([piece.drawing for piece in pieces], target)
        return cls(images, drawn, target, pieces)

    def image(self, index: int) -> Any:
        return in_memory(self.images[index])

    def drawing(self, index: int) -> Any:
        return in_memory(self.drawings[index])

    @property
    def has_background(self) -> bool:
        parts = (drawings.parts(piece.drawing) for piece in self.pieces)
        return self.target == "objects" and any(not v[is_drawn].all() for v, is_drawn in parts)


def in_memory(array: Any) -> Any:
    return array.compute() if is_dask(array) else array


def _survey(drawn: Sequence[Any], indices: list[int]) -> list[Piece]:
    # Steps of the golden ratio spread the first few over the whole list.
    order = np.argsort(np.arange(len(indices)) * (5**0.5 - 1) / 2 % 1)
    pieces: list[Piece] = []
    for index in np.take(indices, order).tolist():
        drawing = in_memory(drawn[index])
        if (outlines := drawings.edge_pixels(drawing, "objects")).any():
            place = drawings.busiest_place(outlines)
            pieces.append(Piece(index, place, drawing[place].copy()))
        if len(pieces) == _MOST_PIECES or sum(p.drawing.size for p in pieces) > _MOST_PIXELS:
            break
    return pieces
