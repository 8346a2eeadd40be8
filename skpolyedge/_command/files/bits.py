"""Samples that do not fill whole bytes. PNG and TIFF both start each row on a new byte."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack_rows(rows: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """Turn rows of unsigned samples into rows of bytes, most significant bit first."""
    big_endian = np.ascontiguousarray(rows, dtype=rows.dtype.newbyteorder(">")).view(np.uint8)
    if bits == 8 * rows.itemsize:
        return big_endian
    digits = np.unpackbits(big_endian, axis=1).reshape(*rows.shape, -1)[..., -bits:]
    return np.packbits(digits.reshape(len(rows), -1), axis=1)


def unpack_rows(rows: NDArray[np.uint8], bits: int, count: int, dtype: Any) -> NDArray[Any]:
    """Undo `pack_rows`, for rows of `count` samples."""
    digits = np.unpackbits(rows, axis=1, count=count * bits).reshape(len(rows), count, bits)
    return digits @ (2 ** np.arange(bits)[::-1]).astype(dtype)
