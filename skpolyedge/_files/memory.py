"""Refuse an image that cannot fit in memory, before any of it is decoded."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from PIL import Image

# Beside the file's own samples: a float64 copy and a float64 result. That is less than
# any run needs, so nothing that could have been done is refused.
_WORKING_BYTES = 16
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 2**40  # Where the system does not say.


def check_memory(shape: Sequence[int], itemsize: int) -> None:
    needed, limit = math.prod(shape) * (itemsize + _WORKING_BYTES), _memory_limit()
    if needed > limit:
        raise ValueError(
            f"its stated size, {' x '.join(map(str, shape))}, needs at least "
            f"{needed / 2**30:,.1f} GiB of memory, and the limit is {limit / 2**30:,.1f} GiB. "
            "Crop it, or process it from Python as a Dask array"
        )


@contextmanager
def no_pillow_size_limit() -> Iterator[None]:
    """Leave the decision to `check_memory`: Pillow's fixed limit refuses ordinary scans."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _memory_limit() -> int:
    limits = [_ASSUMED_MEMORY]
    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):
            limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_MEMORY)
