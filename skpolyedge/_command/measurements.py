"""The table that ``--table`` asks for: its units, its rows and its file."""

import csv
import io
import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skpolyedge._command.files.geometry import Geometry, unit_name, unit_ratio
from skpolyedge._command.files.tiff import geotiff
from skpolyedge._command.subjects import Subject
from skpolyedge._tables import Table, line_table, object_table

# Dots per inch that programs and cameras state of any picture. The last could be a scanner's.
_SCREEN_DPI = (1, 72, 96)
_PRINT_DPI = (100, 120, 144, 150, 180, 200, 240, 300, 350)
_FIRST_COLUMNS = ("file", "label", "page", "frame", "slice", "channel", "unit")


def measure(subject: Subject, result: Any, args: Namespace) -> Table:
    """The rows of labels, or of curves and their widths."""
    sizes, unit = _pixel_size(subject, args)
    image, mask = subject.pixels, subject.options["mask"]
    if mask is not None:
        image = np.ma.masked_array(image, np.broadcast_to(~mask.T, image.T.shape).T)
    if args.task == "ridges":
        table = line_table(result[0], result[1], image, sizes)
    else:
        table = object_table(result, image, sizes)
    return with_constants(table, {"unit": _as_text(unit, "'")})


def with_constants(table: Table, cells: dict[str, Any]) -> Table:
    return table | {
        name: np.broadcast_to(cell, len(table["label"])) for name, cell in cells.items()
    }


def file_cell(path: Path) -> str:
    """The path, in a form that a spreadsheet takes for neither a formula, a number nor a date."""
    is_plain = path.is_absolute() or path.suffix[1:].isalpha()
    return _as_text(str(path), "./") if is_plain else f"./{path}"


def write_tables(file: BinaryIO, tables: list[Table]) -> None:
    """One CSV with the columns of all. A cell that a row lacks is empty."""
    names = list(dict.fromkeys(name for table in tables for name in table))
    names.sort(key=lambda name: (*_FIRST_COLUMNS, name).index(name))
    texts = (table[name][0] for table in tables for name in ("file", "unit") if table[name].size)
    # Excel reads UTF-8 only after a byte order mark, which other readers trip over.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    text = io.TextIOWrapper(file, encoding, "backslashreplace", newline="")
    csv.writer(text).writerow(names)
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # A name may hold a semicolon.
    for table in tables:
        absent = np.full(len(table["label"]), np.nan)
        rows = zip(*(table.get(name, absent).tolist() for name in names), strict=True)
        writer.writerows(["" if cell != cell else cell for cell in row] for row in rows)
    text.detach()


def _as_text(text: str, guard: str) -> str:
    return guard + text if text[0] in "=+-@'" or text[0].isspace() else text


def _pixel_size(subject: Subject, args: Namespace) -> tuple[Any, str]:
    """Along each axis of the subject, and its unit."""
    ndim = 2 if subject.page_axis is None else 3
    if args.spacing:
        if len(args.spacing) != ndim or not all(0 < size < math.inf for size in args.spacing):
            raise ValueError(f"--spacing must be {ndim} sizes above 0, with commas between them")
        return args.spacing, args.unit or "spacing"
    geometry = _calibration(subject.pages[0].geometry, trusts_print=bool(args.unit))
    if geometry.pixel_size is None and args.unit:
        raise ValueError("it states no pixel size, so --unit needs --spacing")
    if geometry.pixel_size is None or not (geometry.unit or args.unit):
        if geometry.pixel_size not in (None, (1, 1)):
            warnings.warn(
                "its pixel size has no unit, so the table is in pixels. Give --unit", stacklevel=2
            )
        return None, "pixel"
    unit = unit_name(args.unit or "") or geometry.unit
    if (ratio := unit_ratio(geometry.unit or unit, unit)) is None:
        raise ValueError(f"its unit, {geometry.unit}, cannot be converted to --unit {args.unit}")
    height, width = geometry.pixel_size
    sizes = np.multiply([geometry.slice_distance or width, height, width][-ndim:], ratio)
    return sizes[::-1] if subject.page_axis else sizes, unit


def _calibration(geometry: Geometry, *, trusts_print: bool) -> Geometry:
    if geometry.geotiff:
        return geotiff.ground_size(geometry.geotiff)
    dpi = np.array(geometry.resolution("inch") or [0]) * (geometry.unit in ("inch", "cm", "m"))
    for usual in (*_SCREEN_DPI, *(() if trusts_print else _PRINT_DPI)):
        if np.allclose(dpi, usual, rtol=1e-3):  # PNG rounds it to pixels a metre.
            if usual in _PRINT_DPI:
                warnings.warn(
                    f"its {usual} dpi may be only a size to print at, so the table is in pixels. "
                    "If it is a scan, give --unit mm",
                    stacklevel=2,
                )
            return Geometry()
    return geometry
