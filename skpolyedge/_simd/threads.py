"""Threads within one image. They are plain ones, which are safe under others and after a fork."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, Self

from skpolyedge._simd.scratch import Scratch

_MIN_PIXELS = 2**14  # Less work than this is done sooner than it is handed over.


class Threads:
    """The calling thread and ``count - 1`` others, and their memory, for one ``with`` block."""

    def __init__(self, count: int = 1) -> None:
        self.count, self.scratch = count, Scratch()
        self._alone: list[Threads] = []
        self._pool = ThreadPoolExecutor(max(1, count - 1), "skpolyedge")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def num_bands(self, height: int, width: int, least: int = 1) -> int:
        """How many threads an image can keep busy, in bands of at least `least` rows."""
        return max(1, min(self.count, height // least, height * width // _MIN_PIXELS))

    def each(self, task: Callable[[Any], object], items: Sequence[Any]) -> None:
        """Run `task` on all the items at once, and wait."""
        others = [self._pool.submit(task, item) for item in items[1:]]
        task(items[0])
        for other in others:
            other.result()

    def over_rows(
        self, task: Callable[[slice, Threads], object], height: int, width: int, least: int = 1
    ) -> None:
        """Run `task` on bands of at least `least` rows, each with one thread of its own."""
        count = self.num_bands(height, width, least)
        self._alone += [Threads() for _ in range(count - len(self._alone))]
        seams = [height * band // count for band in range(count + 1)]
        bands = [slice(start, stop) for start, stop in pairwise(seams)]
        self.each(lambda band: task(bands[band], self._alone[band]), range(count))
