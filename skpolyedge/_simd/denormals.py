"""Treat denormal numbers as zero inside a kernel, since x86 processors take far longer over them.

The mode belongs to the thread, so a kernel must restore it before it returns.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

_IS_X86 = binding.get_process_triple().startswith("x86_64")
_FLUSH_TO_ZERO, _DENORMALS_ARE_ZERO = 0x8000, 0x0040
_Word = ir.IntType(32)


def _exchange(builder: Any, instruction: str, mode: Any) -> Any:
    """Run an instruction on the control register, which reaches it only through memory."""
    if not _IS_X86:
        return mode
    with builder.goto_entry_block():
        slot = builder.alloca(_Word)
    builder.store(mode, slot)
    name, address = f"llvm.x86.sse.{instruction}", builder.bitcast(slot, ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type])
    builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), [address]
    )
    return builder.load(slot, typ=_Word)


def _flush_denormals(typing_context: Any) -> Any:
    """Return the mode as it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mode = _exchange(builder, "stmxcsr", _Word(0))
        _exchange(
            builder, "ldmxcsr", builder.or_(mode, _Word(_FLUSH_TO_ZERO | _DENORMALS_ARE_ZERO))
        )
        return mode

    return types.uint32(), emit


def _restore_float_mode(typing_context: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _exchange(builder, "ldmxcsr", arguments[0])
        return context.get_dummy_value()

    return types.void(types.uint32), emit


flush_denormals: Any = intrinsic(_flush_denormals)
restore_float_mode: Any = intrinsic(_restore_float_mode)
