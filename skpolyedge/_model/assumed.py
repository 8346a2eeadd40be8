"""Let the command and the viewer show the noise that a call assumed, without measuring it again."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_levels: ContextVar[list[float]] = ContextVar("levels")


@contextmanager
def noise_levels() -> Iterator[list[float]]:
    """Yield a list that gains a level for each image that this thread solves in the block."""
    token = _levels.set(levels := list[float]())
    try:
        yield levels
    finally:
        _levels.reset(token)


def report_noise(level: float) -> None:
    _levels.get([]).append(level)
