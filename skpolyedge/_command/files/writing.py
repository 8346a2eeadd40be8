"""Choose a writer by a file's suffix, and refuse a format that would lose something."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files import fits, nifti, npy, pictures, png, table, tiff
from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.page import Page, Stack, cmyk_to_rgb
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of


def write_stack(path: Path, stack: Stack) -> None:
    """Write all the pages, or leave `path` as it was."""
    suffix = suffix_of(path)
    stack = replace(stack, pages=_checked(path, stack))
    with atomic_output(path) as file:
        match RASTER_FORMATS[suffix]:
            case "tif":
                tiff.write_tiff(file, stack, as_ome=path.stem.lower().endswith(".ome"))
            case "npy":
                npy.write_npy(file, stack)
            case "nifti":
                nifti.write_nifti(file, stack, compress=suffix.endswith(".gz"))
            case "fits":
                fits.write_fits(file, stack)
            case "csv":
                table.write_table(file, stack)
            case "jpg":
                (page,) = stack.pages
                pictures.write_jpeg(file, page)
            case _:
                (page,) = stack.pages
                if page.colour == "cmyk":
                    warnings.warn("CMYK is written as RGB; a .tif would keep it", stacklevel=2)
                    page = cmyk_to_rgb(page)
                png.write_png(file, page)


def check_fits(path: Path, page: Page, stack: Stack) -> None:
    """Raise unless the format of `path` can hold a stack of pages like this one."""
    kind = RASTER_FORMATS[suffix_of(path)]
    if kind in ("nifti", "fits"):
        library_for(kind)
    if len(page.shape) == 1:
        if kind not in ("npy", "csv") and (kind != "fits" or page.colour != "grey"):
            raise ValueError(f"{path.name} cannot hold a 1-D signal. Write a .csv or a .npy")
    elif lost := _what_is_lost(kind, page, stack):
        raise ValueError(f"{path.name} cannot hold {lost}. Write a .tif or a .npy")


def _what_is_lost(kind: str, page: Page, stack: Stack) -> str | None:
    if kind in ("npy", "tif"):
        return None
    if kind == "csv":
        return "an image"
    if page.alpha is not None and kind != "png":
        return "transparency"
    if kind == "nifti" and "Z" in stack.axes.names[:-1]:
        return "channels between its slices"
    if kind in ("nifti", "fits"):
        return None if page.colour == "grey" else "channels"
    if stack.count > 1:
        return f"{stack.count} pages"
    if page.colour == "channels":
        return f"{page.pixels.shape[-1]} channels that are not colours"
    if page.pixels.dtype.kind not in "bu" or page.depth > 16:
        return f"{page.pixels.dtype} values"
    return f"{page.depth}-bit values" if kind == "jpg" and page.depth != 8 else None


def _checked(path: Path, stack: Stack) -> Iterator[Page]:
    kind = RASTER_FORMATS[suffix_of(path)]
    for index, page in enumerate(stack.pages):
        check_fits(path, page, stack)
        # Whoever asks for a bare array expects no more.
        if index == 0 and kind not in (
            "npy",
            "csv",
            keeper := _keeps_position(page, stack) or kind,
        ):
            suffix = next(suffix for suffix, name in RASTER_FORMATS.items() if name == keeper)
            warnings.warn(
                f"{path.name} lacks its coordinates; a {suffix} would keep them", stacklevel=2
            )
        yield page


def _keeps_position(page: Page, stack: Stack) -> str | None:
    """The one format that can say where this page lies, if it lies anywhere."""
    if page.geometry.geotiff:
        return "tif"
    if stack.origin == "nifti":
        return "nifti"
    return "fits" if stack.origin == "fits" and "CTYPE1" in stack.header[-1] else None
