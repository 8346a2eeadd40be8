"""Treat denormal numbers as zero in a program, since x86 processors take far longer over them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from skpolyedge._simd.processor import IS_X86
from skpolyedge._simd.versions import Address, stack_slot

_FLUSH_TO_ZERO, _DENORMALS_ARE_ZERO = 0x8000, 0x0040
_Word = ir.IntType(32)


@contextmanager
def denormals_flushed(builder: Any) -> Iterator[None]:
    """The mode belongs to the thread, so it is restored after the block."""
    mode = _exchange(builder, "stmxcsr", _Word(0))
    _exchange(builder, "ldmxcsr", builder.or_(mode, _Word(_FLUSH_TO_ZERO | _DENORMALS_ARE_ZERO)))
    yield
    _exchange(builder, "ldmxcsr", mode)


def _exchange(builder: Any, instruction: str, mode: Any) -> Any:
    """Run an instruction on the control register, which reaches it only through memory."""
    if not IS_X86:
        return mode
    with builder.goto_entry_block():
        slot = stack_slot(builder, _Word)
    builder.store(mode, slot)
    name, kind = f"llvm.x86.sse.{instruction}", ir.FunctionType(ir.VoidType(), [Address])
    builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), [slot]
    )
    return builder.load(slot, typ=_Word)
