"""The one way in which this package calls Numba."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from skpolyedge._simd.disk_cache import DiskCache

# Not "parallel": it aborts Python when called from threads and kills forked children.
# Not "fastmath": it assumes that there is no NaN.
_OPTIONS: dict[str, Any] = {"nopython": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and keep the result on disk if any folder allows it."""
    dispatcher = _Kernel(function, targetoptions=dict(_OPTIONS))
    with suppress(RuntimeError):  # Numba found no writable folder.
        dispatcher.enable_caching()
    return dispatcher


class _Kernel(CPUDispatcher):
    """What `numba.njit` makes, but with our cache, and compiled even under NUMBA_DISABLE_JIT.

    That setting is for debugging one's own code. Most of our kernels have no Python form.
    """

    def enable_caching(self) -> None:
        self._cache = DiskCache(self.py_func)

    def compile(self, signature: Any) -> Any:
        config: Any = numba.config
        with global_compiler_lock, event.install_listener("numba:compile", _Notice()):
            config.reload_config()  # Or the compiler would, and undo the next line.
            was_disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
            try:
                return super().compile(signature)
            finally:
                config.DISABLE_JIT = was_disabled


class _Notice(event.Listener):
    """Explain the wait to a person at a terminal, once in a process."""

    is_given = False

    def on_start(self, _: Any) -> None:
        if not _Notice.is_given:
            _Notice.is_given = True
            with suppress(AttributeError, OSError, ValueError):  # It may be absent or closed.
                if sys.stderr.isatty():
                    print("skpolyedge: compiling for this processor, once...", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass
