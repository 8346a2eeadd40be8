"""Compile a function of a `Loop`, and call it on arrays."""

import struct
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from skpolyedge._simd.fingerprint import fingerprint
from skpolyedge._simd.loops import Array, Loop, Table
from skpolyedge._simd.native import Index, Native, native
from skpolyedge._simd.versions import Address

_FLOATS = {np.dtype(np.float32): "float32", np.dtype(np.float64): "float64"}
_TABLE = np.dtype(np.int64)


class Program:
    """``emit(*constants, loop, *arguments)``, compiled on first use for each kind of arguments.

    An argument is an integer, an `Array` of four axes, or a `Table` of int64 with two. The arrays
    are all float32 or all float64, and the first `num_results` are written to. Their type, layout,
    fields and length of row are checked. The caller answers for the rows that it asks for.
    """

    def __init__(self, emit: Callable[..., None], *constants: Any, num_results: int = 1) -> None:
        self._emit, self._num_results = partial(emit, *constants), num_results
        self._label = next((c for c in constants if callable(c)), emit).__name__
        self._compiled: dict[tuple[str, ...], Native] = {}

    def __call__(self, *arguments: Any) -> None:
        kinds, words, num_unseen = [], [], self._num_results
        for argument in arguments:  # This frame keeps them alive until the call returns.
            if not isinstance(argument, np.ndarray):
                kinds.append("index")
                words.append(argument)
                continue
            flags, is_table = argument.flags, argument.dtype == _TABLE
            kind = "table" if is_table else _FLOATS.get(argument.dtype)
            is_laid_out = flags.c_contiguous and flags.aligned
            if not (kind and is_laid_out and argument.ndim == (2 if is_table else 4)):
                raise TypeError(f"{self._label} cannot take this array's type, axes or layout.")
            if not is_table:
                self.require(argument.size > 0 and (flags.writeable or num_unseen <= 0))
                num_unseen -= 1
            kinds.append(kind)
            words += argument.ctypes.data, *argument.shape
        run = self._compiled.get(tuple(kinds)) or self._compile(tuple(kinds))
        self.require(run(struct.pack(f"{len(words)}q", *words)) == 0)

    def require(self, condition: bool) -> None:
        if not condition:
            raise ValueError(f"{self._label} was given arrays that do not fit, or are read-only.")

    def _compile(self, kinds: tuple[str, ...]) -> Native:
        if {"float32", "float64"} <= set(kinds):
            raise TypeError(f"{self._label} cannot mix float32 and float64.")
        recipe = fingerprint(self._emit, kinds, _translator())
        self._compiled[kinds] = native(self._label, recipe, partial(write_body, self._emit, kinds))
        return self._compiled[kinds]


def write_body(
    emit: Callable[..., None], kinds: tuple[str, ...], builder: Any, take: Callable[[Any], Any]
) -> None:
    """The function returns 1, having done nothing, unless its arrays have all that it reads."""
    element = ir.DoubleType() if "float64" in kinds else ir.FloatType()
    loop = Loop(builder, element)
    arguments: list[Any] = []
    for kind in kinds:
        if kind == "index":
            arguments.append(take(Index))
        elif kind == "table":
            arguments.append(Table(loop, take(Address), [take(Index), take(Index)]))
        else:
            data = take(Address)
            arguments.append(Array(loop, data, [take(Index) for _ in range(4)]))
    checks, refusal, start = (builder.append_basic_block() for _ in range(3))
    builder.branch(checks)
    builder.position_at_end(start)
    emit(loop, *arguments)
    builder.ret(Index(0))

    builder.position_at_end(checks)
    fits = ir.IntType(1)(1)
    for argument in arguments:
        for size, least in argument.needs() if isinstance(argument, Array | Table) else ():
            fits = builder.and_(fits, builder.icmp_signed(">=", size, least))
    builder.cbranch(fits, start, refusal)
    builder.position_at_end(refusal)
    builder.ret(Index(1))


@cache
def _translator() -> str:
    return fingerprint(write_body)
