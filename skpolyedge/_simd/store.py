"""Keep compiled code on disk, in such a way that no state of the disk can fail a call.

Each entry is one file that is named after its fingerprint and starts with a checksum. There is no
index and no lock: an entry that is torn or damaged is compiled again and overwritten.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / name).read_bytes()
            if data[:_CHECKSUM_SIZE] == _checksum(name, data[_CHECKSUM_SIZE:]):
                return data[_CHECKSUM_SIZE:]
    return None


def write(name: str, payload: bytes) -> None:
    *_, folder = _folders()
    with suppress(OSError):
        (folder / name).write_bytes(_checksum(name, payload) + payload)


@cache
def announce_compiling() -> None:
    """Explain the wait to a person at a terminal, once in a process."""
    with suppress(AttributeError, OSError, ValueError):  # It may be absent or closed.
        if sys.stderr.isatty():
            print("skpolyedge: compiling for this processor, once...", file=sys.stderr)


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _folders() -> Iterator[Path]:
    """In order of preference, as far as the first that is writable."""
    for folder in _candidates():
        yield folder
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("SKPOLYEDGE_CACHE_DIR"):
        yield Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "skpolyedge")
    with suppress(RuntimeError):  # A user may have no home.
        yield _user_cache() / "skpolyedge"
    yield Path(__file__).parent / "__pycache__"


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
