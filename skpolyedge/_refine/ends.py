"""The network's first and last layers, between the pixels and squares of 2 × 2 of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._refine.features import NUM_OUTPUTS
from skpolyedge._refine.layers import Activations, Singles, first_only, with_bias
from skpolyedge._refine.products import PIXELS, compile_terms
from skpolyedge._simd.loops import PAD
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.scalar import kernel
from skpolyedge._simd.threads import Threads

_STRIP_PIXELS = 2048  # Of activations. The last layer's outputs for so many stay in the cache.


class Entrance:
    def __init__(self, weight: NDArray[Any], bias: NDArray[Any], fields: Sequence[int]) -> None:
        """`fields` is the number of features in each source."""
        self._channels = len(bias)
        self._weights = []
        square = weight.reshape(len(bias), 2, 2, -1).transpose(2, 1, 3, 0)
        for index, part in enumerate(np.split(square, np.cumsum(fields)[:-1], 2)):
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


class Exit:
    def __init__(self, weight: NDArray[Any], bias: NDArray[Any], taps: Sequence[Any]) -> None:
        """`taps` has a sequence of (feature, down, right) for each source that is weighted."""
        self._taps = np.array(taps)
        matrices = weight.reshape(4, len(taps), NUM_OUTPUTS, -1).transpose(1, 3, 0, 2)
        biases = bias.reshape(4, len(taps), NUM_OUTPUTS).swapaxes(0, 1)
        self._weights = [
            with_bias(matrix.reshape(1, len(matrix), -1), offsets.reshape(1, -1))
            for matrix, offsets in zip(matrices, biases, strict=True)
        ]

    def __call__(
        self,
        x: Activations,
        sources: Sequence[Planes],
        logit: Singles,
        corrections: Sequence[Singles],
    ) -> None:
        run, rows = compile_terms(4 * NUM_OUTPUTS), max(1, _STRIP_PIXELS // x.width)

        def band(first: int, last: int, own: Threads) -> None:
            outputs = own.scratch.empty((rows, x.width + PIXELS, 4, NUM_OUTPUTS), np.float32)
            steps = outputs[0].size, 4 * NUM_OUTPUTS, x.line, x.channels, 1
            for top in range(first, last, rows):
                count, terms = min(rows, last - top), np.array([(0, x.start + top * x.line, 0)])
                for i in reversed(range(len(corrections))):  # The logit of the first is what stays.
                    run((outputs, x.array, self._weights[i]), terms, steps, 0, count, x.width)
                    strip = 2 * top, min(2 * (top + count), len(logit))
                    _weigh_taps(
                        outputs, sources[i].array, self._taps[i], strip, logit, corrections[i]
                    )

        x.over_rows(band, x.height)


@kernel
def _weigh_taps(
    outputs: Singles,
    features: Singles,
    taps: NDArray[Any],
    strip: tuple[int, int],
    logit: Singles,
    correction: Singles,
) -> None:
    """`outputs` is ``(row, column, pixel of the square, output)``, for a strip of rows."""
    width = logit.shape[1]
    for row in range(strip[0], strip[1]):
        squares, half = outputs[(row - strip[0]) // 2], 2 * (row % 2)
        for x in range(width):
            logit[row, x] = squares[x >> 1, half + (x & 1), 0]
            correction[row, x] += squares[x >> 1, half + (x & 1), 1]
        for k in range(len(taps)):
            if row + taps[k, 1] >= 0:
                line, sums = (
                    features[row + taps[k, 1], 0, taps[k, 0], PAD + taps[k, 2] :],
                    correction[row],
                )
                for x in range(width):
                    sums[x] += squares[x >> 1, half + (x & 1), k + 2] * line[x]
