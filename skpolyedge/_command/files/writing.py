"""Choose a writer by a file's suffix."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from skpolyedge._command.atomic import atomic_output
from skpolyedge._command.files import fits, mrc, nifti, npy, pictures, png, table, tiff
from skpolyedge._command.files.losses import check_fits, warn_of_losses
from skpolyedge._command.files.page import Page, Stack, cmyk_to_rgb
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of


def write_stack(path: Path, stack: Stack) -> None:
    """Write all the pages, or leave `path` as it was."""
    suffix = suffix_of(path)
    stack = replace(stack, pages=_checked(path, stack))
    with atomic_output(path) as file:
        match RASTER_FORMATS[suffix]:
            case "tif":
                tiff.write_tiff(file, stack, path)
            case "npy":
                npy.write_npy(file, stack)
            case "nifti":
                nifti.write_nifti(file, stack, compress=suffix.endswith(".gz"))
            case "fits":
                fits.write_fits(file, stack)
            case "mrc":
                mrc.write_mrc(file, stack, as_images=suffix == ".mrcs")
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


def _checked(path: Path, stack: Stack) -> Iterator[Page]:
    for index, page in enumerate(stack.pages):
        check_fits(path, page, stack)
        if index == 0:
            warn_of_losses(path, page, stack)
        yield page
