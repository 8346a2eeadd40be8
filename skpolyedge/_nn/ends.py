"""The network's stems and heads, between the pixels and squares of 2 × 2 of them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._nn.features import NUM_OUTPUTS
from skpolyedge._nn.layers import Activations, Singles, first_only, with_bias
from skpolyedge._nn.products import PIXELS, compile_terms
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.scalar import kernel
from skpolyedge._simd.threads import Threads

_STRIP_SIZE = 2**16  # So many of a head's outputs stay in the cache.
_LANES = 8  # For a pixel's outputs, so that those of a square fill whole registers.


class Stem:
    def __init__(self, weight: NDArray[Any], bias: NDArray[Any], fields: Sequence[int]) -> None:
        """`fields` is the number of features in each source but the last."""
        self._channels = len(bias)
        self._weights = []
        square = weight.reshape(len(bias), 2, 2, -1).transpose(2, 1, 3, 0)
        for index, part in enumerate(np.split(square, np.cumsum(fields, dtype=int), 2)):
            # The features of two rows follow one another, so one product takes a square's column.
            biases = first_only(bias * (index == 0), 2)
            both, upper = part.reshape(2, -1, len(bias)), part[:, 0]
            self._weights.append((with_bias(both, biases), with_bias(upper, biases)))

    def __call__(self, sources: Sequence[Planes]) -> Activations:
        height, width, threads = sources[0].height, sources[0].width, sources[0].threads
        result = Activations((height + 1) // 2, (width + 1) // 2, self._channels, threads)
        run = compile_terms(self._channels)
        for source in sources:
            source.array[..., PAD - 1] = source.array[..., PAD + width] = 0

        def band(first: int, last: int, _: Threads) -> None:
            for index, (source, (both, upper)) in enumerate(
                zip(sources, self._weights, strict=True)
            ):
                arrays, line = (result.array, source.array), source.array[0].size
                steps = result.line, result.channels, 2 * line, 2, source.array.shape[3]
                terms = np.array([(result.start, PAD + j, index + j) for j in range(2)])
                run((*arrays, both), terms, steps, first, min(last, height // 2), result.width)
                # With an odd height, the last squares have no lower half.
                run((*arrays, upper), terms, steps, height // 2, last, result.width)

        result.over_rows(band, result.height)
        result.clear_border()
        return result


class Head:
    """Gives each pixel a few logits. The rows of `weight` are ``(pixel of the square, output)``."""

    def __init__(self, weight: NDArray[Any], bias: NDArray[Any]) -> None:
        self._outputs, self._lanes = len(bias) // 4, math.ceil(len(bias) / WIDTH) * WIDTH
        spare = [(0, 0), (0, self._lanes - len(bias))]
        self._weights = with_bias(np.pad(weight.T, spare)[None], np.pad(bias[None], spare))

    def __call__(self, x: Activations, sources: Sequence[Planes]) -> Singles:
        result = np.empty((self._outputs, x.height, 2, x.width, 2), np.float32)

        def spread(strip: Singles, top: int) -> None:
            for lane, (i, j, output) in enumerate(np.ndindex(2, 2, self._outputs)):
                result[output, top : top + len(strip), i, :, j] = strip[:, : x.width, lane]

        self.in_strips(x, spread)
        height, width = sources[0].height, sources[0].width
        return result.reshape(self._outputs, 2 * x.height, -1)[:, :height, :width]

    def in_strips(self, x: Activations, use: Callable[[Singles, int], None]) -> None:
        """Hand `use` the outputs ``(row, column, lane)`` of each strip, and its first row."""
        run, rows = compile_terms(self._lanes), max(1, _STRIP_SIZE // (x.width * self._lanes))

        def band(first: int, last: int, own: Threads) -> None:
            strip = own.scratch.empty((1, rows, x.width + PIXELS, self._lanes), np.float32)
            steps = strip[0, 0].size, self._lanes, x.line, x.channels, 1
            for top in range(first, last, rows):
                count, terms = min(rows, last - top), np.array([(0, x.start + top * x.line, 0)])
                run((strip, x.array, self._weights), terms, steps, 0, count, x.width)
                use(strip[0, :count], top)

        x.over_rows(band, x.height)


class TapHead:
    """Gives each pixel a constant and a weight for each tap, and adds up its correction."""

    def __init__(
        self, weight: NDArray[Any], bias: NDArray[Any], taps: Sequence[Any], *, are_summed: bool
    ) -> None:
        """`taps` has a sequence of (feature, down, right) for each source that is weighted.

        The rows of `weight` are ``(pixel of the square, source, output)``.
        """
        self._taps, self._outputs = np.array(taps), 1 if are_summed else len(taps)
        both = np.column_stack([weight, bias]).reshape(4, len(taps), NUM_OUTPUTS, -1)
        both = np.pad(both, [(0, 0), (0, 0), (0, _LANES - NUM_OUTPUTS), (0, 0)])
        matrices = both.swapaxes(0, 1).reshape(len(taps), 4 * _LANES, -1)
        self._heads = [Head(matrix[:, :-1], matrix[:, -1]) for matrix in matrices]

    def __call__(self, x: Activations, sources: Sequence[Planes]) -> Singles:
        result = np.zeros((self._outputs, sources[0].height, sources[0].width), np.float32)

        def weigh(source: int, strip: Singles, top: int) -> None:
            outputs = strip.reshape(*strip.shape[:2], 4, _LANES)
            rows = result[source % self._outputs, 2 * top : 2 * (top + len(strip))]
            _weigh_taps(outputs, sources[source].array, self._taps[source], 2 * top, rows)

        for source, head in enumerate(self._heads):
            head.in_strips(x, partial(weigh, source))
        return result


@kernel
def _weigh_taps(
    outputs: Singles, features: Singles, taps: NDArray[Any], top: int, strip: Singles
) -> None:
    """`outputs` is ``(row, column, pixel of the square, output)``, for the rows from `top` on."""
    height, width = strip.shape
    sums = np.zeros(width + 1)
    for row in range(height):
        left, right = outputs[row // 2, :, 2 * (row % 2)], outputs[row // 2, :, 2 * (row % 2) + 1]
        for x in range((width + 1) // 2):
            sums[2 * x], sums[2 * x + 1] = left[x, 0], right[x, 0]
        for k in range(len(taps)):
            field, down, across = taps[k]
            if top + row + down >= 0:
                line = features[top + row + down, 0, field, PAD + across :]
                for x in range((width + 1) // 2):
                    sums[2 * x] += left[x, k + 1] * line[2 * x]
                    sums[2 * x + 1] += right[x, k + 1] * line[2 * x + 1]
        for x in range(width):
            strip[row, x] += sums[x]
