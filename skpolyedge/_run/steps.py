"""The steps that restore one tile of an image, or one block of a volume."""

from dataclasses import replace
from functools import partial

import numpy as np

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.binning import Binning
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._noise import keep_light, noise_of, without_outliers
from skpolyedge._refine import refine_image
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve
from skpolyedge._volumes import solve_block


def restore(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, wanted: Wanted
) -> Solution:
    if noise is None and not options.outliers and options.ndim == 2:
        keep_maps = Wanted.MAPS in wanted
        return solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=keep_maps)
    noise = noise or noise_of(tile, options.sigma)  # With delta, the tile is the whole image.
    values, outliers = without_outliers(tile, options, noise)
    solution = _solve_at_scale(values, tile.dtype, options, noise, threads, wanted)
    if options.refits and Wanted.DENOISED in wanted:
        solution = keep_light(solution, noise)
    return replace(solution, outliers=outliers)


def read_again(fit: Fit, options: ModelOptions, threads: Threads) -> Floats:
    """The probability of an edge, from the data that a solution keeps."""
    values, wanted = fit.observed.astype(float), Wanted.PROBABILITY
    solution = _solve_at_scale(values, fit.observed.dtype, options, fit.noise, threads, wanted)
    assert solution.probability is not None
    return solution.probability


def _solve_at_scale(
    values: Floats,
    dtype: np.dtype,
    options: ModelOptions,
    noise: Noise,
    threads: Threads,
    wanted: Wanted,
) -> Solution:
    solver = solve_block if options.ndim == 3 else solve_tile
    if options.scale == 1 or Wanted.PROBABILITY not in wanted:
        return solver(values, dtype, options, noise, threads, wanted)
    binning, shape = Binning.for_scale(options.scale, options.spacing, options.ndim), values.shape
    means, their_noise = binning.binned(values, noise)
    their_options = replace(options, spacing=binning.spacing(options.spacing))
    coarse = solver(means, dtype, their_options, their_noise, threads, Wanted.PROBABILITY)
    assert coarse.probability is not None
    if rest := wanted & ~Wanted.PROBABILITY:
        fine = solver(values, dtype, options, noise, threads, rest)
    else:
        fine = replace(
            coarse, observed=values, denoised=binning.enlarged(coarse.denoised, shape[:-1])
        )
    return replace(fine, probability=binning.enlarged(coarse.probability, shape[:-1]).clip(0, 1))


def solve_tile(
    values: Floats,
    dtype: np.dtype,
    options: ModelOptions,
    noise: Noise,
    threads: Threads,
    wanted: Wanted,
) -> Solution:
    finish = partial(refine_image, noise, options.smoothing, wanted) if options.refine else None
    keep_maps = Wanted.MAPS in wanted
    return solve(values, dtype, options, noise, threads, keep_maps=keep_maps, finish=finish)
