"""A solution as the edge and segment code reads it, whole or one tile at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads


@dataclass(frozen=True)
class Fit:
    """Arrays are ``(row, column, channel)`` in the image's units; `maps` has one axis before."""

    observed: Floats  # NaN where data are missing.
    denoised: Floats
    maps: Floats
    map_unit: float  # Brings the maps to the image's units; see `Basis.unit`.
    basis: Basis
    noise: Noise
    smoothing: float

    def part(self, rows: slice, columns: slice) -> Fit:
        return replace(
            self,
            observed=self.observed[rows, columns],
            denoised=self.denoised[rows, columns],
            maps=self.maps[:, rows, columns],
        )

    @property
    def holes(self) -> NDArray[np.bool_]:
        """The pixels that have no data in any channel."""
        return np.all(np.isnan(self.observed), axis=-1)

    def noise_level(self) -> Floats:
        """The effective noise, in an array that broadcasts to the image."""
        if self.noise.is_even:
            return self.noise.scale[None, None]
        return self.noise.scale * self.noise.relative(self.denoised)

    def planes(self, maps: Floats, unit: Floats | float, dtype: Any, threads: Threads) -> Planes:
        """`maps` in multiples of `unit`, less the offset in the first so that float32 will do."""
        fields, height, width, channels = maps.shape
        planes = Planes.blank((height, channels, fields, width), dtype, threads)

        def band(rows: slice, _: Threads) -> None:
            np.divide(maps[0, rows] - maps[0, 0, 0], unit, out=planes.values[0, rows])
            np.divide(maps[1:, rows], unit, out=planes.values[1:, rows])
            planes.mirrored(rows)

        threads.over_rows(band, height, width)
        return planes
