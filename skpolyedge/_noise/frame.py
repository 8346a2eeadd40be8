"""Where in the image the survey's blocks lie, and how to average over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.bands import BLOCK, QUARTER
from skpolyedge._noise.survey import PATCH, Starts

_MOST_POINTS = 64  # Of a map, along an axis.


@dataclass(frozen=True)
class Frame:
    """The survey's blocks, and the regular grid on which maps are given."""

    shape: tuple[int, ...]
    starts: Starts

    @cached_property
    def centres(self) -> list[Floats]:
        lines = [first.astype(float) for first in self.starts]
        for axis in -2, -1:
            last = min(PATCH, self.shape[axis]) - QUARTER
            inside = np.array([0, BLOCK, last, last + BLOCK]) + (BLOCK - 1) / 2
            lines[axis] = (lines[axis][:, None] + inside).ravel()
        return lines

    @cached_property
    def points(self) -> list[Floats]:
        return [np.linspace(0, n - 1, min(n // BLOCK + 2, _MOST_POINTS)) for n in self.shape]

    def places(self) -> tuple[Floats, ...]:
        """For each axis, where its pixels lie in the grid."""
        pairs = zip(self.points, self.shape, strict=True)
        return tuple(np.linspace(0, len(line) - 1, size, dtype=np.float32) for line, size in pairs)

    def arranged(self, blocks: NDArray[Any]) -> NDArray[Any]:
        """A number for each block, from the order of `Bands` to that of the image."""
        split = blocks.reshape(-1, len(self.starts[-1]), 2, 2, 2, 2)
        return split.transpose(0, 2, 4, 1, 3, 5).reshape([len(line) for line in self.centres])

    def listed(self, arranged: Floats) -> Floats:
        """The inverse of `arranged`."""
        split = arranged.reshape(-1, 2, 2, len(self.starts[-1]), 2, 2)
        return split.transpose(0, 3, 1, 4, 2, 5).reshape(-1, 4)

    def widths(self, least: float) -> tuple[list[float], list[float]]:
        """For each axis, a narrow blur that still bridges the patches, and a wide one."""
        pairs = zip(self.shape, self.centres, strict=True)
        narrow = [max(least, size / len(line) / 2) for size, line in pairs]
        return narrow, [max(3 * w, size / 8) for w, size in zip(narrow, self.shape, strict=True)]

    def kernels(self, targets: list[Floats], widths: list[float]) -> list[Floats]:
        """For each axis, Gaussian weights from the blocks to the targets."""
        kernels = []
        for target, centres, width in zip(targets, self.centres, widths, strict=True):
            squares = np.subtract.outer(target, centres) ** 2 / (2 * width**2)
            weights = np.exp(-np.minimum(squares - squares.min(1, keepdims=True), 60))
            kernels.append(weights / weights.sum(1, keepdims=True))
        return kernels
