"""FITS, through astropy. The header goes with the result, and so do its world coordinates."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.extras import library_for
from skpolyedge._command.files.geometry import Place
from skpolyedge._command.files.memory import check_memory
from skpolyedge._command.files.page import Axes, Page, Stack
from skpolyedge._command.files.raw import check_length, read_planes, rescaled

_BLOCK_BYTES = 2880
# The cards that would be false of any result, and those that would be of edges and labels.
_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "NEXTEND")
_VALUE_CARDS = ("BUNIT", "BTYPE")
# The extensions to which the cards of world coordinates may point.
_DISTORTION_TABLES = ("WCSDVARR", "D2IMARR")


@contextmanager
def open_fits(path: Path) -> Iterator[Stack]:
    fits = library_for("fits")
    # Versions of astropy differ in how they scale, and in what they make of BLANK.
    with (
        path.open("rb") as file,
        fits.open(file, memmap=False, do_not_scale_image_data=True) as units,
    ):
        image = next((unit for unit in units if unit.is_image and unit.shape), None)
        if image is None or 0 in image.shape:
            raise ValueError("it holds no image, or is cut short")
        headers = [unit.header.copy() for unit in dict.fromkeys([units[0], image])]
        header, sizes, shape = headers[-1], image.shape[:-2], image.shape[-2:]
        axes, bits = Axes("Q" * len(sizes), sizes), header["BITPIX"]
        dtype = np.dtype(f">{'f' if bits < 0 else 'u' if bits == 8 else 'i'}{abs(bits) // 8}")
        planes: Iterator[NDArray[Any]]
        if isinstance(image, fits.CompImageHDU):
            check_length(path, axes.n_pages)
            check_memory(shape, dtype.itemsize)
            planes = (image.section[*index, ...] for index in np.ndindex(sizes))
        else:  # astropy would unpack a gzipped file from its start for every page.
            planes = read_planes(path, image.fileinfo()["datLoc"], axes.n_pages, shape, dtype)

        needed = [*_DISTORTION_TABLES, *header["PS*_0*"].values()]
        tables = [unit.copy() for unit in units[1:] if unit is not image and unit.name in needed]
        if others := [u.name for u in units[1:] if u is not image and u.name not in needed]:
            warnings.warn(
                f"only its first image is read, and the result lacks {', '.join(others)}",
                stacklevel=2,
            )
        pages = (_page(plane, header) for plane in planes)
        yield Stack(pages, axes.n_pages, (axes,), "fits", (headers, tables), place=_place(header))


def _page(stored: NDArray[Any], header: Any) -> Page:
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    line = _number(header, "BSCALE", 1), _number(header, "BZERO", 0)
    kind, size = stored.dtype.kind, stored.itemsize
    blank = _number(header, "BLANK", None) if kind != "f" else None
    if blank is None and kind != "f" and line == (1, -128 if size == 1 else 2 ** (8 * size - 1)):
        other = np.dtype("i1" if size == 1 else f"u{size}")
        return Page(stored.view(other) ^ other.type(line[1]))
    values = stored if blank is None and line == (1, 0) else rescaled(stored, *line)
    if blank is not None:
        values[stored == blank] = np.nan
    return Page(values, nodata=(math.nan,) * (values.dtype.kind == "f"))


def _number(header: Any, key: str, default: Any) -> Any:
    """Some cameras' programs put numbers in quotes."""
    try:
        value = header.get(key)
        return default if value is None else value if isinstance(value, int) else float(value)
    except (TypeError, ValueError, library_for("fits").VerifyError):
        raise ValueError(f"its card {key} holds no number") from None


def _place(header: Any) -> Place | None:
    """The linear part of the world coordinates, which is enough to tell two grids apart."""
    if "CTYPE1" not in header:
        return None
    affine, get = np.eye(4), partial(_number, header)
    try:
        for i, j in product((1, 2), repeat=2):
            scaled = get(f"PC{i}_{j}", int(i == j)) * get(f"CDELT{i}", 1)
            affine[i - 1, j - 1] = get(f"CD{i}_{j}", 0 if header["CD?_?"] else scaled)
        pixel, value = ([get(f"{key}{i}", 0) for i in (1, 2)] for key in ("CRPIX", "CRVAL"))
        system = f"{header['CTYPE1']} {header.get('CTYPE2')} {get('CROTA2', 0):g}"
    except ValueError as error:
        warnings.warn(f"{error}, so its place in the sky is not known", stacklevel=2)
        return None
    affine[:2, 3] = value - affine[:2, :2] @ np.subtract(pixel, 1)
    return Place("fits", affine, system)


def write_fits(file: BinaryIO, stack: Stack) -> None:
    fits = library_for("fits")
    first, pages = stack.alike()
    (*before, given), tables = stack.header if stack.origin == "fits" else ([fits.Header()], [])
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
    _write_header(file, unit, extend=bool(tables) and not before)
    for page in pages:
        pixels = page.pixels.astype(dtype, copy=False)
        stored = pixels ^ dtype.type(offset) if offset else pixels
        file.write(stored.astype(dtype.newbyteorder(">")).tobytes())
    file.write(bytes(-file.tell() % _BLOCK_BYTES))
    if tables:  # astropy writes extensions only after a primary unit, here one empty block.
        fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(whole := io.BytesIO(), "silentfix+warn")
        file.write(whole.getvalue()[_BLOCK_BYTES:])


def _without(header: Any, names: tuple[str, ...]) -> Any:
    header = header.copy()
    for name in names:
        header.remove(name, ignore_missing=True, remove_all=True)
    return header


def _write_header(file: BinaryIO, unit: Any, *, extend: bool = False) -> None:
    if extend:
        unit.header.set("EXTEND", True, after=f"NAXIS{unit.header['NAXIS'] or ''}")
    unit.verify("silentfix+warn")
    file.write(unit.header.tostring().encode("ascii", "replace"))
