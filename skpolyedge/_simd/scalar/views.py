"""Arrays inside a kernel. Every index is checked, and only a constant one may be negative."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir

from skpolyedge._simd.native import Index
from skpolyedge._simd.scalar.arithmetic import compared, is_constant, truth, widened
from skpolyedge._simd.scalar.frame import Float, Frame


@dataclass(frozen=True)
class View:
    """With no axes, it is the place of one number."""

    frame: Frame
    dtype: np.dtype[Any]
    is_writable: bool
    data: Any
    shape: tuple[Any, ...]
    strides: tuple[Any, ...]  # In bytes.

    @classmethod
    def zeros(cls, frame: Frame, shape: Any, dtype: Any = float) -> View:
        sizes = [widened(frame, n, Index) for n in (shape if isinstance(shape, tuple) else [shape])]
        dtype, counts = np.dtype(dtype), [Index(1)]
        for size in reversed(sizes):
            frame.go_on_if(compared(frame, ">=", size, 0), frame.exit(MemoryError))
            counts.insert(0, frame.builder.mul(counts[0], size))
        strides = tuple(frame.builder.mul(count, Index(dtype.itemsize)) for count in counts[1:])
        data = frame.allocate(counts[0], dtype.itemsize)
        return cls(frame, dtype, True, data, tuple(sizes), strides)

    @classmethod
    def full(cls, frame: Frame, shape: Any, number: Any) -> View:
        dtype = type(number) if is_constant(number) else float if number.type == Float else int
        view = cls.zeros(frame, shape, dtype)
        view.fill(number)
        return view

    def at(self, *indices: Any) -> View:
        """Each index is a number, or a slice without a step."""
        if len(indices) > len(self.shape):
            raise TypeError(f"An array of {len(self.shape)} axes has {len(indices)} indices.")
        builder, data, shape, strides = self.frame.builder, self.data, [], []
        for index, size, stride in zip(indices, self.shape, self.strides, strict=False):
            if isinstance(index, slice):
                stop = size if index.stop is None else self._index(index.stop, "<=", size)
                start = self._index(0 if index.start is None else index.start, "<=", size)
                self.frame.go_on_if(
                    builder.icmp_signed("<=", start, stop), self.frame.exit(IndexError)
                )
                shape.append(builder.sub(stop, start))
                strides.append(stride)
            else:
                start = self._index(index, "<", size)
            offset = builder.mul(start, stride, flags=["nsw"])
            data = builder.gep(data, [offset], inbounds=True, source_etype=ir.IntType(8))
        shape += self.shape[len(indices) :]
        strides += self.strides[len(indices) :]
        return replace(self, data=data, shape=tuple(shape), strides=tuple(strides))

    def read(self) -> Any:
        """The number, if this is one; else this view."""
        if self.shape:
            return self
        builder = self.frame.builder
        number = builder.load(self.data, align=1, typ=self._element())
        if self.dtype.kind == "b":
            return builder.icmp_unsigned("!=", number, number.type(0))
        widen = {"f": builder.fpext, "i": builder.sext, "u": builder.zext}[self.dtype.kind]
        return widen(number, Float if self.dtype.kind == "f" else Index)

    def fill(self, number: Any) -> None:
        frame, builder, element = self.frame, self.frame.builder, self._element()
        if not self.is_writable:
            raise ValueError("A kernel was given a read-only array to write to.")
        if self.shape:
            with frame.range(Index(0), self.shape[0], Index(1)) as index:
                self.at(index).fill(number)
            return
        if self.dtype.kind == "f":
            number = builder.fptrunc(widened(frame, number, Float), element)
        elif self.dtype.kind == "b":
            number = builder.zext(truth(frame, number), element)
        else:
            number = builder.trunc(widened(frame, number, Index), element)
        builder.store(number, self.data, align=1)

    def _index(self, index: Any, symbol: str, size: Any) -> Any:
        frame = self.frame
        is_from_end = is_constant(index) and index < 0
        index = widened(frame, index, Index)
        index = frame.builder.add(size, index) if is_from_end else index
        frame.go_on_if(frame.builder.icmp_unsigned(symbol, index, size), frame.exit(IndexError))
        return index

    def _element(self) -> Any:
        if self.dtype.kind == "f":
            return {4: ir.FloatType(), 8: Float}[self.dtype.itemsize]
        return ir.IntType(8 * self.dtype.itemsize)
