"""Write a file completely or not at all, even if the process is told to stop."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_DEFAULT_HANDLERS = (signal.SIG_DFL, signal.default_int_handler)
_unfinished: set[Path] = set()


@contextmanager
def atomic_output(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once the block has succeeded."""
    replaces = path.is_file()
    target = path.resolve() if replaces else path  # A link stays, and leads to the new file.
    # In the same folder, since a rename is atomic only within one file system. The
    # tempfile module would make every result readable by its owner alone.
    partial = target.with_name(f".skpolyedge-{os.urandom(8).hex()}.part")
    _unfinished.add(partial)
    try:
        with _naming(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            if replaces and sys.platform == "win32":
                target.open("r+b").close()  # A spreadsheet may have locked it.
            partial.touch(0o600 if replaces else 0o666, exist_ok=False)
            file = partial.open("r+b")
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if replaces:
            with suppress(OSError):  # Some disks have no permissions.
                _inherit_access(target, partial)
        with _naming(path):
            partial.replace(target)
    finally:
        _remove(partial)


def check_writable(path: Path) -> None:
    """Raise now what `atomic_output` would raise after the work."""
    with suppress(StopIteration), atomic_output(path):
        raise StopIteration


@contextmanager
def ending_at_once_on(*names: str) -> Iterator[None]:
    """On these signals, remove partial files and end the process without an exception."""
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}
    # Leave alone a signal that is ignored, as under nohup, or that the caller handles.
    numbers = [number for number in numbers if before[number] in _DEFAULT_HANDLERS]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    for number in numbers:
        signal.signal(number, _terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, before[number])


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"cannot write {path}: {error.strerror}"
        if sys.platform == "win32" and isinstance(error, PermissionError) and path.is_file():
            message = f"{message.rstrip('.')}. It is open in another program, or read-only"
        raise OSError(message) from error


def _inherit_access(old: Path, new: Path) -> None:
    status = old.stat()
    for owner in ((-1, status.st_gid), (status.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(PermissionError):
            os.chown(new, *owner)
    shutil.copystat(old, new)  # Unlike copymode, this takes access lists too, and the dates.
    os.utime(new)


def _terminate(number: int, frame: object) -> None:
    for partial in list(_unfinished):
        _remove(partial)
    if number == signal.SIGINT:
        os.write(2, b"skpolyedge: interrupted\n")
    # An exception could be swallowed by the compiler's callbacks, or by an import in progress.
    os._exit(128 + number)


def _remove(partial: Path) -> None:
    with suppress(OSError):
        partial.unlink()
    _unfinished.discard(partial)
