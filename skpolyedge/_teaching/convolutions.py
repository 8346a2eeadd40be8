"""A 3 × 3 convolution and its two gradients, on the kernels that the shipped network runs on."""

import math
from functools import cache

import numpy as np

from skpolyedge._refine import winograd
from skpolyedge._refine.layers import Singles
from skpolyedge._refine.products import compile_terms
from skpolyedge._simd.scratch import Scratch


def zeros(*shape: int) -> Singles:
    """On a cache line, as the kernels like it."""
    return Scratch().zeros(shape, np.float32)


class Bordered:
    """A square ``(row, column, channel)``, in a border of zeros that the kernels may run over."""

    def __init__(self, side: int, channels: int) -> None:
        self.side, self.channels = side, channels
        self.squares = math.ceil(side / winograd.SIDE)
        length = self.squares * winograd.SIDE + 2
        self.array = zeros(1, length + 1, length, channels)
        self.values = self.array[0, 1 : side + 1, 1 : side + 1]


class Filter:
    """One convolution's weights, laid out for both directions."""

    def __init__(self, channels: int) -> None:
        self._forward, self._backward = (zeros(6, 6, channels, channels) for _ in range(2))
        self._bias, self._no_bias = (zeros(1, 1, 1, channels) for _ in range(2))

    def update(self, weight: Singles, bias: Singles) -> None:
        taps = weight.reshape(len(bias), 9, -1).transpose(1, 0, 2)
        np.matmul(_transform(), taps.swapaxes(1, 2).reshape(9, -1), self._forward.reshape(36, -1))
        np.matmul(_transform(), taps[::-1].reshape(9, -1), self._backward.reshape(36, -1))
        self._bias[...] = bias

    def add_forward(self, x: Bordered, result: Bordered, work: Singles) -> None:
        _add_convolution(x, result, self._forward, self._bias, work)

    def add_backward(self, slope: Bordered, result: Bordered, work: Singles) -> None:
        """From the gradient of the output, that of the input."""
        _add_convolution(slope, result, self._backward, self._no_bias, work)


def work_space(channels: int) -> Singles:
    return zeros(*winograd.work_shape(channels))


def weight_gradient(x: Bordered, slope: Bordered) -> Singles:
    """``(output, row × column × input)``, from the input and the gradient of the output.

    To the kernel of a linear layer each row of `slope` is a matrix of weights, whose bias is the
    border's zero, and the three columns of `x` that a row of taps reads are its pixels.
    """
    length, channels = x.array.shape[2:]
    line, result = length * channels, zeros(1, 3, 3 * channels, channels)
    rows = slope.array.ravel()[line + channels :][: x.side * line].reshape(1, x.side, length, -1)
    terms = np.arange(x.side)[:, None] * np.array([0, line, 1])
    steps = 3 * channels**2, channels, line, 1, channels
    compile_terms(channels)((result, x.array, rows), terms, steps, 0, 3, 3 * channels)
    return result.reshape(-1, channels).T


@cache
def _transform() -> Singles:
    """Winograd's transform of a filter, as one matrix."""
    taps = np.eye(9).reshape(9, 3, 3, 1)
    return winograd.transformed_weights(taps).reshape(36, 9).astype(np.float32)


def _add_convolution(
    x: Bordered, result: Bordered, weights: Singles, bias: Singles, work: Singles
) -> None:
    run = winograd.compile_convolution(x.channels)
    run((result.array, x.array, weights, bias, work), 0, x.squares**2, x.squares, 1)
    if x.side % winograd.SIDE:
        result.array[0, x.side + 1 :] = result.array[0, :, x.side + 1 :] = 0
