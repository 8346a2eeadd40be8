"""The linear map from two neighbours' parameters to the jump between them."""

from collections.abc import Sequence
from dataclasses import dataclass

from skpolyedge._simd.lanes import Lanes, dot

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Difference:
    """The jump between a pixel and a neighbour: ``there @ x[pixel + offset] - here @ x[pixel]``."""

    offset: tuple[int, ...]  # (down, right), and in a volume (slice, down, right).
    here: Matrix
    there: Matrix

    def jump(self, here: Sequence[Lanes], there: Sequence[Lanes]) -> list[Lanes]:
        return [
            dot([-factor for factor in of_here], here, dot(of_there, there))
            for of_here, of_there in zip(self.here, self.there, strict=True)
        ]
