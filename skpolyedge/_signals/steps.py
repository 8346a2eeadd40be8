"""The steps for a signal, which is held as one row."""

from dataclasses import replace

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._signals.pieces import refit_pieces
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def restore(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    solution = solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=True)
    if not options.refits:
        return solution
    assert noise is not None
    fit = refit_pieces(solution.fit(options.polynomials, noise, options.smoothing))
    return replace(solution, denoised=fit.denoised, maps=fit.maps)
