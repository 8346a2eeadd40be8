"""Bring a part of an image to the working scale, and what is found there back to its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.options import is_real
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.noise import LEAST_NOISE, Noise
from skpolyedge._noise import noise_of, without_outliers
from skpolyedge._run.tiles import Halo, Tile, tile_around
from skpolyedge._teaching.blends import blend
from skpolyedge._teaching.inputs import default_options

Place = tuple[slice, ...]

#: In working pixels: the context that the network heeds, and the grid on which a tile must start.
HALO, _GRID = 96, 16
LARGEST_SCALE = 64


def check_scale(scale: Any) -> float | None:
    if scale is None:
        return None
    if not (is_real(scale) and 1 <= scale <= LARGEST_SCALE):
        raise ValueError(
            f"scale must be None or a number from 1 to {LARGEST_SCALE}; got {scale!r}."
        )
    return float(Binning.for_scale(scale, None, 2).factors[0])


@dataclass(frozen=True)
class Sight:
    """A part of an image, as blends at the working scale."""

    values: Floats  # (row, column, blend), with NaN in holes and at outliers.
    noises: list[Noise]
    is_hole: NDArray[np.bool_]  # At full size.


@dataclass(frozen=True)
class Lens:
    blends: Floats  # (blend, channel)
    scale: float

    @property
    def binning(self) -> Binning:
        return Binning((self.scale, self.scale))

    def noises(self, pixels: Any) -> list[Noise]:
        """Of each blend of a whole image ``(row, column, channel)``."""
        return [noise_of(blend(pixels, shares)) for shares in self.blends]

    def tile(self, place: Place, shape: Sequence[int], halo: int = HALO) -> Tile:
        """With `halo` working pixels round `place`, on the grid of the whole image."""
        step, width = round(_GRID * self.scale), math.ceil(halo * self.scale)
        return tile_around(place, tuple(shape[:2]), Halo((width, width), (step, step)))

    def sight(self, pixels: Any, noises: list[Noise], place: Place) -> Sight:
        """Of `pixels`, which lie at `place` in the image that has these `noises`."""
        planes, seen, is_hole = [], [], np.zeros(pixels.shape[:2], bool)
        for shares, whole in zip(self.blends, noises, strict=True):
            noise = whole.part(*place)
            values, outliers = without_outliers(blend(pixels, shares), default_options(), noise)
            is_hole |= (np.isnan(values) & (outliers is None or bool(noise.fill) or ~outliers))[
                ..., 0
            ]
            if self.scale > 1:
                values, noise = self.binning.binned(values, noise)
            planes.append(values)
            seen.append(noise)
        return Sight(np.concatenate(planes, -1), _on_one_footing(seen), is_hole)

    def enlarged(self, planes: Floats, sight: Sight) -> Floats:
        """Probabilities ``(output, row, column)`` at full size."""
        if self.scale == 1:
            return planes
        shape = sight.is_hole.shape
        return np.stack([self.binning.enlarged(plane, shape) for plane in planes]).clip(0, 1)


def _on_one_footing(noises: list[Noise]) -> list[Noise]:
    """A blend that is constant, as the hue of a grey picture is, has no units of its own."""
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
