"""Python's arithmetic on bool, int and float, but in 64 bits, and with NumPy's ``1 / 0``.

A number is a Python constant, or a value in LLVM.
"""

import ast
import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from skpolyedge._simd.native import Index
from skpolyedge._simd.scalar.frame import Bool, Float, Frame

_WIDENING = Bool, Index, Float
# What each operator does to constants, and its instruction for integers and for floats.
_OPERATORS: dict[type, tuple[Callable[..., Any], str, str]] = {
    ast.Add: (operator.add, "add", "fadd"),
    ast.Sub: (operator.sub, "sub", "fsub"),
    ast.Mult: (operator.mul, "mul", "fmul"),
    ast.Div: (operator.truediv, "", "fdiv"),
    ast.FloorDiv: (operator.floordiv, "sdiv", ""),
    ast.Mod: (operator.mod, "srem", ""),
    ast.Pow: (operator.pow, "", ""),
    ast.LShift: (operator.lshift, "shl", ""),
    ast.RShift: (operator.rshift, "ashr", ""),
    ast.BitAnd: (operator.and_, "and_", ""),
    ast.BitOr: (operator.or_, "or_", ""),
    ast.BitXor: (operator.xor, "xor", ""),
}
COMPARISONS: dict[type, str] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.GtE: ">=",
    ast.Gt: ">",
}


def is_constant(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.bool_)


def lifted(number: Any) -> Any:
    """As a value in LLVM."""
    if isinstance(number, ir.Value):
        return number
    if not is_constant(number):
        raise TypeError(f"A kernel needs a number here, not {type(number).__name__}.")
    if isinstance(number, bool | np.bool_):
        return Bool(int(number))
    return Index(int(number)) if isinstance(number, int | np.integer) else Float(float(number))


def widest(*numbers: Any) -> Any:
    return max((lifted(number).type for number in numbers), key=_WIDENING.index)


def widened(frame: Frame, number: Any, kind: Any) -> Any:
    number = lifted(number)
    if number.type == kind:
        return number
    if _WIDENING.index(number.type) > _WIDENING.index(kind):
        raise TypeError(f"A kernel cannot narrow {number.type} to {kind}.")
    whole = number if number.type == Index else frame.builder.zext(number, Index)
    return whole if kind == Index else frame.builder.sitofp(whole, Float)


def compared(frame: Frame, symbol: str, left: Any, right: Any) -> Any:
    kind, builder = widest(left, right, 0), frame.builder
    of_floats = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
    compare = of_floats if kind == Float else builder.icmp_signed
    return compare(symbol, widened(frame, left, kind), widened(frame, right, kind))


def truth(frame: Frame, number: Any) -> Any:
    return lifted(number) if widest(number) == Bool else compared(frame, "!=", number, 0)


def chosen(frame: Frame, condition: Any, this: Any, otherwise: Any) -> Any:
    kind = widest(this, otherwise)
    return frame.builder.select(condition, *(widened(frame, n, kind) for n in (this, otherwise)))


def combined(frame: Frame, sign: type, left: Any, right: Any) -> Any:
    of_constants, of_integers, of_floats = _OPERATORS[sign]
    if is_constant(left) and is_constant(right):
        return of_constants(left, right)
    if sign is ast.Pow:
        if isinstance(right, int) and right > 0:
            return reduce(lambda a, b: combined(frame, ast.Mult, a, b), [left] * right, 1)
        return frame.call("pow", Float, widened(frame, left, Float), widened(frame, right, Float))
    is_logical = sign in (ast.BitAnd, ast.BitOr, ast.BitXor)
    kind = widest(left, right, False if is_logical else 0 if of_integers else 0.0)
    if kind == Float and not of_floats:
        raise TypeError(f"In a kernel, {sign.__name__} takes integers.")
    left, right = widened(frame, left, kind), widened(frame, right, kind)
    if sign in (ast.FloorDiv, ast.Mod):
        return _divmod(frame, left, right)[sign is ast.Mod]
    return getattr(frame.builder, of_floats if kind == Float else of_integers)(left, right)


def _divmod(frame: Frame, left: Any, right: Any) -> tuple[Any, Any]:
    """The processor rounds toward zero, and Python downward."""
    builder = frame.builder
    frame.go_on_if(truth(frame, right), frame.exit(ZeroDivisionError))
    quotient, rest = builder.sdiv(left, right), builder.srem(left, right)
    is_over = builder.and_(truth(frame, rest), compared(frame, "<", builder.xor(rest, right), 0))
    return (
        builder.sub(quotient, builder.zext(is_over, Index)),
        builder.add(rest, chosen(frame, is_over, right, 0)),
    )


def _absolute(frame: Frame, number: Any) -> Any:
    if widest(number) == Float:
        return frame.call("llvm.fabs.f64", Float, number)
    negated = combined(frame, ast.Sub, 0, number)
    return chosen(frame, compared(frame, "<", number, 0), negated, number)


def _integer(frame: Frame, number: Any) -> Any:
    if widest(number) == Float:
        return frame.call("llvm.fptosi.sat.i64.f64", Index, number)
    return widened(frame, number, Index)


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda frame, first, second, *others: reduce(
        lambda a, b: chosen(frame, compared(frame, symbol, b, a), b, a), (second, *others), first
    )


def _of_float(name: str) -> Callable[..., Any]:
    return lambda frame, number: frame.call(name, Float, widened(frame, number, Float))


#: The functions of numbers that a kernel may call.
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    abs: _absolute,
    min: _extreme("<"),
    max: _extreme(">"),
    int: _integer,
    float: lambda frame, number: widened(frame, number, Float),
    math.isnan: lambda frame, number: compared(frame, "!=", number, number),
    math.sqrt: _of_float("llvm.sqrt.f64"),
    **{f: _of_float(f.__name__) for f in (math.exp, math.log, math.sin, math.cos, math.erfc)},
}
