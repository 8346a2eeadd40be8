"""The steps that restore one tile of an image."""

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.fit import Solution
from skpolyedge._model.noise import Noise
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve


def restore_image(
    tile: Image, options: ModelOptions, noise: Noise | None, threads: Threads, *, keep_maps: bool
) -> Solution:
    return solve(tile.floats(), tile.dtype, options, noise, threads, keep_maps=keep_maps)
