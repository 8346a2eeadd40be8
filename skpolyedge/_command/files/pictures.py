"""JPEG, BMP, WebP and GIF: the 8-bit formats that Pillow reads as they are."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageSequence

from skpolyedge._command.files.exif import read_exif
from skpolyedge._command.files.geometry import Geometry, even_interval
from skpolyedge._command.files.memory import PILLOW_COPIES, check_memory, no_pillow_size_limit
from skpolyedge._command.files.page import Axes, Colour, Page, Stack, upright

PICTURE_FORMATS = {"jpg": "JPEG", "bmp": "BMP", "webp": "WEBP", "gif": "GIF"}

_COLOURS: dict[str, Colour] = {"L": "grey", "RGB": "rgb", "CMYK": "cmyk"}
_JFIF_UNITS = {1: "inch", 2: "cm"}


@contextmanager
def open_picture(path: Path, kind: str) -> Iterator[Stack]:
    with no_pillow_size_limit(), Image.open(path, formats=[PICTURE_FORMATS[kind]]) as image:
        check_memory((image.height, image.width, len(image.getbands())), PILLOW_COPIES)
        count = getattr(image, "n_frames", 1)
        if count > 1 and kind == "jpg":
            # Cameras append previews, depth maps and gain maps, which are not pages.
            warnings.warn("only the main picture of this JPEG is read", stacklevel=2)
            count = 1

        def frames() -> Iterator[Image.Image]:
            return iter([image]) if count == 1 else ImageSequence.Iterator(image)

        # WebP and palettes store grey as three equal channels. All frames must agree.
        is_grey, has_alpha = kind in ("webp", "gif") or image.mode == "P", False
        durations = []
        for frame in frames():
            frame.load()  # Only then does WebP know its duration.
            durations.append(frame.info.get("duration", 0) / 1000)
            has_alpha |= frame.has_transparency_data
            is_grey = is_grey and _is_grey(frame)
        mode = "L" if is_grey or image.mode in ("1", "L") else "RGB"
        mode = image.mode if kind == "jpg" else mode
        pages = (_page(frame, mode, has_alpha) for frame in frames())
        film = Stack(pages, count, (Axes("T", (count,)),))
        yield replace(film, interval=even_interval(durations[:-1])) if count > 1 else Stack(pages)


def write_jpeg(file: BinaryIO, page: Page) -> None:
    mode = next(mode for mode, colour in _COLOURS.items() if colour == page.colour)
    height, width = page.shape
    image = Image.frombytes(mode, (width, height), page.pixels.tobytes())
    dpi = page.geometry.resolution("inch")
    options = {"dpi": dpi} if dpi and all(1 <= count < 2**16 for count in dpi) else {}
    # Subsampled colour would blur the edges that denoising has kept.
    image.save(file, "JPEG", quality=95, subsampling=0, icc_profile=page.profile, **options)


def _is_grey(frame: Image.Image) -> bool:
    samples = np.asarray(frame.convert("RGBA"))
    shown = samples[samples[..., 3] > 0, :3]
    return bool((shown == shown[:, :1]).all())


def _page(frame: Image.Image, mode: str, has_alpha: bool) -> Page:
    frame.load()
    orientation, geometry = read_exif(frame.info.get("exif", b""))
    geometry = (_stated_resolution(frame) or geometry).upright(orientation)
    is_converted = mode == "L" and frame.mode != "L"  # Its profile then describes RGB.
    profile = None if is_converted else frame.info.get("icc_profile")
    alpha = None
    if has_alpha:
        frame = frame.convert("RGBA")
        alpha = upright(np.asarray(frame.getchannel("A")), orientation)
    pixels = upright(np.asarray(frame if frame.mode == mode else frame.convert(mode)), orientation)
    return Page(pixels, _COLOURS[mode], alpha, profile=profile, geometry=geometry)


def _stated_resolution(frame: Image.Image) -> Geometry | None:
    info: dict[Any, Any] = frame.info
    if info.get("jfif_unit") in _JFIF_UNITS:
        across, down = info["jfif_density"]
        return Geometry.from_resolution(across, down, _JFIF_UNITS[info["jfif_unit"]])
    # For a JPEG that states none, Pillow makes up a "dpi".
    if frame.format == "BMP" and "dpi" in info:
        across, down = info["dpi"]
        return Geometry.from_resolution(across, down, "inch")
    return None
