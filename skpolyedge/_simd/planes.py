"""Images as the compiled loops hold them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from skpolyedge._simd.loops import PAD
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.threads import Threads


@dataclass(frozen=True)
class Planes:
    """Several fields for each channel of an image, with the threads that may work on them.

    `array` is ``(row, channel, field, padded column)``. Beyond its border an image is mirrored.
    """

    array: NDArray[Any]
    width: int
    threads: Threads

    @classmethod
    def blank(cls, shape: tuple[int, int, int, int], dtype: DTypeLike, threads: Threads) -> Planes:
        """Zeros of shape ``(row, channel, field, column)``."""
        length = math.ceil(shape[3] / WIDTH) * WIDTH + 2 * PAD
        return cls(threads.scratch.zeros((*shape[:3], length), dtype), shape[3], threads)

    @classmethod
    def of(cls, image: NDArray[Any], dtype: DTypeLike, threads: Threads) -> Planes:
        """One field, from an array ``(row, column, channel)``."""
        height, width, channels = image.shape
        planes = cls.blank((height, channels, 1, width), dtype, threads)
        planes.field(0)[...] = image
        return planes.mirrored()

    def zeros(self, fields: int, *, rows: int | None = None, channels: int | None = None) -> Planes:
        """Zeros that are like these planes unless stated."""
        shape = (rows or self.height, channels or self.channels, fields, self.array.shape[3])
        return Planes(self.threads.scratch.zeros(shape, self.array.dtype), self.width, self.threads)

    def holding(self, image: NDArray[Any]) -> Planes:
        """Planes like these with one field, from an array ``(row, column, channel)``."""
        planes = self.zeros(1, rows=image.shape[0], channels=image.shape[2])
        planes.field(0)[...] = image
        return planes.mirrored()

    def constant(self, values: ArrayLike) -> Planes:
        """Planes that are the same at every pixel, with one value or one for each channel."""
        values = np.atleast_1d(values)
        planes = self.zeros(1, rows=1, channels=len(values))
        planes.array[...] = values[:, None, None]
        return planes

    @property
    def height(self) -> int:
        return self.array.shape[0]

    @property
    def channels(self) -> int:
        return self.array.shape[1]

    @property
    def values(self) -> NDArray[Any]:
        """A view ``(field, row, column, channel)`` without the padding."""
        return self.array[..., PAD : PAD + self.width].transpose(2, 0, 3, 1)

    def field(self, index: int) -> NDArray[Any]:
        """A view ``(row, column, channel)`` of one field."""
        return self.values[index]

    def channel(self, index: int) -> Planes:
        """One channel; planes that have only one give it for all."""
        if self.channels == 1:
            return self
        return Planes(np.ascontiguousarray(self.array[:, [index]]), self.width, self.threads)

    def single(self) -> Planes:
        """In float32."""
        with np.errstate(all="ignore"):  # The padding may hold anything.
            return Planes(self.array.astype(np.float32, copy=False), self.width, self.threads)

    def regrouped(self, fields: int) -> Planes:
        """The same numbers, with `fields` fields to a channel."""
        return Planes(
            self.array.reshape(self.height, -1, fields, self.array.shape[3]),
            self.width,
            self.threads,
        )

    def mirrored(self, rows: slice = slice(None)) -> Planes:
        """Bring the padding up to date, in place."""
        lines = self.array[rows].reshape(-1, self.array.shape[3])
        sources, targets = _mirror_table(self.width, lines.shape[1])
        lines[:, targets] = lines[:, sources]
        return self


@lru_cache(maxsize=64)
def _mirror_table(width: int, length: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    sources = np.pad(np.arange(PAD, PAD + width), (PAD, length - PAD - width), "symmetric")
    targets = np.flatnonzero(sources != np.arange(length))
    return sources[targets], targets
