"""Keep compiled code on disk, in such a way that no state of the disk can fail a call.

Each entry is one file that is named after its fingerprint and starts with a checksum. There is no
index and no lock: an entry that is torn or damaged is compiled again and overwritten. So is
one that another user could have written, since it would be run.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from skpolyedge._simd.trust import is_safe

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    for folder in _safe_folders():
        with suppress(OSError), (folder / name).open("rb") as file:
            checksum, payload = file.read(_CHECKSUM_SIZE), file.read()
            if is_safe(folder / name, file.fileno()) and checksum == _checksum(name, payload):
                return payload
        if _is_writable(folder):
            break
    return None


def write(name: str, payload: bytes) -> None:
    if folder := next(filter(_is_writable, _safe_folders()), None):
        with suppress(OSError):
            (folder / name).unlink(missing_ok=True)  # It may have been unsafe.
            (folder / name).touch(0o644)
            (folder / name).write_bytes(_checksum(name, payload) + payload)


@cache
def announce_compiling() -> None:
    """Explain the wait to a person at a terminal, once in a process."""
    with suppress(AttributeError, OSError, ValueError):  # It may be absent or closed.
        if sys.stderr.isatty():
            print("skpolyedge: compiling for this processor, once...", file=sys.stderr)


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _safe_folders() -> Iterator[Path]:
    """In order of preference."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if is_safe(folder):
                yield folder
            else:
                _report_unsafe(folder)


@cache
def _report_unsafe(folder: Path) -> None:
    import logging  # Not a warning, which could be raised as an error.

    logging.getLogger("skpolyedge").warning(
        "skpolyedge: the compile cache %s is passed over, since other users can write to it", folder
    )


def _is_writable(folder: Path) -> bool:
    """By trying, since on Windows os.access ignores access lists."""
    probe = folder / f".{os.urandom(8).hex()}"
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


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
