"""The edges of an image's bins, which `scale=None` takes where they are the better."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.noise import Noise, PositionMap
from skpolyedge._model.wanted import Wanted
from skpolyedge._refine.scales import COARSE
from skpolyedge._run.steps import solve_tile
from skpolyedge._run.tiles import Halo, tiles
from skpolyedge._simd.threads import Threads

_LEAST_BINS = 8  # Across an image. Fewer show nothing that its pixels do not.

Place = tuple[slice, ...]


def has_coarse_edges(options: ModelOptions, shape: tuple[int, ...]) -> bool:
    return options.chooses_scale and min(shape[:2]) >= _LEAST_BINS * COARSE


def bins_of(place: Iterable[slice]) -> Place:
    """The bins that start there."""
    return tuple(slice(math.ceil(s.start / COARSE), math.ceil(s.stop / COARSE)) for s in place)


def coarse_edges(
    values: Callable[[Place], Floats],
    shape: tuple[int, ...],
    noise: Noise,
    options: ModelOptions,
    threads: Threads,
) -> Floats:
    """The probability in each bin. `values` gives a part of the image, rid of its outliers."""
    means, noise = _binned(values, shape, noise)
    result = np.empty(means.shape[:2], np.float32)
    for tile in tiles(result.shape, Halo.to_solve(), False, whole=False):
        part = means[tile.outer], means.dtype, options, noise.part(*tile.outer)
        found = solve_tile(*part, threads, Wanted.PROBABILITY).probability
        assert found is not None
        result[tile.place] = found[tile.core]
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
