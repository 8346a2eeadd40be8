"""Tell a table's data from the titles and headings above it, and the totals and notes below."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass

from skpolyedge._command.files.table.cells import as_number, is_bare_number, is_missing

Row = list[str]

#: The headings of columns that say when a sample was taken, even if they start again.
CALENDAR = re.compile(r"date|datetime|time|timestamp|year|month|week|day|hour|minute|id", re.I)
_SUMMARY = re.compile(r"\s*(grand |sub)?(totals?|sum|mean|average)\W*", re.I)
_DATE_OR_TIME = re.compile(r"\s*\d+[-/.:]\d+[-/.:]?\d")
_INFINITY = re.compile(r"\s*[-+]?(inf|infinity|∞)\s*", re.I)
_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Layout:
    titles: list[Row]
    headings: list[Row]  # The names of the columns, and any units below them.
    rows: dict[int, Row]  # By their line numbers, and all of one length.


def find_layout(lines: dict[int, Row]) -> Layout:
    body = {line: row for line, row in lines.items() if not _is_comment(row)}
    width, numeric = _numeric_columns(list(body.values()))
    filled = [line for line, row in body.items() if _is_filled(row) or row == [""]]
    is_data = [_is_data(body[line], width, numeric) for line in filled]
    # From the first number, go back over missing samples as far as the heading.
    start = next(
        (i for i, line in enumerate(filled) if is_data[i] and any(map(as_number, body[line]))), 0
    )
    while start and is_data[start - 1]:
        start -= 1
    data = [line for line, found in zip(filled[start:], is_data[start:], strict=True) if found]
    if len(data) < 2:
        raise ValueError("it has fewer than two rows of numbers. A series runs down a column")
    first, last = data[_is_heading_of_numbers(body[data[0]], body[data[1]])], data[-1]
    if below := [line for line in filled if line > last and _is_filled(body[line])]:
        text = ", ".join(filter(None, body[below[0]]))
        _warn(f"line {below[0]} ({text}) and any below it are no data, and are left out")

    kept = [line for line in (body if width == 1 else filled) if first <= line <= last]
    if empty := [line for line in kept if not _is_filled(body[line])]:
        _warn(f"empty lines, such as line {empty[0]}, are taken for missing samples")
    width = max(len(body[line]) for line in kept)
    titles, headings = _split_off_headings([row for n, row in lines.items() if n < first], width)
    return Layout(titles, headings, {line: _padded(body[line], width) for line in kept})


def _numeric_columns(rows: list[Row]) -> tuple[int, set[int]]:
    """The usual length of a row with numbers, and the columns that mostly hold them."""
    widths, counts = Counter[int](), Counter[int]()
    rows = [row for row in rows if _is_filled(row)]
    for row in rows[:: 1 + len(rows) // _SAMPLE_ROWS]:
        if found := [index for index, cell in enumerate(row) if as_number(cell)]:
            widths[len(row)] += 1
            counts.update(found)
    if not counts:
        raise ValueError("it has no column of numbers")
    most = max(counts.values())
    return widths.most_common(1)[0][0], {index for index in counts if 2 * counts[index] > most}


def _is_data(row: Row, width: int, numeric: set[int]) -> bool:
    """Whether a row is a sample, even one with a faulty cell, which must not pass for a heading."""
    series = [row[index] for index in numeric if index < len(row)]
    if any(map(_SUMMARY.fullmatch, row)):
        return False
    if len(row) == width > 1 and (_DATE_OR_TIME.match(row[0]) or is_bare_number(row[0])):
        return True
    if any(map(_INFINITY.fullmatch, series)):
        return True
    if all(map(is_missing, series)):
        # Dashes or nothing may stand for units, or beside a title. "NA" or an error is a sample.
        is_marked = any(len(cell.strip()) > 1 for cell in series)
        return len(row) >= width and (is_marked or row == [""])
    return all(is_missing(cell) or as_number(cell) for cell in series)


def _is_heading_of_numbers(row: Row, below: Row) -> bool:
    """pandas calls columns 0, 1 and so on, and people call them by years."""
    counting = [str(index) for index in range(len(row))]
    if len(row) > 1 and (row == ["", *counting[:-1]] or CALENDAR.fullmatch(row[0].strip())):
        return True
    return len(row) > 1 and row == counting and not below[0].strip().isdecimal()


def _split_off_headings(above: list[Row], width: int) -> tuple[list[Row], list[Row]]:
    while above and not _is_filled(above[-1]):
        above = above[:-1]
    start = max(len(above) - 1, 0)
    if start and _is_filled(above[start - 1]):
        n_names = sum(bool(cell.strip()) for cell in above[start - 1])
        if n_names > 1 or all(map(is_missing, above[start])):
            start -= 1
        if any(is_bare_number(word) for cell in above[-1] for word in cell.split()):
            _warn(f"{', '.join(above[-1])!r} is taken for a heading, and not for a sample")
    return above[:start], [_padded(row, width) for row in above[start:]]


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith("#") and not is_missing(row[0])


def _is_filled(row: Row) -> bool:
    return any(cell.strip() for cell in row)


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
