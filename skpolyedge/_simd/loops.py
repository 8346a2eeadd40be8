"""Loops and memory access for functions of `Lanes`, and their hand-over to Numba.

A *program* is a function ``program(loop, *arguments)``. Its arrays are C-contiguous, of one float
type, and laid out as ``(row, channel, field, column)`` with `PAD` spare columns at each end, so
that no access needs a bounds check.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.processor import HAS_AVX, WIDTH

#: The farthest that a program may reach sideways.
PAD = 16

Index = ir.IntType(64)
_Lane = ir.IntType(32)

#: Programs by name, for `run_program`.
PROGRAMS: dict[str, Callable[..., None]] = {}


class Loop:
    """Control flow and index arithmetic. Every loop runs at least once."""

    def __init__(self, builder: Any, element: Any) -> None:
        self.builder, self.vector = builder, ir.VectorType(element, WIDTH)
        self.has_rough_inverse_sqrt = HAS_AVX and element == ir.FloatType()
        self.column: Any = None

    @contextmanager
    def range(self, start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
        builder = self.builder
        before, body = builder.block, builder.append_basic_block("body")
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(Index)
        index.add_incoming(start, before)
        yield index
        following = self.shifted(index, step)
        index.add_incoming(following, builder.block)
        after = builder.append_basic_block("after")
        builder.cbranch(builder.icmp_signed("<", following, stop), body, after)
        builder.position_at_end(after)

    @contextmanager
    def columns(self, array: Array) -> Iterator[None]:
        """Run the block for each register of a row, leaving out the padding."""
        with self.range(Index(PAD), self.shifted(array.shape[3], -PAD), WIDTH) as self.column:
            yield

    def shifted(self, index: Any, shift: int) -> Any:
        return self.builder.add(index, Index(shift))

    def mirrored(self, index: Any, size: Any) -> Any:
        """`index` reflected once into ``range(size)``, or the nearest end if that is too little."""
        builder = self.builder
        index = builder.select(
            builder.icmp_signed("<", index, Index(0)), builder.not_(index), index
        )
        back = builder.add(builder.add(size, size), builder.not_(index))
        index = builder.select(builder.icmp_signed("<", index, size), index, back)
        return builder.select(builder.icmp_signed("<", index, Index(0)), Index(0), index)

    def advanced(self, address: Any, count: Any) -> Any:
        """The address `count` numbers further on."""
        return self.builder.gep(address, [count], source_etype=self.vector.element)

    def load(self, address: Any) -> Any:
        """The register of numbers that starts at `address`."""
        address = self.builder.bitcast(address, self.vector.as_pointer())
        return self.builder.load(address, align=4, typ=self.vector)

    def store(self, register: Any, address: Any) -> None:
        address = self.builder.bitcast(address, self.vector.as_pointer())
        self.builder.store(register, address, align=4)

    def splat(self, number: Any) -> Any:
        """`number` in every lane."""
        empty = ir.VectorType(number.type, WIDTH)(None)
        first = self.builder.insert_element(empty, number, _Lane(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_Lane, WIDTH)(None))

    def zero(self) -> Lanes:
        return Lanes(self.builder, self.vector(None))


class Array:
    """An array argument of a program."""

    def __init__(self, loop: Loop, data: Any, shape: list[Any]) -> None:
        self.loop, self.data, self.shape = loop, data, shape

    def row(self, row: Any = None, channel: Any = None) -> Row:
        """One row of one channel; by default the first."""
        builder, (_, channels, fields, length) = self.loop.builder, self.shape
        row, channel = (Index(0) if index is None else index for index in (row, channel))
        line = builder.mul(builder.add(builder.mul(row, channels), channel), fields)
        return Row(self.loop, self.loop.advanced(self.data, builder.mul(line, length)), length)


class Row:
    """The fields of one row, read and written at the loop's current columns."""

    def __init__(self, loop: Loop, data: Any, length: Any) -> None:
        self.loop, self.builder, self.data, self.length = loop, loop.builder, data, length

    def _start(self, field: int) -> Any:
        return self.loop.advanced(self.data, self.builder.mul(Index(field), self.length))

    def _address(self, field: int, right: int) -> Any:
        if abs(right) > PAD:
            raise ValueError(f"A program cannot reach {right} columns; the padding is {PAD}.")
        return self.loop.advanced(self._start(field), self.loop.shifted(self.loop.column, right))

    def load(self, field: int, right: int = 0) -> Lanes:
        return Lanes(self.builder, self.loop.load(self._address(field, right)))

    def store(self, field: int, lanes: Lanes) -> None:
        self.loop.store(lanes.value, self._address(field, 0))

    def mirror(self, field: int, width: Any) -> None:
        """Fill the padding beside `width` pixels. It is right if there are `PAD` or more."""
        loop = self.loop
        backward = ir.VectorType(_Lane, WIDTH)(list(range(WIDTH))[::-1])
        left = loop.advanced(self._start(field), Index(PAD))
        for border, outward in (left, -1), (loop.advanced(left, width), 1):
            for distance in range(0, PAD, WIDTH):
                source, target = (
                    loop.advanced(border, Index(start))
                    for start in (-distance - WIDTH, distance)[::outward]
                )
                lanes = loop.load(source)
                loop.store(self.builder.shuffle_vector(lanes, lanes, backward), target)

    def broadcast(self, field: int) -> Lanes:
        """The first number of `field`, in every lane."""
        number = self.builder.load(self._start(field), typ=self.loop.vector.element)
        return Lanes(self.builder, self.loop.splat(number))

    def store_sum(self, field: int, lanes: Lanes) -> None:
        """Make the sum over the lanes the first number of `field`."""
        total = self.builder.extract_element(lanes.value, _Lane(0))
        for lane in range(1, WIDTH):
            total = self.builder.fadd(total, self.builder.extract_element(lanes.value, _Lane(lane)))
        self.builder.store(total, self._start(field))


class Total:
    """A running sum in each lane."""

    def __init__(self, loop: Loop) -> None:
        self.builder = loop.builder
        with self.builder.goto_entry_block():
            self.slot = self.builder.alloca(loop.vector)
        self.builder.store(loop.zero().value, self.slot)

    @property
    def lanes(self) -> Lanes:
        return Lanes(self.builder, self.builder.load(self.slot, typ=self.slot.allocated_type))

    def add(self, term: Lanes) -> None:
        self.builder.store((self.lanes + term).value, self.slot)


def _run_program(typing_context: Any, name: Any, arrays: Any, indices: Any) -> Any:
    """Inside a kernel, run ``PROGRAMS[name](loop, *indices, *arrays)``."""
    if not isinstance(name, types.StringLiteral):
        return None
    if not all(a.layout == "C" and a.ndim == 4 and a.dtype == arrays[0].dtype for a in arrays):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loop = Loop(builder, context.get_value_type(arrays[0].dtype))
        given = [
            context.cast(builder, builder.extract_value(arguments[2], position), kind, types.int64)
            for position, kind in enumerate(indices)
        ]
        for position, kind in enumerate(arrays):
            value = builder.extract_value(arguments[1], position)
            array = context.make_array(kind)(context, builder, value)
            shape = [builder.extract_value(array.shape, axis) for axis in range(4)]
            given.append(Array(loop, array.data, shape))
        PROGRAMS[name.literal_value](loop, *given)
        return context.get_dummy_value()

    return types.void(name, arrays, indices), emit


run_program: Any = intrinsic(prefer_literal=True)(_run_program)
