"""Write a file completely or not at all, even if the process is told to stop."""

import os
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
    # In the same folder, since a rename is atomic only within one file system. The
    # tempfile module would make the result readable by its owner alone.
    partial = path.with_name(f".skpolyedge-{os.urandom(8).hex()}.part")
    _unfinished.add(partial)
    try:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = partial.open("x+b")
        except OSError as error:
            raise OSError(f"cannot write {path}: {error.strerror}") from error
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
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


def _terminate(number: int, frame: object) -> None:
    for partial in list(_unfinished):
        _remove(partial)
    # An exception would be swallowed if it arose in one of the compiler's callbacks.
    os._exit(128 + number)


def _remove(partial: Path) -> None:
    with suppress(OSError):
        partial.unlink()
    _unfinished.discard(partial)
