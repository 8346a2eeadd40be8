"""Planes that are stored one after another as they lie in memory, in a file that may be gzipped."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.formats import open_unpacked


def check_length(path: Path, needed: int) -> None:
    """Raise if the file is shorter than its header implies. gzip also compares its checksum."""
    with open_unpacked(path) as file:
        length = file.seek(0, io.SEEK_END)
    if needed > length:
        raise ValueError(
            f"the file is damaged or cut short: its stated size needs {needed:,} bytes, and it "
            f"has {length:,}"
        )


def read_planes(
    path: Path, offset: int, count: int, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Iterator[NDArray[Any]]:
    """Check the stated size now, and read each plane when it is asked for."""
    if dtype.kind not in "biuf" or min(count, *shape) < 1:
        raise ValueError(f"it must hold real numbers, not {count} pages of {shape} {dtype}")
    size = math.prod(shape) * dtype.itemsize
    check_length(path, offset + count * size)
    check_memory(shape, dtype.itemsize)

    def planes() -> Iterator[NDArray[Any]]:
        with open_unpacked(path) as file:
            file.seek(offset)
            for _ in range(count):
                plane = np.empty(shape, dtype)
                if file.readinto(plane.reshape(-1).view(np.uint8).data) != size:
                    raise EOFError("it shrank while it was read")
                yield plane.astype(dtype.newbyteorder("="), copy=False)

    return planes()


def rescaled(stored: NDArray[Any], slope: float, intercept: float) -> NDArray[Any]:
    """Return the measurements, in the narrowest floats that hold every stored value."""
    values = stored.astype(np.float64) * slope + intercept
    return values.astype(np.result_type(stored.dtype, np.float32), copy=False)
