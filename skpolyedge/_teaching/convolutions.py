"""A 3 × 3 convolution and its two gradients, all by Winograd's minimal filtering."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from skpolyedge._nn import winograd
from skpolyedge._nn.layers import Singles
from skpolyedge._nn.products import PIXELS, Cursor, multiply
from skpolyedge._simd.lanes import Lanes, dot, where
from skpolyedge._simd.loops import Array, Index, Loop
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import Program
from skpolyedge._simd.scratch import Scratch

_SIDE, _BATCH = winograd.SIDE, 36  # So many transformed squares stay in the cache.
# The transform of a square's inputs, and the transpose of the one that gives its outputs.
_INPUTS = (
    (4, 0, -5, 0, 1, 0),
    (0, -4, -4, 1, 1, 0),
    (0, 4, -4, -1, 1, 0),
    (0, -2, -1, 2, 1, 0),
    (0, 2, -1, -2, 1, 0),
    (0, 4, 0, -5, 0, 1),
)
_SLOPES = (1, 0, 0, 0), (1, 1, 1, 1), (1, -1, 1, -1), (1, 2, 4, 8), (1, -2, 4, -8), (0, 0, 0, 1)


def zeros(*shape: int) -> Singles:
    """On a cache line, as the kernels like it."""
    return Scratch().zeros(shape, np.float32)


class Bordered:
    """A square ``(row, column, channel)``, in a border of zeros that the kernels may run over."""

    def __init__(self, side: int, channels: int) -> None:
        self.side, self.channels = side, channels
        self.squares = math.ceil(side / _SIDE)
        length = self.squares * _SIDE + 2
        self.array = zeros(1, length, length, channels)
        self.values = self.array[0, 1 : side + 1, 1 : side + 1]


class Filter:
    """One convolution's weights, laid out for both directions."""

    def __init__(self, weight: Singles, bias: Singles) -> None:
        channels = len(bias)
        self._forward, self._backward = (zeros(6, 6, channels, channels) for _ in range(2))
        self._bias, self._no_bias = (zeros(1, 1, 1, channels) for _ in range(2))
        self.update(weight, bias)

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


def activate(x: Bordered, rate: Bordered) -> None:
    """Put `x` through the hard swish, and write its derivative to `rate`."""
    program = _program(_activate, 0)
    program.require(x.array.size == rate.array.size and x.array.size % WIDTH == 0)
    program(x.array.size, x.array, rate.array)


class WeightGradient:
    """For convolutions of one width. Each thread needs its own."""

    def __init__(self, channels: int) -> None:
        # The products run a few rows over.
        self._sums = zeros(1, 36, channels + -channels % PIXELS, channels)
        self._work = zeros(2, 36, _BATCH + 1, channels)
        self._channels = channels

    def __call__(self, pairs: Sequence[tuple[Bordered, Bordered]]) -> Singles:
        """``(output, row × column × input)``, from each crop's input and gradient of the output."""
        channels, program = self._channels, _program(_correlate, self._channels)
        for index, (x, slope) in enumerate(pairs):
            program.require(x.array.shape == slope.array.shape and x.channels == channels)
            program(x.squares, index, self._sums, self._work, x.array, slope.array)
        taps = (_transform().T @ self._sums.reshape(36, -1)).reshape(9, -1, channels)
        return taps[:, :channels].transpose(2, 0, 1).reshape(channels, -1)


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
    if x.side % _SIDE:
        result.array[0, x.side + 1 :] = result.array[0, :, x.side + 1 :] = 0


@cache
def _program(emit: Any, channels: int) -> Program:
    return Program(emit, channels, num_results=2)


def _activate(_: int, loop: Loop, count: Any, values: Array, rates: Array) -> None:
    with loop.range(Index(0), count, WIDTH) as index:
        place = Cursor(loop, values.data).moved(index)
        sixth = (x := place.load()) * (1 / 6)
        gate = (sixth + 0.5).maximum(0).minimum(1)
        place.store(x * gate)
        Cursor(loop, rates.data).moved(index).store(gate + where(abs(sixth) < 0.5, sixth, 0))


def _correlate(channels: int, loop: Loop, across: Any, adds: Any, *arrays: Array) -> None:
    """Sum over the squares the products of the transformed inputs and slopes, point by point."""
    sums, work, x, slope = arrays
    builder, plane = loop.builder, (_BATCH + 1) * channels
    total, line = builder.mul(across, across), builder.mul(x.shape[2], Index(channels))
    inputs = Cursor(loop, work.data)
    slopes = inputs.moved(36 * plane)
    with loop.range(Index(0), total, _BATCH) as start:
        left, most = builder.sub(total, start), Index(_BATCH)
        count = builder.select(builder.icmp_signed("<", left, most), left, most)
        with loop.range(Index(0), count) as slot, loop.range(Index(0), Index(channels), WIDTH) as c:
            square = builder.add(start, slot)
            row, column = (
                builder.mul(builder.udiv(square, across), line),
                builder.urem(square, across),
            )
            for image, matrix, target, inset in (
                (x, _INPUTS, inputs, 0),
                (slope, _SLOPES, slopes, 1),
            ):
                corner = Cursor(loop, image.data).moved(row, _SIDE).moved(column, _SIDE * channels)
                corner = corner.moved(inset, line).moved(inset * channels).moved(c)
                place = target.moved(slot, channels).moved(c)
                _transform_square(matrix, corner, (line, channels), place, plane)
        is_later = builder.or_(adds, start)
        with loop.range(Index(0), Index(36)) as point:
            multiply(
                loop,
                (Index(channels), count, channels),
                (
                    Cursor(loop, sums.data).moved(builder.mul(point, sums.shape[2]), channels),
                    channels,
                ),
                (inputs.moved(point, plane), 1, channels),
                slopes.moved(point, plane),
                lambda place, _: place.load_if(is_later),
            )


def _transform_square(
    matrix: Sequence[Sequence[int]],
    corner: Cursor,
    steps: tuple[Any, int],
    target: Cursor,
    step: int,
) -> None:
    def applied(values: Sequence[Lanes]) -> list[Lanes]:
        terms = ([(f, v) for f, v in zip(row, values, strict=True) if f] for row in matrix)
        return [dot(*zip(*row, strict=True)) for row in terms]

    places = range(len(matrix[0]))
    columns = [
        applied([corner.moved(i, steps[0]).moved(j, steps[1]).load() for i in places])
        for j in places
    ]
    for i, row in enumerate(zip(*columns, strict=True)):
        for j, value in enumerate(applied(row)):
            target.moved(6 * i + j, step).store(value)
