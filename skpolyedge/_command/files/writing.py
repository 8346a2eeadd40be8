"""Choose a writer by a file's suffix, and refuse a format that would lose something."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from skpolyedge._command.files import jpeg, npy, png, tiff
from skpolyedge._command.files.atomic import atomic_output
from skpolyedge._command.files.page import Page, Stack, cmyk_to_rgb

FORMATS = {
    ".png": "png",
    ".tif": "tif",
    ".tiff": "tif",
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".npy": "npy",
}


def write_stack(path: Path, stack: Stack) -> None:
    """Write all the pages, or leave `path` as it was."""
    kind = FORMATS[path.suffix.lower()]
    stack = replace(stack, pages=_checked(path, stack))
    with atomic_output(path) as file:
        if kind == "tif":
            tiff.write_tiff(file, stack)
        elif kind == "npy":
            npy.write_npy(file, stack)
        elif kind == "jpg":
            (page,) = stack.pages
            jpeg.write_jpeg(file, page)
        else:
            (page,) = stack.pages
            if page.colour == "cmyk":
                warnings.warn("CMYK is written as RGB; a .tif would keep it", stacklevel=2)
                page = cmyk_to_rgb(page)
            png.write_png(file, page)


def check_fits(path: Path, page: Page, count: int) -> None:
    """Raise unless the format of `path` can hold `count` pages like this one."""
    kind = FORMATS[path.suffix.lower()]
    if kind == "npy":
        return
    if page.pixels.ndim - (page.channel_axis is not None) == 1:
        raise ValueError(f"{path.name} cannot hold a 1-D signal. Write a .npy")
    if kind == "tif":
        return
    if count > 1:
        lost = f"{count} pages"
    elif page.colour == "channels":
        lost = f"{page.pixels.shape[-1]} channels that are not colours"
    elif page.pixels.dtype.kind not in "bu" or page.depth > 16:
        lost = f"{page.pixels.dtype} values"
    elif kind == "jpg" and page.depth != 8:
        lost = f"{page.depth}-bit values"
    elif kind == "jpg" and page.alpha is not None:
        lost = "transparency"
    else:
        return
    raise ValueError(f"{path.name} cannot hold {lost}. Write a .tif or a .npy")


def _checked(path: Path, stack: Stack) -> Iterator[Page]:
    for page in stack.pages:
        check_fits(path, page, stack.count)
        yield page
