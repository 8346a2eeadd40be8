"""The steps that restore one tile of an image."""

from dataclasses import replace
from functools import partial

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._noise import keep_light, noise_of, without_outliers
from skpolyedge._refine import refine_image
from skpolyedge._run.binning import with_binned_edges
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def restore_image(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    if noise is None and not options.outliers:
        return solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=keep_maps)
    noise = noise or noise_of(tile, options.sigma)  # With delta, the tile is the whole image.
    values, outliers = without_outliers(tile, options, noise)

    def restore(values: Floats, noise: Noise, keep_maps: bool = False) -> Solution:
        finish = partial(refine_image, noise, options.smoothing) if options.refine else None
        return solve(
            values, tile.dtype, options, noise, threads, keep_maps=keep_maps, finish=finish
        )

    solution = restore(values, noise, keep_maps)
    if options.refine and keep_maps:  # Without the maps, no edges will be read.
        solution = replace(solution, probability=with_binned_edges(solution, noise, restore))
    if options.refits:
        solution = keep_light(solution, noise)
    return replace(solution, outliers=outliers)
