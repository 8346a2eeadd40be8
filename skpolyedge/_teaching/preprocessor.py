"""Bring a part of an image to the working scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.image import is_dask
from skpolyedge._input.options import is_real
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.noise import LEAST_NOISE, Noise
from skpolyedge._noise import without_outliers
from skpolyedge._run.kinds import measure
from skpolyedge._run.tiles import Halo, Place, Tile, tile_around
from skpolyedge._teaching.components import projected
from skpolyedge._teaching.features import default_options

#: In working pixels: the context that the network heeds, and the grid on which a tile must start.
HALO, _GRID = 128, 16
LARGEST_SCALE = 64
_ZOOM, _LARGEST_ZOOM = 0.7, 2.0  # Of the usual tile: in working pixels, and at full size.


def check_scale(scale: Any) -> float | None:
    if scale is None:
        return None
    if not (is_real(scale) and 1 <= scale <= LARGEST_SCALE):
        raise ValueError(
            f"scale must be None or a number from 1 to {LARGEST_SCALE}; got {scale!r}."
        )
    return float(Binning.for_scale(scale, None, 2).factors[0])


class Noises(tuple[Noise, ...]):
    """One for each component."""

    @classmethod
    def unless_missing(cls, noises: list[Any]) -> Self | None:
        """A noise is None where the sample of a Dask array's chunks missed what it shows."""
        return cls(noises) if all(noises) else None

    def part(self, *place: slice) -> Self:
        return type(self)(noise.part(*place) for noise in self)

    @property
    def overall_sigma(self) -> float:
        return self[0].overall_sigma


@dataclass(frozen=True)
class Prepared:
    """A part of an image, as components at the working scale."""

    values: Floats  # (row, column, component), with NaN in holes and at outliers.
    noises: list[Noise]
    is_hole: NDArray[np.bool_]  # At full size.


@dataclass(frozen=True)
class Preprocessor:
    components: Floats  # (component, channel)
    scale: float

    @property
    def binning(self) -> Binning:
        return Binning((self.scale, self.scale))

    def measure(self, pixels: Any) -> Any:
        """The `Noises` of a whole image ``(row, column, channel)``; delayed if that is lazy."""
        # A model erases nothing, so rough ground may count as noise, as it did for format 1.
        planes = (projected(pixels, shares) for shares in self.components)
        noises = [measure(plane, cautious=False) for plane in planes]
        if not is_dask(pixels):
            return Noises(noises)
        import dask

        return dask.delayed(Noises.unless_missing, pure=True)(noises)

    def halo(self, width: int = HALO) -> Halo:
        """Of so many working pixels, on the grid of the whole image."""
        step, width = round(_GRID * self.scale), math.ceil(width * self.scale)
        return Halo((width, width), (step, step), min(_ZOOM * self.scale, _LARGEST_ZOOM))

    def tile(self, place: Place, shape: Sequence[int], halo: int = HALO) -> Tile:
        return tile_around(place, tuple(shape[:2]), self.halo(halo))

    def __call__(self, pixels: Any, noises: Noises) -> Prepared:
        planes, seen, is_hole = [], [], np.zeros(pixels.shape[:2], bool)
        for shares, noise in zip(self.components, noises, strict=True):
            values, outliers = without_outliers(projected(pixels, shares), default_options(), noise)
            is_hole |= (np.isnan(values) & (outliers is None or bool(noise.fill) or ~outliers))[
                ..., 0
            ]
            if self.scale > 1:
                values, noise = self.binning.binned(values, noise)
            planes.append(values)
            seen.append(noise)
        return Prepared(np.concatenate(planes, -1), _on_one_footing(seen), is_hole)


def _on_one_footing(noises: list[Noise]) -> list[Noise]:
    """A component that is constant, as the hue of a grey picture is, has no units of its own."""
    is_constant = [noise.spread[0] == 1 and not noise.sigma[0] for noise in noises]
    spreads = [noise.spread for noise, flat in zip(noises, is_constant, strict=True) if not flat]
    contrast = max(spreads, default=np.ones(1))
    return [
        replace(
            noise,
            spread=contrast if flat else noise.spread,
            effective=np.maximum(noise.effective, LEAST_NOISE * contrast * (len(noises) > 1)),
        )
        for noise, flat in zip(noises, is_constant, strict=True)
    ]
