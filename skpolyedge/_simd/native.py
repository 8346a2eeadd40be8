"""Turn LLVM IR into machine code, keep it, and load it into this process.

Every function has the C signature ``int64_t f(const int64_t *words)``, where the words are its
arguments. No vector, float or structure crosses that boundary, so every calling convention agrees.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding, ir

from skpolyedge._simd import processor, store
from skpolyedge._simd.fingerprint import fingerprint
from skpolyedge._simd.versions import Address, advising_a_version

Index = ir.IntType(64)
#: Takes the packed words, and runs without the interpreter's lock.
Native = Callable[[bytes], int]
#: Writes a function's body, given a builder and a way to take the next word as some type.
Body = Callable[[Any, Callable[[Any], Any]], None]

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)
# Compiled code calls a few functions of the C library, which elsewhere every process has in view.
# Windows also has the probe that a large stack frame calls, __chkstk, in a library of its own.
_C_LIBRARIES = {"win32": ("ucrtbase.dll", "ntdll.dll")}

#: Held while anything compiles. A fork waits for it, since LLVM's state would be torn in the child.
LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


def native(label: str, recipe: str, body: Body, *, vectorise: bool = False) -> Native:
    """The function that `body` writes. `recipe` is a fingerprint of all that shapes it."""
    name = f"{label.strip('_<>')}_{fingerprint(recipe, _compiler(), vectorise)}"
    with LOCK, advising_a_version():
        code = store.read(f"{name}.o")
        if code is None:
            store.announce_compiling()
            code = object_code(module_of(name, body), _machine(), vectorise)
            store.write(f"{name}.o", code)
        engine = _engine()
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return _SIGNATURE(engine.get_function_address(name))


def module_of(name: str, body: Body) -> str:
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(Index, [Address]), name)
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    count = 0

    def take(kind: Any) -> Any:
        nonlocal count
        address = builder.gep(function.args[0], [Index(count)], source_etype=Index)
        count += 1
        return builder.load(address, align=1, typ=kind)

    body(builder, take)
    return str(module)


def object_code(text: str, machine: Any, vectorise: bool) -> bytes:
    """Vector programs are unrolled and vectorised as they stand, and need only tidying."""
    with binding.parse_assembly(text) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        tuning = binding.create_pipeline_tuning_options(speed_level=2 if vectorise else 1)
        tuning.loop_vectorization = vectorise
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        return machine.emit_object(module)


def new_machine(triple: str, name: str, features: str) -> Any:
    """As LLVM's loader needs it.

    "jitdefault" reaches constants and library functions at any distance. On Windows it also makes
    llvmlite write ELF, since the loader cannot relocate COFF; the calling convention stays.
    """
    relocation = "static" if triple.startswith("x86") else "pic" if "ppc" in triple else "default"
    return binding.Target.from_triple(triple).create_target_machine(
        name, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


@cache
def _compiler() -> str:
    target = processor.TRIPLE, processor.NAME, processor.FEATURES
    versions = llvmlite.__version__, binding.llvm_version_info
    return fingerprint(module_of, object_code, new_machine, target, versions)


@cache
def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return new_machine(processor.TRIPLE, processor.NAME, processor.FEATURES)


@cache
def _engine() -> Any:
    """It owns the loaded code, and so lives as long as the process."""
    binding.check_jit_execution()
    for library in _C_LIBRARIES.get(sys.platform, ()):
        binding.load_library_permanently(library)
    machine, module = _machine(), binding.parse_assembly("")
    module.triple = machine.triple
    return binding.create_mcjit_compiler(module, machine)
