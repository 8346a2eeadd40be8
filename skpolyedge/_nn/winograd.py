"""A 3 × 3 convolution by Winograd's minimal filtering F(4 × 4, 3 × 3), after Lavin and Gray.

A square of 6 × 6 inputs gives 4 × 4 outputs for 36 products of channels, where the plain sum
takes 144. The squares are transformed a few at a time, so that the products run in the cache.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._nn.products import PIXELS, Cursor, multiply
from skpolyedge._simd.lanes import Lanes, where
from skpolyedge._simd.loops import Array, Index, Loop
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import Program

SIDE = 4
_SQUARES = 2 * PIXELS
# The filter, as a polynomial, is evaluated at 0, ±1, ±2 and infinity, and scaled for interpolation.
_FILTER_TRANSFORM = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


def transformed_weights(weights: NDArray[Any]) -> NDArray[np.float64]:
    """From ``(output, 3, 3, input)`` to ``(6, 6, input, output)``."""
    rows = np.einsum("ai,oijc->ajco", _FILTER_TRANSFORM, weights)
    return np.einsum("bj,ajco->abco", _FILTER_TRANSFORM, rows)


def work_shape(channels: int) -> tuple[int, int, int, int]:
    return 2, 36, _SQUARES, channels


@cache
def compile_convolution(channels: int) -> Callable[..., None]:
    """The kernel ``run(arrays, first, last, across, adds)`` for a range of squares, row by row.

    `arrays` is the result, the source, the weights, the bias and a work space. The first two are
    ``(1, row, column, channel)`` with a border of one pixel, and `across` squares in a row. The
    convolution is added to the result if `adds`, and otherwise replaces it through a hard swish.
    """
    program = Program(_convolve, channels, num_results=2)

    def run(arrays: Any, first: int, last: int, across: int, adds: int) -> None:
        if first >= last:
            return
        result, source, weights, bias, work = arrays
        rows, columns = ((last - 1) // across + 1) * SIDE + 2, across * SIDE + 2
        program.require(
            first >= 0
            and across > 0
            and channels % WIDTH == 0
            and all(a.shape[1] >= rows and a.shape[2] >= columns for a in (result, source))
            and result.shape[3] == source.shape[3] == bias.size == channels
            and weights.shape == (6, 6, channels, channels)
            and work.shape == work_shape(channels)
        )
        program(first, last, across, adds, result, work, source, weights, bias)

    return run


def _convolve(
    channels: int, loop: Loop, first: Any, last: Any, across: Any, adds: Any, *arrays: Array
) -> None:
    result, work, source, weights, bias = arrays
    builder = loop.builder

    def place(start: Any, slot: Any) -> tuple[Any, Any, Any]:
        square = builder.add(start, slot)
        return slot, builder.udiv(square, across), builder.urem(square, across)

    with loop.range(first, last, _SQUARES) as start:
        left, most = builder.sub(last, start), Index(_SQUARES)
        count = builder.select(builder.icmp_signed("<", left, most), left, most)
        with loop.range(Index(0), count) as slot:
            _inward(channels, loop, *place(start, slot), source, work)
        _product(channels, loop, count, weights, work)
        with loop.range(Index(0), count) as slot:
            _outward(channels, loop, *place(start, slot), adds, result, bias, work)


def _both_axes(
    transform: Callable[[Sequence[Lanes]], list[Lanes]], load: Callable[[int, int], Lanes]
) -> list[Callable[[], list[Lanes]]]:
    """Each row of the result, not yet computed, so that few values are live at once."""
    columns = [transform([load(i, j) for i in range(6)]) for j in range(6)]
    return [partial(transform, row) for row in zip(*columns, strict=True)]


def _evaluated(d: Sequence[Lanes]) -> list[Lanes]:
    even, odd = d[2] * -4 + d[4], d[1] * -4 + d[3]
    near, far = d[4] - d[2], d[3] - d[1]
    return [
        (d[0] - d[2]) * 4 + near,
        even + odd,
        even - odd,
        far * 2 + near,
        far * -2 + near,
        far * -4 + (d[5] - d[3]),
    ]


def _interpolated(m: Sequence[Lanes]) -> list[Lanes]:
    even, odd, far_even, far_odd = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return [
        m[0] + even + far_even,
        far_odd * 2 + odd,
        far_even * 4 + even,
        far_odd * 8 + odd + m[5],
    ]


def _hard_swish(x: Lanes) -> Lanes:
    return x * (x * (1 / 6) + 0.5).maximum(0).minimum(1)


def _pixels(
    loop: Loop, image: Array, channels: int, row: Any, column: Any, channel: Any
) -> Callable[[int, int], Cursor]:
    line = loop.builder.mul(image.shape[2], Index(channels))
    corner = Cursor(loop, image.data).moved(loop.builder.mul(row, line), SIDE)
    corner = corner.moved(column, SIDE * channels).moved(channel)
    return lambda i, j: corner.moved(i, line).moved(j * channels)


def _inward(
    channels: int, loop: Loop, slot: Any, row: Any, column: Any, source: Array, work: Array
) -> None:
    with loop.range(Index(0), Index(channels), WIDTH) as channel:
        pixel = _pixels(loop, source, channels, row, column, channel)
        target = Cursor(loop, work.data).moved(slot, channels).moved(channel)
        for i, values in enumerate(_both_axes(_evaluated, lambda i, j: pixel(i, j).load())):
            for j, value in enumerate(values()):
                target.moved(6 * i + j, _SQUARES * channels).store(value)


def _product(channels: int, loop: Loop, count: Any, weights: Array, work: Array) -> None:
    with loop.range(Index(0), Index(36)) as point:
        source = Cursor(loop, work.data).moved(point, _SQUARES * channels)
        multiply(
            loop,
            (count, Index(channels), channels),
            (source.moved(36 * _SQUARES * channels), channels),
            (source, channels, 1),
            Cursor(loop, weights.data).moved(point, channels**2),
        )


def _outward(
    channels: int, loop: Loop, slot: Any, row: Any, column: Any, adds: Any, *arrays: Array
) -> None:
    result, bias, work = arrays
    is_added = Lanes(loop.builder, loop.builder.icmp_signed("!=", adds, Index(0)))
    with loop.range(Index(0), Index(channels), WIDTH) as channel:
        pixel = _pixels(loop, result, channels, row, column, channel)
        source = Cursor(loop, work.data).moved(slot, channels).moved(channel)
        offset = Cursor(loop, bias.data).moved(channel).load()

        def load(i: int, j: int, source: Cursor = source) -> Lanes:
            return source.moved(36 + 6 * i + j, _SQUARES * channels).load()

        for i, values in enumerate(_both_axes(_interpolated, load)):
            for j, value in enumerate(values()):
                target, total = pixel(i + 1, j + 1), value + offset
                target.store(where(is_added, total + target.load(), _hard_swish(total)))
