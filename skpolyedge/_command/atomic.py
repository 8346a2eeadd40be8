"""Write a file completely or not at all, even if the process is told to stop."""

import os
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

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
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.touch(0o600 if replaces else 0o666, exist_ok=False)
            file = partial.open("r+b")
        except OSError as error:
            raise OSError(f"cannot write {path}: {error.strerror}") from error
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if replaces:
            with suppress(OSError):  # Some disks have no permissions.
                _inherit_access(target, partial)
        partial.replace(target)
    finally:
        _remove(partial)


@contextmanager
def cleaning_up_on_termination() -> Iterator[None]:
    """Remove partial files on the signals that end a process without raising an exception."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Leave alone a signal that is ignored, as under nohup, or that the caller handles.
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    for number in numbers:
        signal.signal(number, _terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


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
    # An exception would be swallowed if it arose in one of the compiler's callbacks.
    os._exit(128 + number)


def _remove(partial: Path) -> None:
    with suppress(OSError):
        partial.unlink()
    _unfinished.discard(partial)
