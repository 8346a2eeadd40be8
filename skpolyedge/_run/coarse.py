"""The edges of an image's bins, which `scale=None` takes where they are the better."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.fit import Fit
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._nn.scales import COARSE
from skpolyedge._noise import without_outliers
from skpolyedge._run.shipped import Edges, Shipped
from skpolyedge._run.tiles import Halo, Place, Tile, tiles
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.solve import solve


@dataclass
class Bins:
    """The maps of one image's bins. They are made once, when the first tile has been predicted."""

    image: Image
    noise: Noise
    options: ModelOptions
    predictor: Any
    maps: Floats | None = None

    def combined(self, fit: Fit, tile: Tile, threads: Threads) -> Fit:
        def values(place: Place) -> Floats:
            if place == tile.outer:
                return fit.observed.astype(float, copy=False)
            part = self.image.part(*place)
            return without_outliers(part, self.options, self.noise.part(*place))[0]

        if self.maps is None:
            whole = self.image.shape, self.noise, self.options
            self.maps = coarse_edges(values, *whole, threads, self.predictor)
        maps = self.predictor.with_bins(fit.probability, self.maps[bins_of(tile.outer)])
        return replace(fit, probability=maps)


def bins_of(place: Iterable[slice]) -> Place:
    """The bins that start there."""
    return tuple(slice(math.ceil(s.start / COARSE), math.ceil(s.stop / COARSE)) for s in place)


def coarse_edges(
    values: Callable[[Place], Floats],
    shape: tuple[int, ...],
    noise: Noise,
    options: ModelOptions,
    threads: Threads,
    predictor: Shipped = Edges(),  # noqa: B008
) -> Floats:
    """The maps of the bins. `values` gives a part of the image, rid of its outliers."""
    means, noise = _binned(values, shape, noise)
    result = None
    for tile in tiles(means.shape[:2], Halo.to_solve(), False, whole=False):
        found = predictor.maps(solve(means[tile.outer], options, noise.part(*tile.outer), threads))
        if result is None:
            result = np.empty(means.shape[:2] + found.shape[2:], np.float32)
        result[tile.place] = found[tile.core]
    assert result is not None
    return result


def _binned(
    values: Callable[[Place], Floats], shape: tuple[int, ...], noise: Noise
) -> tuple[Floats, Noise]:
    means = np.empty((*(math.ceil(size / COARSE) for size in shape[:2]), shape[2]))
    levels, binning = np.ones(means.shape, np.float32), Binning((COARSE, COARSE))
    for tile in tiles(shape[:2], Halo.to_solve(), False, whole=False):
        part, its_noise = binning.binned(values(tile.outer), noise.part(*tile.outer))
        means[bins_of(tile.place)] = part[bins_of(tile.core)]
        if its_noise.position:
            levels[bins_of(tile.place)] = its_noise.position()[bins_of(tile.core)]
    return means, replace(its_noise, position=PositionMap(levels) if (levels != 1).any() else None)
