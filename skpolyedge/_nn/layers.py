"""The network's layers, each with its weights laid out for its kernel."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._nn import winograd
from skpolyedge._nn.products import PIXELS, compile_terms
from skpolyedge._simd.scratch import Scratch
from skpolyedge._simd.threads import Threads

Singles = NDArray[np.float32]


class Activations:
    """``(row, column, channel)``, in a border of zeros that the kernels may run over."""

    def __init__(self, height: int, width: int, channels: int, threads: Threads) -> None:
        self.height, self.width, self.channels, self.threads = height, width, channels, threads
        rows = math.ceil(height / winograd.SIDE) * winograd.SIDE + 2
        self.array = threads.scratch.empty((1, rows, width + 2 * PIXELS, channels), np.float32)
        self.array[0, 0] = self.array[0, :, 0] = 0
        self.line = self.array.shape[2] * channels
        self.start = self.line + channels

    @property
    def values(self) -> Singles:
        return self.array[0, 1 : self.height + 1, 1 : self.width + 1]

    def clear_border(self) -> None:
        self.array[0, self.height + 1 :] = self.array[0, :, self.width + 1 :] = 0

    def over_rows(self, task: Callable[[int, int, Threads], None], count: int) -> None:
        """Share out `count` rows of work that fills these activations."""
        size = self.height * self.width * self.channels // 8
        self.threads.over_rows(
            lambda rows, own: task(rows.start, rows.stop, own), count, size // count
        )


def _aligned(weights: NDArray[Any]) -> Singles:
    array = Scratch().empty(weights.shape, np.float32)
    array[...] = weights
    return array


def with_bias(matrices: NDArray[Any], biases: NDArray[Any]) -> Singles:
    """From ``(term, input, output)`` and ``(term, output)``."""
    return _aligned(np.concatenate([matrices, biases[:, None]], 1)[None])


def first_only(bias: NDArray[Any], count: int) -> NDArray[Any]:
    return np.eye(count, 1) * bias


def _linear(
    result: Activations,
    source: Singles,
    weights: Singles,
    terms: Sequence[tuple[int, int, int]],
    steps: tuple[int, int, int, int, int],
    size: tuple[int, int],
) -> None:
    run = partial(
        compile_terms(result.channels), (result.array, source, weights), np.array(terms), steps
    )
    result.over_rows(lambda first, last, _: run(first, last, size[1]), size[0])
    result.clear_border()


class Down:
    """Halve the size, by a convolution of 2 × 2 with a stride of 2."""

    def __init__(self, weight: NDArray[Any], bias: NDArray[Any]) -> None:
        self._weights = with_bias(
            weight.reshape(len(bias), 2, -1).transpose(1, 2, 0), first_only(bias, 2)
        )

    def __call__(self, x: Activations) -> Activations:
        size = (x.height + 1) // 2, (x.width + 1) // 2
        result = Activations(*size, self._weights.shape[-1], x.threads)
        terms = [(result.start, x.start + i * x.line, i) for i in range(2)]
        steps = result.line, result.channels, 2 * x.line, 2 * x.channels, 1
        _linear(result, x.array, self._weights, terms, steps, size)
        return result


class Up:
    """Spread each pixel over a square of 2 × 2, and add that to the finer activations."""

    def __init__(self, weight: NDArray[Any], bias: NDArray[Any]) -> None:
        matrices = weight.reshape(4, -1, weight.shape[1]).swapaxes(1, 2)
        self._weights = with_bias(matrices, bias.reshape(4, -1))

    def __call__(self, x: Activations, fine: Activations) -> Activations:
        terms = [
            (fine.start + i * fine.line + j * fine.channels, x.start, 1)
            for i, j in np.ndindex(2, 2)
        ]
        steps = 2 * fine.line, 2 * fine.channels, x.line, x.channels, 1
        _linear(fine, x.array, self._weights, terms, steps, (x.height, x.width))
        return fine


class Block:
    """``x += second(hard_swish(first(x)))``, from the weight and the bias of each."""

    def __init__(self, first: tuple[Any, Any], second: tuple[Any, Any]) -> None:
        self._first, self._second = Convolution(*first), Convolution(*second)

    def __call__(self, x: Activations) -> Activations:
        hidden = Activations(x.height, x.width, x.channels, x.threads)
        self._first(x, hidden, adds=False)
        self._second(hidden, x, adds=True)
        return x


class Convolution:
    """Of 3 × 3, with zeros beyond the border."""

    def __init__(self, weight: NDArray[Any], bias: NDArray[Any]) -> None:
        self._weights = _aligned(winograd.transformed_weights(weight.reshape(len(bias), 3, 3, -1)))
        self._bias = _aligned(bias.reshape(1, 1, 1, -1))

    def __call__(self, x: Activations, result: Activations, *, adds: bool) -> None:
        """Add to `result`, or else replace it through a hard swish."""
        down, across = (math.ceil(size / winograd.SIDE) for size in (x.height, x.width))
        run = winograd.compile_convolution(x.channels)

        def band(first: int, last: int, own: Threads) -> None:
            work = own.scratch.zeros(winograd.work_shape(x.channels), np.float32)
            arrays = result.array, x.array, self._weights, self._bias, work
            run(arrays, first * across, last * across, across, int(adds))

        result.over_rows(band, down)
        result.clear_border()
