"""Keeping up with llvmlite, which is to remove typed pointers and may change more."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite
from llvmlite import ir

_NEWEST_TESTED = (0, 50)
Address = ir.PointerType()


def stack_slot(builder: Any, kind: Any) -> Any:
    slot = builder.alloca(kind)
    slot.type = Address  # llvmlite's own is typed.
    return slot


@contextmanager
def advising_a_version() -> Iterator[None]:
    """Say what to install, if llvmlite has dropped or changed something that we use."""
    try:
        yield
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        major, minor = _NEWEST_TESTED
        is_newer = tuple(map(int, llvmlite.__version__.split(".")[:2])) > _NEWEST_TESTED
        if isinstance(error, TypeError | ValueError) and not is_newer:
            raise  # A kernel breaks the rules.
        raise RuntimeError(
            f"skpolyedge cannot compile its kernels with llvmlite {llvmlite.__version__} "
            f"({type(error).__name__}: {error}). Upgrade skpolyedge, or install the newest "
            f'llvmlite that it was tested with: pip install "llvmlite=={major}.{minor}.*"'
        ) from error
