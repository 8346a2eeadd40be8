"""The one way in which this package calls Numba."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from skpolyedge._version import __version__

# Not "parallel": it aborts Python when called from threads and kills forked children.
# Not "fastmath": it assumes that there is no NaN.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and keep the result on disk if any folder allows it."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba found no writable folder.
        return numba.njit(**_OPTIONS)(function)


def unique_name(program: Callable[..., Any], constants: object) -> str:
    """Name a generated kernel after everything that shapes its code.

    Numba's cache watches one file alone, and closures of one name share an index that two
    processes can corrupt. A kernel with this name is safe from both.
    """
    recipe = repr(constants).encode() + _sources(inspect.getfile(program))
    return f"{program.__name__}_{hashlib.sha256(recipe).hexdigest()[:16]}"


@cache
def _sources(file: str) -> bytes:
    digest = hashlib.sha256(__version__.encode())
    for path in [Path(file), *sorted(Path(__file__).parent.glob("*.py"))]:
        with suppress(OSError):  # A frozen application has no sources, and the version serves.
            digest.update(path.read_bytes())
    return digest.digest()
