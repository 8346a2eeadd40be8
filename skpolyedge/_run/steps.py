"""The steps that restore one tile of an image."""

from dataclasses import replace

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._noise import keep_light, noise_of, without_outliers
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def restore_image(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    if noise is None and not options.outliers:
        return solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=keep_maps)
    noise = noise or noise_of(tile, options.sigma)  # With delta, the tile is the whole image.
    values, outliers = without_outliers(tile, options, noise)
    solution = solve(values, tile.dtype, options, noise, threads, keep_maps=keep_maps)
    if options.refits:
        solution = keep_light(solution, noise)
    return replace(solution, outliers=outliers)
