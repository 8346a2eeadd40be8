"""Go between the image's units and the solver's, in one pass over the pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel


@dataclass(frozen=True)
class Units:
    """The solver sees ``rotation @ ((pixel - offset) / scale) * gain``."""

    offset: Floats
    scale: Floats
    rotation: Floats | None = None
    gain: Floats | float = 1.0

    def inward(self, values: Floats, out: Floats | None = None) -> Floats:
        """Of ``(..., channel)``; `out`, if given, is ``(row, column, channel)``."""
        result = np.empty(values.shape) if out is None else out
        matrix = (self._rotation.T * self.gain).T / self.scale
        matrix = np.ascontiguousarray(matrix)
        _affine(as_rows(values), self.offset, matrix, 0 * self.offset, as_rows(result))
        return result

    def outward(self, values: Floats, out: Floats, *, is_level: bool) -> None:
        """Write to `out` in the image's units. A level takes the offset; a slope does not."""
        matrix = self._rotation.T / self.gain * self.scale[:, None]
        after = self.offset * is_level
        _affine(as_rows(values), 0 * after, np.ascontiguousarray(matrix), after, as_rows(out))

    @property
    def _rotation(self) -> Floats:
        return np.eye(len(self.scale)) if self.rotation is None else self.rotation


def as_rows(values: NDArray[Any]) -> NDArray[Any]:
    """``(row, column, channel)``, with the slices of a volume one below another."""
    return values if values.ndim == 3 else values.reshape(-1, *values.shape[-2:])


@kernel
def _affine(values: Floats, before: Floats, matrix: Floats, after: Floats, out: Floats) -> None:
    """``matrix @ (pixel - before) + after``. A zero in the matrix keeps NaN from spreading."""
    height, width, channels = values.shape
    lines, total = np.zeros((channels, width)), np.zeros(width)
    for i in range(height):
        for c in range(channels):
            line, shift = lines[c], before[c]
            for j in range(width):
                line[j] = values[i, j, c] - shift
        for k in range(channels):
            total[:] = 0
            for c in range(channels):
                line, factor = lines[c], matrix[k, c]
                if factor != 0:
                    for j in range(width):
                        total[j] += factor * line[j]
            shift = after[k]
            for j in range(width):
                out[i, j, k] = total[j] + shift
