"""The steps that restore one block of a volume."""

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._noise import keep_light, noise_of, without_outliers
from skpolyedge._refine import refine_volume
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import denoised_image, parameter_maps
from skpolyedge._volumes.solve import solve_volume


def restore(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    noise = noise or noise_of(tile, options.sigma)  # With delta, the block is the whole volume.
    values, outliers = without_outliers(tile, options, noise)
    solved = solve_volume(values, options, noise, threads)
    probability = None
    if options.refine:
        shape = values.shape[:-1]
        probability = refine_volume(noise, options.smoothing, solved.maps, solved.problem, shape)

    rows = values.reshape(-1, *values.shape[2:])
    denoised, maps = denoised_image(solved.maps, solved.problem, rows, tile.dtype), None
    if keep_maps:
        maps = parameter_maps(solved.maps, solved.problem, denoised).reshape(-1, *values.shape)
    denoised = denoised.reshape(values.shape)
    solution = Solution(
        values, denoised, maps, solved.num_iter, solved.residual, probability, outliers
    )
    return keep_light(solution, noise) if options.refits else solution
