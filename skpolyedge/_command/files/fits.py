"""FITS, through astropy. The header goes with the result, and so do its world coordinates."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Axes, Page, Stack

_BLOCK_BYTES = 2880
# The cards that would be false of any result, and those that would be of edges and labels.
_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "NEXTEND")
_VALUE_CARDS = ("BUNIT", "BTYPE")


@contextmanager
def open_fits(path: Path) -> Iterator[Stack]:
    with path.open("rb") as file, library_for("fits").open(file, memmap=False) as units:
        image = next((unit for unit in units if unit.is_image and unit.shape), None)
        if image is None or 0 in image.shape:
            raise ValueError("it holds no image, or is cut short")
        if others := [unit.name for unit in units[1:] if unit is not image]:
            warnings.warn(
                f"only its first image is read, and the result lacks {', '.join(others)}",
                stacklevel=2,
            )
        headers = [unit.header.copy() for unit in dict.fromkeys([units[0], image])]
        header, sizes = headers[-1], image.shape[:-2]
        check_memory(image.shape[-2:], abs(header["BITPIX"]) // 8)
        axes = Axes("Q" * len(sizes), sizes)

        def pages() -> Iterator[Page]:
            for index in np.ndindex(sizes):
                try:
                    pixels = image.section[*index, ...]
                except ValueError as error:
                    raise ValueError(f"the file is damaged or cut short ({error})") from error
                # astropy turns BLANK into NaN, except where it gives unsigned integers.
                nodata = [math.nan] if pixels.dtype.kind == "f" else []
                if not nodata and isinstance(header.get("BLANK"), int):
                    nodata = [header["BLANK"] + header.get("BZERO", 0)]
                yield Page(pixels.astype(pixels.dtype.newbyteorder("=")), nodata=tuple(nodata))

        yield Stack(pages(), axes.n_pages, (axes,), "fits", headers)


def write_fits(file: BinaryIO, stack: Stack) -> None:
    fits = library_for("fits")
    first, pages = stack.alike()
    *before, given = stack.header if stack.origin == "fits" else [fits.Header()]
    for primary in before:
        _write_header(file, fits.PrimaryHDU(header=_without(primary, _STALE_CARDS)), extend=True)

    given = _without(given, _STALE_CARDS + _VALUE_CARDS * (stack.holds != "values"))
    dtype = np.dtype({"b1": "u1", "f2": "f4"}.get(first.pixels.dtype.str[1:], first.pixels.dtype))
    # astropy takes only the shape and the type from this array, which holds no memory.
    like = np.broadcast_to(dtype.type(0), (*stack.axes.sizes, *first.shape))
    unit = (fits.ImageHDU if before else fits.PrimaryHDU)(like, given)
    # FITS has unsigned bytes and signed wider integers. It stores the others less an offset.
    offset = int(unit.header.get("BZERO", 0))
    if dtype.kind != "f" and (blank := first.storable_nodata()) is not None:
        unit.header["BLANK"] = int(blank) - offset
    _write_header(file, unit)
    for page in pages:
        pixels = page.pixels.astype(dtype, copy=False)
        stored = pixels ^ dtype.type(offset) if offset else pixels
        file.write(stored.astype(dtype.newbyteorder(">")).tobytes())
    file.write(bytes(-file.tell() % _BLOCK_BYTES))


def _without(header: Any, names: tuple[str, ...]) -> Any:
    header = header.copy()
    for name in names:
        header.remove(name, ignore_missing=True, remove_all=True)
    return header


def _write_header(file: BinaryIO, unit: Any, *, extend: bool = False) -> None:
    if extend:
        unit.header.set("EXTEND", True, after="NAXIS")
    unit.verify("silentfix+warn")
    file.write(unit.header.tostring().encode("ascii", "replace"))
