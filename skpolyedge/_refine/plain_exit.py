"""A last layer that gives each pixel a few logits, from the activations of its square of 2 × 2."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._refine.layers import Activations, Singles, with_bias
from skpolyedge._refine.products import PIXELS, compile_terms
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.threads import Threads

_STRIP_PIXELS = 8192  # Of activations. The outputs for so many stay in the cache.


class PlainExit:
    def __init__(self, weight: NDArray[Any], bias: NDArray[Any]) -> None:
        """The rows of `weight` are ``(pixel of the square, output)``."""
        self._outputs, self._lanes = len(bias) // 4, math.ceil(len(bias) / WIDTH) * WIDTH
        spare = [(0, 0), (0, self._lanes - len(bias))]
        self._weights = with_bias(np.pad(weight.T, spare)[None], np.pad(bias[None], spare))

    def __call__(self, x: Activations, shape: tuple[int, int]) -> Singles:
        """``(output, row, column)``, for an image of `shape`."""
        result = np.empty((self._outputs, x.height, 2, x.width, 2), np.float32)
        run, rows = compile_terms(self._lanes), max(1, _STRIP_PIXELS // x.width)

        def band(first: int, last: int, own: Threads) -> None:
            strip = own.scratch.empty((1, rows, x.width + PIXELS, self._lanes), np.float32)
            steps = strip[0, 0].size, self._lanes, x.line, x.channels, 1
            for top in range(first, last, rows):
                count, terms = min(rows, last - top), np.array([(0, x.start + top * x.line, 0)])
                run((strip, x.array, self._weights), terms, steps, 0, count, x.width)
                for lane, (i, j, output) in enumerate(np.ndindex(2, 2, self._outputs)):
                    result[output, top : top + count, i, :, j] = strip[0, :count, : x.width, lane]

        x.over_rows(band, x.height)
        return result.reshape(self._outputs, 2 * x.height, -1)[:, : shape[0], : shape[1]]
