"""The steps for a signal, which is held as one row."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skpolyedge import _edges
from skpolyedge._input.image import Image
from skpolyedge._input.options import EdgeOptions, ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.fit import Fit, Solution
from skpolyedge._model.noise import Noise
from skpolyedge._noise import noise_of
from skpolyedge._signals.pieces import refit_pieces
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def measure_noise(signal: Image, sigma: tuple[float, ...] | None) -> Noise:
    return noise_of(signal, sigma)


def restore(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    solution = solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=True)
    if not options.refits:
        return solution
    assert noise is not None
    fit = refit_pieces(solution.fit(options.polynomials, noise, options.smoothing))
    return replace(solution, denoised=fit.denoised, maps=fit.maps)


def strength(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    return _edges.strength(options, fit, threads)


def probability(options: EdgeOptions, fit: Fit, threads: Threads) -> Floats:
    return _edges.probability(options, fit, threads)


def grades(options: EdgeOptions, fit: Fit, threads: Threads) -> NDArray[np.uint8]:
    return _edges.grades(options, fit, threads)
