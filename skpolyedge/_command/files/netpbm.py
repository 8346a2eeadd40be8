"""PBM, PGM, PPM and grey PFM, at their full depth.

Pillow would rescale the values to 255 or 65 535, and cut 16-bit colour to 8 bits. So it is shown
the same samples as a grey image that needs neither.
"""

import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from skpolyedge._command.files.memory import PILLOW_COPIES, check_memory, no_pillow_size_limit
from skpolyedge._command.files.page import Page


def read_netpbm(path: Path) -> Page:
    with no_pillow_size_limit(), Image.open(path, formats=["PPM"]) as image:
        width, height, n_samples = *image.size, len(image.getbands())
        check_memory((height, width, n_samples), PILLOW_COPIES)
        if image.mode == "F":
            return Page(np.asarray(image))
        if image.mode == "1":
            return Page(np.asarray(image).astype(np.uint8), bits=1)
        tile: Any = image.tile[0]
        decoder, _, offset, arguments = tile
        largest = arguments[-1] if decoder != "raw" else 65535 if image.mode == "I" else 255

    dtype = np.min_scalar_type(largest)
    kind = 2 if decoder == "ppm_plain" else 5
    header = f"P{kind} {width * n_samples} {height} {np.iinfo(dtype).max}\n".encode()
    grey = io.BytesIO(header + path.read_bytes()[offset:])
    with no_pillow_size_limit(), Image.open(grey, formats=["PPM"]) as image:
        image.load()
        pixels = np.asarray(image).astype(dtype)
    if pixels.max() > largest:
        raise ValueError(f"the file is damaged: it holds values above its maximum, {largest}")
    is_narrow = largest < np.iinfo(dtype).max and largest.bit_count() == largest.bit_length()
    bits = largest.bit_length() if is_narrow else None
    if n_samples == 1:
        return Page(pixels, bits=bits)
    return Page(pixels.reshape(height, width, n_samples), "rgb", bits=bits)
