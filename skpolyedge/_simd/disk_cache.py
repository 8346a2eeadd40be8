"""Keep compiled kernels on disk, in such a way that no state of the disk can fail a call.

Numba's own cache numbers a function's files in one index, so that two processes which compile for
different types or processors can swap their entries for good. It also raises on a full disk, and
trusts a damaged file. Here each entry is one file that is named after its key and starts with a
checksum. An entry that is torn, stale or damaged is compiled again and overwritten.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

_CHECKSUM_SIZE = hashlib.sha256().digest_size


class DiskCache(NullCache):
    """The entries of one function, in the folder that Numba would use.

    Raises RuntimeError if there is no folder to write in.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._format = function, CompileResultCacheImpl(function)
        # Taken now: by the time of the first call, an upgrade may have replaced the source.
        stamp = self._format.locator.get_source_stamp()
        self._stamp = repr((stamp, numba.__version__, llvmlite.__version__)).encode()

    @property
    def cache_path(self) -> str:
        return self._format.locator.get_cache_path()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            data = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = data[:_CHECKSUM_SIZE], data[_CHECKSUM_SIZE:]
            if checksum == self._checksum(payload):
                return self._format.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._format.check_cachable(compiled):
            payload = dumps(self._format.reduce(compiled))
            path = self._path(signature, compiled.codegen)
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._checksum(payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()
        closure = dumps([cell.cell_contents for cell in self._function.__closure__ or ()])
        key = hashlib.sha256(repr((signature, processor)).encode() + closure).hexdigest()
        return Path(self.cache_path, f"{self._format.filename_base}.{key[:16]}.nbc")

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()
