"""Threads within one image. Numba's own are unsafe under other threads and after a fork."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, Self

_MIN_PIXELS = 2**14  # Less work than this is done sooner than it is handed over.


class Threads:
    """The calling thread and ``count - 1`` others, which last for one ``with`` block."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(max(1, count - 1), "skpolyedge")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def useful(self, num_pixels: int) -> int:
        """How many threads an image of this size can keep busy."""
        return max(1, min(self.count, num_pixels // _MIN_PIXELS))

    def each(self, task: Callable[[Any], object], items: Sequence[Any]) -> None:
        """Run `task` on all the items at once, and wait."""
        others = [self._pool.submit(task, item) for item in items[1:]]
        task(items[0])
        for other in others:
            other.result()

    def over_rows(self, task: Callable[[slice], object], height: int, width: int) -> None:
        """Run `task` on bands of rows, none of them empty."""
        count = min(height, self.useful(height * width))
        seams = [height * band // count for band in range(count + 1)]
        self.each(task, [slice(start, stop) for start, stop in pairwise(seams)])
