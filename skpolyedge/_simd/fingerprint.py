"""Name compiled code after all that shapes it, without the cost of generating it.

That is a function's bytecode, and whatever it refers to in turn: constants, and the functions and
classes of this package. Paths, dates, comments and line numbers have no part, so that copies of the
package can share a cache, and a frozen application needs no sources.
"""

import hashlib
import sys
from collections.abc import Iterator
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_PLAIN = (str, bytes, int, float, complex, range, slice, np.generic, np.dtype, type(None))


def fingerprint(*recipe: object) -> str:
    digest = hashlib.sha256(sys.implementation.cache_tag.encode())
    pending: list[Any] = []
    digest.update(_described(recipe, pending).encode())
    seen = set()
    while pending:
        if (definition := pending.pop()) not in seen:
            seen.add(definition)
            summary, others = _summary(definition)
            digest.update(summary)
            pending += others
    return digest.hexdigest()[:32]


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function uses, with those of the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


@cache
def _summary(definition: Any) -> tuple[bytes, list[Any]]:
    """A digest of one function or class, and the others that it refers to."""
    if isinstance(definition, type):
        members = {name: getattr(m, "fget", m) for name, m in vars(definition).items()}
        parts = [definition.__bases__, {n: m for n, m in members.items() if _is_code(m)}]
    else:
        names = dict.fromkeys(names_in(definition.__code__))
        spaces = [definition.__globals__]
        spaces += [vars(spaces[0][name]) for name in names if _is_our_module(spaces[0].get(name))]
        parts = [
            [{name: space[name] for name in names if name in space} for space in spaces],
            [cell.cell_contents for cell in definition.__closure__ or ()],
            (definition.__code__, definition.__defaults__, definition.__kwdefaults__),
        ]
    others: list[Any] = []
    return hashlib.sha256(_described(parts, others).encode()).digest(), others


def _is_code(member: object) -> bool:
    return isinstance(member, FunctionType | classmethod | staticmethod)


def _is_our_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE)


def _is_library(definition: Any) -> bool:
    package = (definition.__module__ or "").partition(".")[0]
    return package in sys.stdlib_module_names or package in ("numpy", "llvmlite")


def _described(value: Any, definitions: list[Any]) -> str:
    """Text that is the same in every process. Functions and classes are added to `definitions`."""
    inner = partial(_described, definitions=definitions)
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, tuple | list):
        return f"{inner(type(value))}({','.join(map(inner, value))})"
    if isinstance(value, dict):
        return inner(list(value.items()))
    if isinstance(value, set | frozenset):
        return repr(sorted(map(inner, value)))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return inner((value.co_code, value.co_consts, value.co_names, arguments))
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, partial):
        return inner((value.func, value.args, value.keywords))
    if hasattr(value, "__wrapped__"):
        return inner(value.__wrapped__)
    if isinstance(value, FunctionType | type):
        if not _is_library(value):
            definitions.append(value)
        return value.__qualname__
    if _is_library(type(value)):
        text = str(value)
        return getattr(value, "__name__", type(value).__name__) if " at 0x" in text else text
    return inner((type(value), getattr(value, "__dict__", None)))
