"""Arithmetic on a register of neighbouring pixels, written as plain Python.

LLVM does not vectorise a loop that touches dozens of rows, because it cannot prove that they
do not overlap. So our inner loops are ordinary functions of `Lanes`. Such a function runs once, at
compile time, and each operation in it emits one vector instruction. Its Python loops unroll, and
constant factors of 0 and 1 vanish.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

from llvmlite import ir

from skpolyedge._simd.processor import WIDTH

#: Added to a sum of squares or a divisor that may be zero.
TINY = 1e-30


class Lanes:
    """`WIDTH` floats, with the arithmetic of one. A comparison gives a mask for `where`."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _operand(self, other: Lanes | float) -> Any:
        if isinstance(other, Lanes):
            return other.value
        return _constant(self.value.type, float(other).hex())

    def _emit(self, instruction: str, left: Lanes | float, right: Lanes | float) -> Lanes:
        emit = getattr(self.builder, instruction)
        operands = self._operand(left), self._operand(right)
        return Lanes(self.builder, emit(*operands, flags=["contract"]))

    def _call(self, name: str, *more: Any) -> Lanes:
        arguments, module = [self.value, *more], self.builder.module
        kind = ir.FunctionType(self.value.type, [argument.type for argument in arguments])
        function = module.globals.get(name) or ir.Function(module, kind, name)
        return Lanes(self.builder, self.builder.call(function, arguments))

    def __add__(self, other: Lanes | float) -> Lanes:
        return self if other == 0 else self._emit("fadd", self, other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self if other == 0 else self._emit("fsub", self, other)

    def __rsub__(self, other: float) -> Lanes:
        return self._emit("fsub", other, self)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self if other == 1 else self._emit("fmul", self, other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._emit("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Lanes:
        return self._emit("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> Lanes:
        return self._call(f"llvm.fabs.v{WIDTH}{self.value.type.element.intrinsic_name}")

    def __lt__(self, other: Lanes | float) -> Lanes:
        return Lanes(self.builder, self.builder.fcmp_ordered("<", self.value, self._operand(other)))

    def __gt__(self, other: Lanes | float) -> Lanes:
        return Lanes(self.builder, self.builder.fcmp_ordered(">", self.value, self._operand(other)))

    def __and__(self, other: Lanes) -> Lanes:
        return Lanes(self.builder, self.builder.and_(self.value, other.value))

    def minimum(self, other: Lanes | float) -> Lanes:
        return where(self < other, self, other)

    def maximum(self, other: Lanes | float) -> Lanes:
        return where(self > other, self, other)

    def sqrt(self) -> Lanes:
        return self._call(f"llvm.sqrt.v{WIDTH}{self.value.type.element.intrinsic_name}")

    def rough_inverse_sqrt(self) -> Lanes:
        """``1 / sqrt`` to 12 bits or more, in one quick instruction. Needs float32 and AVX."""
        if WIDTH == 16:
            every_lane = ir.IntType(16)(-1)
            return self._call("llvm.x86.avx512.rsqrt14.ps.512", self.value, every_lane)
        return self._call("llvm.x86.avx.rsqrt.ps.256")


@cache
def _constant(kind: Any, number: str) -> Any:
    """Kept, since llvmlite is slow to spell one out. The text tells 0 from -0."""
    return ir.Constant(kind, [kind.element(float.fromhex(number))] * WIDTH)


def where(mask: Lanes, chosen: Lanes, otherwise: Lanes | float) -> Lanes:
    value = mask.builder.select(mask.value, chosen.value, chosen._operand(otherwise))
    return Lanes(mask.builder, value)


def dot(factors: Iterable[Any], terms: Iterable[Lanes], start: Any = 0) -> Any:
    """`start` plus the sum of products, skipping factors that are the constant 0."""
    pairs = [(factor, term) for factor, term in zip(factors, terms, strict=True) if factor != 0]
    # Several sums side by side, since each addition must wait for the one before it.
    sums = [start] + [0] * ((len(pairs) - 1) // 4)
    for i, (factor, term) in enumerate(pairs):
        sums[i % len(sums)] = term * factor + sums[i % len(sums)]
    return sum(sums[1:], sums[0])
