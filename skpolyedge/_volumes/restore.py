"""Solve one block of a volume, and finish it."""

import numpy as np

from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._model.wanted import Wanted
from skpolyedge._refine import refine_volume
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import denoised_image, parameter_maps
from skpolyedge._volumes.solve import solve_volume


def solve_block(
    values: Floats,
    dtype: np.dtype,
    options: ModelOptions,
    noise: Noise,
    threads: Threads,
    wanted: Wanted,
) -> Solution:
    solved = solve_volume(values, options, noise, threads)
    probability, shape = None, values.shape[:-1]
    if options.refine:
        probability = refine_volume(noise, options, wanted, solved.maps, solved.problem, shape)

    rows = values.reshape(-1, *values.shape[2:])
    denoised, maps = denoised_image(solved.maps, solved.problem, rows, dtype), None
    if Wanted.MAPS in wanted:
        maps = parameter_maps(solved.maps, solved.problem, denoised).reshape(-1, *values.shape)
    denoised = denoised.reshape(values.shape)
    return Solution(values, denoised, maps, solved.num_iter, solved.residual, probability)
