"""A volume as the compiled loops hold it: `Planes` whose rows are its slices, stacked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.difference import Difference
from skpolyedge._model.spacing import axis_weights
from skpolyedge._simd.lanes import Lanes, dot
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._volumes.filters import averaging, correlate, gaussian


@dataclass(frozen=True)
class Grid:
    """The shape and the spacing that stacked planes stand for."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...] | None = None

    @property
    def axis_weights(self) -> Floats:
        return axis_weights(self.spacing, self.shape)

    def view(self, planes: Planes) -> Floats:
        """``(field, slice, row, column, channel)``. A constant is broadcast, and read-only."""
        values = planes.values
        if planes.height == 1 < self.shape[0] * self.shape[1]:
            return np.broadcast_to(values[:, None], (len(values), *self.shape, planes.channels))
        return values.reshape(len(values), *self.shape, planes.channels)

    def jumps(self, maps: Planes, difference: Difference, count: int = 1) -> Planes:
        """The jump to the next voxel along an axis in the first `count` maps, the step being first.

        The last voxel along that axis has none, and holds anything.
        """
        next_slice = replace(maps, array=maps.array[self.shape[1] :]) if self.shape[0] > 1 else maps
        return _jump(maps, next_slice, difference=difference, count=count)

    def blur(self, planes: Planes, sigma: float, faces: Sequence[int] = (0, 0, 0)) -> Planes:
        """A blur of `sigma` times the finest spacing. For jumps, `faces` is their offset."""
        axes = zip(self.shape, self.axis_weights, faces, strict=True)
        tables = [averaging(gaussian(sigma * weight), n, n - face) for n, weight, face in axes]
        return self.correlate(planes, tables)

    def correlate(self, planes: Planes, tables: Sequence[Floats]) -> Planes:
        """Filter every field with a table ``(tap, position)`` for each axis."""
        _, channels, fields, length = planes.array.shape
        across = np.pad(tables[2], ((0, 0), (PAD, length - PAD - planes.width)))
        result = correlate(
            planes.array.reshape(*self.shape[:2], -1),
            [*tables[:2], np.tile(across, channels * fields)],
            planes.threads,
        )
        return replace(planes, array=result.reshape(planes.array.shape))


@stencil(fields=lambda difference, count: count)
def _jump(maps: Window, next_slice: Window, *, difference: Difference, count: int) -> list[Lanes]:
    deep, down, right = difference.offset
    fields, neighbour = range(len(difference.here)), next_slice if deep else maps
    return difference.jump([maps(k) for k in fields], [neighbour(k, down, right) for k in fields])[
        :count
    ]


@stencil(fields=1, sum_channels=True)
def squared_norm(jumps: Window, observed: Window, *, count: int) -> list[Lanes]:
    """Of a group: over `count` fields, and over the observed channels."""
    parts = [jumps(k) for k in range(count)]
    return [observed() * dot(parts, parts)]
