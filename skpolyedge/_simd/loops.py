"""Loops and memory access for functions of `Lanes`.

A *program* is a function ``program(loop, *arguments)``. Its arrays are C-contiguous, of one float
type, and laid out as ``(row, channel, field, column)`` with `PAD` spare columns at each end, so
that no access needs a bounds check.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.native import Index
from skpolyedge._simd.processor import HAS_AVX, WIDTH
from skpolyedge._simd.versions import stack_slot

#: The farthest that a program may reach sideways.
PAD = 16

_Lane = ir.IntType(32)


class Loop:
    """Control flow and index arithmetic. Every loop runs at least once."""

    def __init__(self, builder: Any, element: Any) -> None:
        self.builder, self.vector = builder, ir.VectorType(element, WIDTH)
        self.has_rough_inverse_sqrt = HAS_AVX and element == ir.FloatType()
        self.column: Any = None
        self.length: Any = None  # Of the rows that `column` runs along.

    @contextmanager
    def range(self, start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
        builder = self.builder
        if isinstance(start, ir.Constant) and stop == Index(start.constant + step):
            yield start
            return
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
        self.length = array.shape[3]
        with self.range(Index(PAD), self.shifted(array.shape[3], -PAD), WIDTH) as self.column:
            yield

    def shifted(self, index: Any, shift: int) -> Any:
        return self.builder.add(index, Index(shift)) if shift else index

    def scaled(self, index: Any, step: Any, start: Any) -> Any:
        return self.builder.add(self.builder.mul(index, step), start)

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
        return self.builder.load(address, align=4, typ=self.vector)

    def store(self, register: Any, address: Any) -> None:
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
        self.num_fields = 0  # That the program touches.
        self.lengths: list[Any] = []  # Of the rows that it is read or written beside.

    def needs(self) -> list[tuple[Any, Any]]:
        """Sizes, each with the least that the program so far can do with."""
        return [(self.shape[2], Index(self.num_fields))] + [
            (self.shape[3], n) for n in self.lengths
        ]

    def row(self, row: Any = None, channel: Any = None) -> Row:
        """One row of one channel; by default the first."""
        builder, (_, channels, fields, length) = self.loop.builder, self.shape
        row, channel = (Index(0) if index is None else index for index in (row, channel))
        line = builder.mul(builder.add(builder.mul(row, channels), channel), fields)
        return Row(self, self.loop.advanced(self.data, builder.mul(line, length)))


class Table:
    """An argument with rows of indices."""

    def __init__(self, loop: Loop, data: Any, shape: list[Any]) -> None:
        self._loop, self._data, self.shape, self._num_columns = loop, data, shape, 0

    def needs(self) -> list[tuple[Any, Any]]:
        return [(self.shape[0], Index(1)), (self.shape[1], Index(self._num_columns))]

    def row(self, row: Any, count: int) -> list[Any]:
        """The first `count` indices of a row."""
        loop, self._num_columns = self._loop, max(self._num_columns, count)
        places = [loop.scaled(row, self.shape[1], Index(column)) for column in range(count)]
        addresses = [loop.builder.gep(self._data, [i], source_etype=Index) for i in places]
        return [loop.builder.load(address, typ=Index) for address in addresses]


class Row:
    """The fields of one row, read and written at the loop's current columns."""

    def __init__(self, array: Array, data: Any) -> None:
        self.array, self.loop, self.builder, self.data = array, array.loop, array.loop.builder, data

    def _start(self, field: int) -> Any:
        if field < 0:
            raise ValueError("Fields are counted from 0.")
        self.array.num_fields = max(self.array.num_fields, field + 1)
        if not field:
            return self.data
        return self.loop.advanced(self.data, self.builder.mul(Index(field), self.array.shape[3]))

    def _address(self, field: int, right: int) -> Any:
        if abs(right) > PAD:
            raise ValueError(f"A program cannot reach {right} columns; the padding is {PAD}.")
        if self.loop.length not in self.array.lengths:
            self.array.lengths.append(self.loop.length)
        address = self.loop.advanced(self._start(field), self.loop.column)
        return self.loop.advanced(address, Index(right)) if right else address

    def load(self, field: int, right: int = 0) -> Lanes:
        return Lanes(self.builder, self.loop.load(self._address(field, right)))

    def store(self, field: int, lanes: Lanes) -> None:
        self.loop.store(lanes.value, self._address(field, 0))

    def mirror(self, field: Any, width: Any) -> None:
        """Fill the padding beside `width` pixels. It is right if there are `PAD` or more."""
        loop = self.loop
        backward = ir.VectorType(_Lane, WIDTH)(list(range(WIDTH))[::-1])
        left = loop.advanced(self.data, loop.scaled(field, self.array.shape[3], Index(PAD)))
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
            self.slot = stack_slot(self.builder, loop.vector)
        self.builder.store(loop.zero().value, self.slot)

    @property
    def lanes(self) -> Lanes:
        return Lanes(self.builder, self.builder.load(self.slot, typ=self.slot.allocated_type))

    def add(self, term: Lanes) -> None:
        self.builder.store((self.lanes + term).value, self.slot)
