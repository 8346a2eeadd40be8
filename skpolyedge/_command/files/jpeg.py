"""JPEG, through Pillow."""

import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import ExifTags, Image

from skpolyedge._command.files.memory import check_memory, no_pillow_size_limit
from skpolyedge._command.files.page import Colour, Page, upright

SIGNATURE = b"\xff\xd8\xff"

_COLOURS: dict[str, Colour] = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}


def read_jpeg(path: Path) -> Page:
    with no_pillow_size_limit(), Image.open(path, formats=["JPEG"]) as image:
        check_memory((image.height, image.width, len(image.getbands())), 1)
        if getattr(image, "n_frames", 1) > 1:
            # Cameras append previews, depth maps and gain maps, which are not pages.
            warnings.warn("only the main picture of this JPEG is read", stacklevel=2)
        image.load()
        pixels = upright(np.asarray(image), image.getexif().get(ExifTags.Base.Orientation))
        return Page(pixels, _COLOURS[image.mode], profile=image.info.get("icc_profile"))


def write_jpeg(file: BinaryIO, page: Page) -> None:
    mode = next(mode for mode, colour in _COLOURS.items() if colour == page.colour)
    height, width = page.pixels.shape[:2]
    image = Image.frombytes(mode, (width, height), page.pixels.tobytes())
    # Subsampled colour would blur the edges that denoising has kept.
    image.save(file, "JPEG", quality=95, subsampling=0, icc_profile=page.profile)
