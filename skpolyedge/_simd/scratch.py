"""Memory for the arrays of one call.

A solve makes about a hundred short-lived images, and the page faults of fresh memory cost more than
filling it. NumPy asks for huge pages, which fault cheaply, only from 4 MiB up. So middling arrays
are cut from larger slabs, and their space is reused as soon as they are dropped. A few slabs wait
for the next call.
"""

import math
import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64
_SMALLEST, _HUGE, _LARGEST = 2**19, 2**22, 2**24
_SMALLEST_SLAB, _LARGEST_SLAB = 2**23, 2**25
_PATIENCE = 6  # A solve with no more middling arrays than this would waste most of a slab.
_MOST_KEPT = 2**26  # Bytes between calls: all that an image of 512 × 512 needs.

_Span = tuple[int, int, int]  # Slab, start, stop.

# No lock: any thread may add to it, even in the middle of taking from it.
_kept: deque[NDArray[np.uint8]] = deque()

# glibc keeps freed memory only up to twice the largest block that it has seen freed. Until it has
# seen one like this, NumPy's temporaries fault in afresh, which adds half to a small solve.
np.empty(_LARGEST, np.uint8)


class Scratch:
    """Hands out arrays that start on a cache line, so that no register straddles two."""

    def __init__(self) -> None:
        self._num_misses = 0
        self._slabs: list[memoryview] = []
        self._free: list[_Span] = []
        self._dropped: deque[_Span] = deque()  # Any thread may drop an array; one allocates.

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        count = math.prod(shape)
        size = math.ceil(count * np.dtype(dtype).itemsize / _CACHE_LINE) * _CACHE_LINE
        span = self._take(size) if _SMALLEST <= size < _LARGEST else None
        if span is None:
            return np.frombuffer(self._fresh(size, np.empty), dtype, count).reshape(shape)
        owner = np.frombuffer(self._slabs[span[0]][span[1] : span[2]], dtype, count)
        weakref.finalize(owner, self._dropped.append, span)  # Its views keep it alive.
        return owner.reshape(shape)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size >= _HUGE:  # The system clears each page for the thread that first needs it.
            return np.frombuffer(self._fresh(size, np.zeros), dtype).reshape(shape)
        array = self.empty(shape, dtype)
        array.fill(0)
        return array

    def _fresh(self, size: int, allocate: Any) -> memoryview:
        """Memory outside the slabs."""
        if size >= _LARGEST:
            self._release()
        return _aligned(allocate(size + _CACHE_LINE, np.uint8)).data

    def _take(self, size: int) -> _Span | None:
        """The first gap that fits."""
        self._reclaim()
        for index, (slab, start, stop) in enumerate(self._free):
            if stop - start >= size:
                self._free[index] = slab, start + size, stop
                return slab, start, start + size
        self._num_misses += 1
        if self._num_misses <= _PATIENCE:
            return None
        self._slabs.append(_slab(min(max(4 * size, _SMALLEST_SLAB), _LARGEST_SLAB)))
        self._free.append((len(self._slabs) - 1, size, len(self._slabs[-1])))
        return len(self._slabs) - 1, 0, size

    def _release(self) -> None:
        """Give back the slabs that are idle, so that they do not add to a large array's peak."""
        self._reclaim()
        for slab, start, stop in list(self._free):
            if stop - start == len(self._slabs[slab]):
                self._free.remove((slab, start, stop))
                self._slabs[slab] = memoryview(b"")
        _kept.clear()

    def _reclaim(self) -> None:
        while self._dropped:
            self._free.append(self._dropped.pop())
        merged: list[_Span] = []
        for slab, start, stop in sorted(self._free):
            if merged and merged[-1][::2] == (slab, start):
                start = merged.pop()[1]
            merged.append((slab, start, stop))
        self._free = merged


def _slab(size: int) -> memoryview:
    memory = _reused(size + _CACHE_LINE)
    slab = _aligned(memory)
    weakref.finalize(slab, _keep, memory)  # Once no array is left in it.
    return slab.data


def _reused(size: int) -> NDArray[np.uint8]:
    with suppress(IndexError):  # Another thread took the last.
        for _ in range(len(_kept)):
            if len(memory := _kept.popleft()) == size:
                return memory
            _kept.append(memory)
    _kept.clear()  # This call is of another size, and they would only add to its peak.
    return np.empty(size, np.uint8)


def _keep(memory: NDArray[np.uint8]) -> None:
    _kept.append(memory)
    with suppress(IndexError):
        while sum(map(len, _kept.copy())) > _MOST_KEPT:
            _kept.popleft()


def _aligned(memory: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """All but a cache line of it."""
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + len(memory) - _CACHE_LINE]
