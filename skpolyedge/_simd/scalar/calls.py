"""Call a kernel: describe its arguments, compile it for them, and hand back its result."""

import ctypes
import struct
import warnings
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, TypeVar

import numpy as np

from skpolyedge._simd.fingerprint import fingerprint
from skpolyedge._simd.native import Index, Native, native
from skpolyedge._simd.scalar.arithmetic import lifted, truth, widened
from skpolyedge._simd.scalar.frame import OUTCOMES, Bool, Float, Frame
from skpolyedge._simd.scalar.source import NoSourceError
from skpolyedge._simd.scalar.translation import called
from skpolyedge._simd.scalar.views import View
from skpolyedge._simd.versions import Address

Result = TypeVar("Result")
_DTYPES = frozenset(map(np.dtype, "?bBhHiIqfd"))


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile `function` on first use for each kind of arguments. Other threads run meanwhile."""

    @wraps(function)
    def run(*arguments: Any) -> Any:  # This frame keeps the arrays alive until the call returns.
        result = ctypes.create_string_buffer(8)
        words = [struct.pack("q", ctypes.addressof(result))]
        compiled = _compiled(function, _described(arguments, words))
        if compiled is None:
            with np.errstate(all="ignore"):
                return function(*arguments)
        outcome: Any = OUTCOMES[compiled(b"".join(words))]
        if issubclass(outcome, Exception):
            raise outcome(f"In the kernel {function.__name__}.")
        if outcome is type(None):
            return None
        return outcome(*struct.unpack("d" if outcome is float else "q", result))

    return run


def _described(argument: Any, words: list[bytes]) -> Any:
    """What the code depends on. The rest is added to `words`."""
    if isinstance(argument, tuple):
        return "tuple", *(_described(part, words) for part in argument)
    if isinstance(argument, np.ndarray) and argument.ndim and argument.dtype in _DTYPES:
        numbers = argument.ctypes.data, *argument.shape, *argument.strides
        words.append(struct.pack(f"{len(numbers)}q", *numbers))
        is_dense = argument.strides[-1] == argument.itemsize or argument.shape[-1] <= 1
        return "array", argument.dtype.str, argument.flags.writeable, argument.ndim, is_dense
    if isinstance(argument, np.generic | np.ndarray) and not argument.ndim:
        argument = argument.item()
    if not isinstance(argument, int | float):
        raise TypeError(f"A kernel cannot take {getattr(argument, 'dtype', type(argument))}.")
    words.append(struct.pack("d" if isinstance(argument, float) else "q", argument))
    return (type(argument).__name__,)


@cache
def _compiled(function: Callable[..., Any], kinds: Any) -> Native | None:
    recipe = fingerprint(function, kinds, _translator())
    try:
        return native(function.__name__, recipe, partial(_body, function, kinds), vectorise=True)
    except NoSourceError as error:
        warnings.warn(
            f"{error} is missing or has changed since it was imported, so it runs slowly. "
            "Restart Python, or install skpolyedge with its .py files.",
            RuntimeWarning,
            stacklevel=3,
        )
        return None


def _body(
    function: Callable[..., Any], kinds: Any, builder: Any, take: Callable[[Any], Any]
) -> None:
    frame, target = Frame(builder), take(Address)

    def argument(kind: str, *details: Any) -> Any:
        if kind == "tuple":
            return tuple(argument(*part) for part in details)
        if kind != "array":
            number = take(Float if kind == "float" else Index)
            return truth(frame, number) if kind == "bool" else number
        dtype, is_writable, ndim, is_dense = np.dtype(details[0]), *details[1:]
        data = take(Address)
        shape, strides = ([take(Index) for _ in range(ndim)] for _ in range(2))
        if is_dense:
            strides[-1] = Index(dtype.itemsize)
        return View(frame, dtype, is_writable, data, tuple(shape), tuple(strides))

    result = called(frame, function, *argument(*kinds))
    if result is None:
        return frame.finish(type(None))
    kind = lifted(result).type
    result = widened(frame, result, Float if kind == Float else Index)
    builder.store(result, target, align=1)
    return frame.finish(float if kind == Float else bool if kind == Bool else int)


@cache
def _translator() -> str:
    return fingerprint(_body)
