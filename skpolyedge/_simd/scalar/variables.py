"""A name in a kernel. It keeps the type of its first value: a number, a view, or a tuple."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from skpolyedge._simd.scalar.arithmetic import lifted, widened
from skpolyedge._simd.scalar.frame import Frame
from skpolyedge._simd.scalar.views import View


class Variable:
    def __init__(self, frame: Frame, first: Any) -> None:
        self._frame = frame
        self._slots = _mapped(lambda number: frame.slot(lifted(number).type), first)

    def read(self) -> Any:
        return _mapped(self._frame.load, self._slots)

    def fill(self, value: Any) -> None:
        if _form(value) != _form(self._slots):
            raise TypeError("In a kernel, a name keeps the type of its first value.")
        _mapped(self._store, self._slots, value)

    def _store(self, slot: Any, number: Any) -> None:
        self._frame.builder.store(widened(self._frame, number, slot.allocated_type), slot)


def _form(value: Any) -> Any:
    if isinstance(value, View):
        return value.dtype.str, value.is_writable, len(value.shape)
    return [_form(part) for part in value] if isinstance(value, tuple) else None


def _mapped(function: Callable[..., Any], *values: Any) -> Any:
    """`function` of each of the numbers that make up values of one form."""
    if isinstance(values[0], View):
        data, shape, strides = _mapped(function, *((v.data, v.shape, v.strides) for v in values))
        return replace(values[0], data=data, shape=shape, strides=strides)
    if isinstance(values[0], tuple):
        return tuple(_mapped(function, *parts) for parts in zip(*values, strict=True))
    return function(*values)
