"""Tell the columns that hold measurements from those of codes, dates and counts of rows."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.geometry import is_even
from skpolyedge._command.files.table.cells import is_date, is_missing

#: The headings of columns that say when a sample was taken, even if they start again.
CALENDAR = re.compile(
    r"date|datetime|time|timestamp|year|month|week|day|hour|minute|id|yr|doy|jahr|monat", re.I
)
_AXIS = re.compile(rf"\W*({CALENDAR.pattern}|t|x|index|sample|frame|second)s?([\W_].*)?", re.I)
# Only as its last word does one of these say what a column is: "station pressure" is data.
_LABEL = re.compile(
    r"(id|date|datum) .*|(?!.* (per|by) )(.* )?(id|code|nr|key|flag|qc|status|zip|postcode|plz|fips"
    r"|serial|phone|account|sku"
    r"|station|site|subject|patient|batch|group|class|category|type|date|datum|fecha|timestamp)"
    r"|.* (no|number)"
)
# Unix time, YYYY, YYYYDDD and YYMMDD, which only their order tells from measurements.
_CLOCK = re.compile(r"1\d{9}(\d{3})?|(1[89]|20)\d\d([0-3]\d\d)?|\d\d(0[1-9]|1[0-2])[0-3]\d")
_FEWEST_COUNTED = 6  # So few even steps may be chance.


def is_label(name: str, cells: list[str]) -> bool:
    """Whether a column holds codes or dates, which may well look like numbers."""
    cells = [cell.strip(" '=\"").removesuffix(".0") for cell in cells if not is_missing(cell)]
    if all(map(is_date, cells)):
        return True
    if any("." in cell or "," in cell for cell in cells):
        return False
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()
    if _LABEL.fullmatch(words):
        return True
    return any(re.fullmatch(r"0\d+", cell) for cell in cells)


def without_axes(columns: dict[int, NDArray[np.float64]], names: list[str]) -> list[int]:
    """Leave out the columns that never change, count the samples, or give their time or place."""
    series: list[int] = []
    fallback: list[int] = []
    for index, values in columns.items():
        name, steps = names[index], np.diff(values)
        is_ordered = (steps >= 0).all() or (steps <= 0).all()
        fallback = fallback if is_ordered and CALENDAR.fullmatch(name) else [index]
        if CALENDAR.fullmatch(name) or np.nanmin(values) == np.nanmax(values):
            continue
        if is_ordered and (_AXIS.fullmatch(name) or _is_clock(values)):
            continue
        if len(steps) >= _FEWEST_COUNTED and np.ptp(steps) == 0:
            continue
        if is_ordered and steps.all() and not series and index != max(columns):
            if is_even(steps):
                continue
            if index == 0:
                warnings.warn(
                    "its first column only rises or falls, so it is taken for the axis. The "
                    "samples are taken as evenly spaced",
                    stacklevel=2,
                )
                continue
        series.append(index)
    return series or fallback


def _is_clock(ordered: NDArray[np.float64]) -> bool:
    return all(value % 1 == 0 and _CLOCK.fullmatch(f"{value:.0f}") for value in ordered)
