"""Compile a formula of a pixel's neighbourhood into a pass over `Planes`.

::

    @stencil(fields=1)
    def rise(image: Window, *, reach: int) -> list[Lanes]:
        return [image(0, down=reach) - image(0)]

    rises = rise(planes, reach=2)

Keyword arguments are fixed at compile time. Inputs with one row or one channel are broadcast.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir

from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.loops import PAD, Array, Index, Loop, Row
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import Program

Formula = Callable[..., list[Lanes]]


class Window:
    """An input as seen from the current pixel."""

    def __init__(self, array: Array, row: Any, channel: Any, width: Any) -> None:
        self._array, self._loop, self._row, self._width = array, array.loop, row, width
        self._channel = self._loop.mirrored(channel, array.shape[1])
        # A formula has no branches, so what it has once computed serves all the rest of it.
        self._rows: dict[int, Row] = {}
        self._pixels: dict[tuple[int, int, int], Lanes] = {}

    def __call__(self, field: int = 0, down: int = 0, right: int = 0) -> Lanes:
        if down not in self._rows:
            row = self._loop.mirrored(self._loop.shifted(self._row, down), self._array.shape[0])
            self._rows[down] = self._array.row(row, self._channel)
        if (field, down, right) not in self._pixels:
            self._pixels[field, down, right] = self._rows[down].load(field, right)
        return self._pixels[field, down, right]

    def inside(self, down: int, right: int) -> Lanes:
        """Whether that neighbour is a pixel of the result, and not a mirror image of one."""
        loop, builder = self._loop, self._loop.builder
        lanes = ir.VectorType(Index, WIDTH)(list(range(right - PAD, right - PAD + WIDTH)))
        # Unsigned comparisons: a negative index is a huge one.
        row = builder.icmp_unsigned("<", loop.shifted(self._row, down), self._array.shape[0])
        columns = builder.add(loop.splat(loop.column), lanes)
        columns = builder.icmp_unsigned("<", columns, loop.splat(self._width))
        return Lanes(builder, builder.and_(loop.splat(row), columns))


def stencil(
    fields: int | Callable[..., int], *, sum_channels: bool = False
) -> Callable[[Formula], Callable[..., Planes]]:
    """Declare a formula with `fields` results, a number or a function of its keyword arguments.

    The pass takes one more keyword: `size`, the result's height and width where they are not the
    first input's.
    """

    def declare(formula: Formula) -> Callable[..., Planes]:
        def apply(*inputs: Planes, size: tuple[int, int] | None = None, **constants: Any) -> Planes:
            first = inputs[0]
            height, width = size or (first.height, first.width)
            channels = max(planes.channels for planes in inputs)
            count = fields(**constants) if callable(fields) else fields
            shape = (height, 1 if sum_channels else channels, count, first.array.shape[3])
            result = Planes(
                first.threads.scratch.empty(shape, first.array.dtype), width, first.threads
            )
            run = _compile(formula, count, sum_channels, tuple(constants.items()))
            run.require(0 < width <= shape[3] - 2 * PAD and (shape[3] - 2 * PAD) % WIDTH == 0)
            run(channels, width, result.array, *(planes.array for planes in inputs))
            if width < PAD:
                result.mirrored()
            return result

        return apply

    return declare


@cache
def _compile(
    formula: Formula, fields: int, sum_channels: bool, constants: tuple[Any, ...]
) -> Program:
    return Program(_pass, formula, dict(constants), fields, sum_channels)


def _pass(
    formula: Formula,
    constants: dict[str, Any],
    fields: int,
    sum_channels: bool,
    loop: Loop,
    channels: Any,
    width: Any,
    result: Array,
    *inputs: Array,
) -> None:
    with loop.range(Index(0), result.shape[0]) as row:
        if sum_channels:
            with loop.columns(result):
                for field in range(fields):
                    result.row(row).store(field, loop.zero())
        with loop.range(Index(0), channels) as channel:
            target = result.row(row, None if sum_channels else channel)
            windows = [Window(array, row, channel, width) for array in inputs]
            with loop.columns(result):
                values = formula(*windows, **constants)
                for field, value in zip(range(fields), values, strict=True):
                    target.store(field, value + target.load(field) if sum_channels else value)
            with loop.range(Index(0), Index(fields)) as field:
                target.mirror(field, width)
