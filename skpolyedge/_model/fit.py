"""A solution as the edge and segment code reads it, whole or one tile at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import Basis
from skpolyedge._model.binning import Binning
from skpolyedge._model.noise import Noise
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads


@dataclass(frozen=True)
class Solution:
    """What the steps make of one tile. Arrays are as in `Fit`."""

    observed: Floats
    denoised: Floats
    maps: Floats | None  # None unless they were asked for.
    num_iter: int
    residual: float
    probability: Floats | None = None
    outliers: NDArray[np.bool_] | None = None

    def fit(self, basis: Basis, noise: Noise, smoothing: float) -> Fit:
        return Fit(
            self.observed.astype(self.denoised.dtype, copy=False),
            self.denoised,
            self.denoised[None] if self.maps is None else self.maps,
            basis.unit(*self.denoised.shape[:-1]),
            basis,
            noise,
            smoothing,
            self.probability,
            self.outliers,
            num_iter=self.num_iter,
            residual=self.residual,
        )


@dataclass(frozen=True)
class Fit:
    """Arrays are ``(*pixel axes, channel)`` in the image's units; `maps` has one axis before."""

    observed: Floats  # NaN where data are missing, and at outliers.
    denoised: Floats
    maps: Floats  # Only the first, unless the others were wanted.
    map_unit: float  # Brings the maps to the image's units; see `Basis.unit`.
    basis: Basis
    noise: Noise
    smoothing: float
    probability: Floats | None = None  # A network's maps. Several lie along a last axis.
    outliers: NDArray[np.bool_] | None = None  # None if there are none.
    spacing: tuple[float, ...] | None = None
    scale: float = 1.0  # The pixels that counted as one where the probability was found.
    num_iter: int = 0
    residual: float = 0.0

    def part(self, *place: slice) -> Fit:
        return replace(
            self,
            observed=self.observed[place],
            denoised=self.denoised[place],
            maps=self.maps[:, *place],
            noise=self.noise.part(*place),
            probability=None if self.probability is None else self.probability[place],
            outliers=None if self.outliers is None else self.outliers[place],
        )

    @property
    def holes(self) -> NDArray[np.bool_]:
        """The pixels for which the caller gave no data in any channel."""
        missing = np.isnan(self.observed)
        if self.outliers is not None and not self.noise.fill:
            missing &= ~self.outliers
        # np.all is slow on a short axis.
        return reduce(np.logical_and, np.moveaxis(missing, -1, 0))

    def at_its_scale(self, image: Floats) -> Floats:
        """`image` without the detail that is finer than `scale`."""
        binning = Binning.for_scale(self.scale, self.spacing, image.ndim - 1)
        return binning.enlarged(binning.shrunk(image), image.shape[:-1])

    def noise_level(self) -> Floats:
        """The effective noise, in an array that broadcasts to the image."""
        if self.noise.is_even:
            return self.noise.scale.reshape(*[1] * (self.denoised.ndim - 1), -1)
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
