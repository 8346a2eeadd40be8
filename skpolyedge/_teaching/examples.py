"""The caller's images and drawings, and a survey of them whose size does not grow with theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from skpolyedge._input.image import is_dask
from skpolyedge._model.arrays import Floats
from skpolyedge._run.tiles import Place
from skpolyedge._teaching import drawings
from skpolyedge._teaching.components import choose_components
from skpolyedge._teaching.preprocessor import Noises, Preprocessor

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
    components: Floats
    _noises: dict[int, Noises] = field(default_factory=dict)

    @classmethod
    def check(
        cls,
        images: Sequence[Any],
        drawn: Sequence[Any],
        target: str,
        components: Floats | None = None,
    ) -> Self:
        """Settle the target, and refuse drawings from which nothing could be learned.

        The principal `components` of the channels are chosen here, unless they are given.
        """
        drawn = drawings.read_drawings(drawn, target)
        marked = [
            i for i, drawing in enumerate(drawn) if drawings.parts(in_memory(drawing))[0].any()
        ]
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
        if components is None and len(images) and images[0].shape[-1] > 1:
            # Scribbles show no edges, so there every gradient counts.
            components = choose_components(
                (
                    in_memory(images[piece.index])[piece.place],
                    drawings.edge_pixels(piece.drawing, target) | (target == "scribbles"),
                )
                for piece in pieces
            )
        return cls(
            images, drawn, target, pieces, np.ones((1, 1)) if components is None else components
        )

    def preprocessor(self, scale: float) -> Preprocessor:
        return Preprocessor(self.components, scale)

    def noises(self, index: int) -> Noises:
        if index not in self._noises:
            self._noises[index] = self.preprocessor(1).measure(self.image(index))
        return self._noises[index]

    def image(self, index: int) -> Any:
        return in_memory(self.images[index])

    def drawing(self, index: int) -> Any:
        return in_memory(self.drawings[index])

    @cached_property
    def has_background(self) -> bool:
        if self.target == "scribbles":
            return True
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
