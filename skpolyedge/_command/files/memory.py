"""Refuse an image that cannot fit in memory, before any of it is decoded."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from PIL import Image

from skpolyedge._run.memory import memory_limit

#: Pillow's own image, and the array made from it.
PILLOW_COPIES = 2


def check_memory(shape: Sequence[int], bytes_each: float) -> None:
    """Raise if so many bytes for each sample cannot fit. Count only what is sure to be held."""
    needed, limit = math.prod(shape) * bytes_each, memory_limit()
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
