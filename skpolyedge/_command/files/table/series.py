"""Find the series in a table's rows, and put a result in its place."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.table import cells
from skpolyedge._command.files.table.rows import Dialect, read_rows, write_rows

_AXIS_HEADING = re.compile(
    r"\W*(|t|x|n|i|id|no|index|unnamed: 0|sample|frame|step|date|datetime|time|timestamp|year|month"
    r"|week|day|hour|minute|second)s?\s*([(\[_].*)?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"\s*(grand |sub)?(totals?|sum|mean|average)\W*", re.IGNORECASE)
_HEADINGS = {"values": "value", "edges": "edge", "labels": "segment"}


@dataclass(frozen=True)
class _Column:
    index: int
    values: NDArray[np.float64]
    decimal_mark: str = "."
    unit: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class _Table:
    titles: list[list[str]]
    heading: list[str] | None
    rows: list[list[str]]
    columns: list[_Column]  # Those that hold the series.
    dialect: Dialect = field(default_factory=Dialect)


def read_table(path: Path) -> Stack:
    lines, dialect = read_rows(path)
    above, rows = _split_off_data(lines)
    width = max(map(len, rows.values()))
    rows = {line: row + [""] * (width - len(row)) for line, row in rows.items()}
    heading = None
    if named := [index for index, row in enumerate(above) if _is_filled(row)]:
        heading, above = above[named[-1]], above[: named[-1]]
        heading += [""] * (width - len(heading))

    numbers = {index: found for index in range(width) if (found := _numbers(rows, index))}
    if not numbers:
        raise ValueError("it has no column of numbers")
    marks = [cells.possible_marks(column) for column in numbers.values()]
    shown = {mark for possible in marks if len(possible) == 1 for mark in possible}
    columns = [_column(rows, index, found, shown, dialect) for index, found in numbers.items()]
    columns = _without_axes(columns, heading)
    table = _Table(above, heading, list(rows.values()), columns, dialect)
    values = np.column_stack([column.values for column in columns])
    page = Page(values[:, 0]) if len(columns) == 1 else Page(values, "channels")
    return Stack(iter([page]), origin="csv", header=table)


def write_table(file: BinaryIO, stack: Stack) -> None:
    (page,) = stack.pages
    values = page.pixels.reshape(len(page.pixels), -1)
    values = values.view(np.uint8) if values.dtype == bool else values
    table = stack.header if stack.origin == "csv" else _new_table(values)
    places = [column.index for column in table.columns]
    heading, dialect = table.heading, table.dialect
    if stack.holds == "values":
        rows = [list(row) for row in table.rows]
        for column, series in zip(table.columns, values.T, strict=True):
            before, after = column.unit
            for row, value in zip(rows, series, strict=True):
                digits = str(value).replace(".", column.decimal_mark)
                row[column.index] = "" if np.isnan(value) else before + digits + after
    else:
        rows = [
            _replaced(row, places, str(v)) for row, v in zip(table.rows, values[:, 0], strict=True)
        ]
        heading = heading and _replaced(heading, places, _HEADINGS[stack.holds])
    write_rows(file, [*table.titles, *([heading] if heading else []), *rows], dialect)


def _replaced(row: list[str], places: list[int], cell: str) -> list[str]:
    """Put one cell in the place of several."""
    return [cell if i == places[0] else old for i, old in enumerate(row) if i not in places[1:]]


def _new_table(values: NDArray[Any]) -> _Table:
    count = values.shape[1]
    heading = ["value"] if count == 1 else [f"value_{index + 1}" for index in range(count)]
    columns = [_Column(index, np.empty(0)) for index in range(count)]
    return _Table([], heading, [[""] * count] * len(values), columns)


def _is_filled(row: list[str]) -> bool:
    return any(cell.strip() for cell in row)


def _split_off_data(lines: dict[int, list[str]]) -> tuple[list[list[str]], dict[int, list[str]]]:
    """Return the rows above the data, and the data without the totals and notes below."""

    def is_comment(row: list[str]) -> bool:
        return bool(row) and row[0].startswith("#") and not cells.is_missing(row[0])

    def kinds(row: list[str]) -> frozenset[int]:
        return frozenset(i for i, cell in enumerate(row) if cells.is_bare_number(cell))

    numeric = {line: kinds(row) for line, row in lines.items() if not is_comment(row)}
    counts = Counter(index for found in numeric.values() for index in found)
    if not counts:
        raise ValueError("it has no column of numbers")
    usual = {index for index, count in counts.items() if 2 * count > max(counts.values())}
    width = Counter(len(lines[line]) for line, found in numeric.items() if found).most_common(1)[0][
        0
    ]

    def is_data(line: int) -> bool:
        row = lines[line]
        series = [row[index] for index in usual if index < len(row)]
        if any(map(_SUMMARY.fullmatch, row)) or not any(cell.strip() for cell in series + row[1:]):
            # A date without its reading is a missing sample, but a title is not.
            return len(row) == width > 1 and bool(re.match(r"\d+[-/.:]\d", row[0]))
        is_whole = len(row) >= width or bool(numeric[line] & usual)
        return is_whole and all(cells.is_missing(c) or cells.as_number(c) for c in series)

    data = [line for line in numeric if is_data(line)]
    if len(data) < 2:
        raise ValueError("it has fewer than two rows of numbers. A series runs down a column")
    first, last = data[0], data[-1]
    # pandas names columns 0, 1, and so on, and leaves the name of its index empty.
    if width > 1 and lines[first] in ([*map(str, range(width))], ["", *map(str, range(width - 1))]):
        first += lines[first][0] == "" or not lines[data[1]][0].isdecimal()
    if below := [line for line in numeric if line > last and _is_filled(lines[line])]:
        text = ", ".join(filter(None, lines[below[0]]))
        warnings.warn(
            f"line {below[0]} ({text}) and any below it are no data, and are left out", stacklevel=2
        )
    # In a single column, an empty line is an empty cell.
    rows = {
        line: lines[line] or [""]
        for line in numeric
        if first <= line <= last and (width == 1 or _is_filled(lines[line]))
    }
    return [row for line, row in lines.items() if line < first], rows


def _numbers(rows: dict[int, list[str]], index: int) -> list[cells.Number | None] | None:
    """A column's numbers, with None for the missing ones, or None if it is a column of text."""
    texts = {line: row[index] for line, row in rows.items() if not cells.is_missing(row[index])}
    numbers = {line: cells.as_number(text) for line, text in texts.items()}
    units = Counter(number.unit for number in numbers.values() if number)
    unit, count = units.most_common(1)[0] if units else (None, 0)
    if 2 * count <= len(texts):
        return None
    for line, number in numbers.items():
        if number is None or number.unit != unit:
            raise ValueError(
                f"line {line} has {texts[line]!r} in column {index + 1}, unlike the numbers around "
                "it. Correct it, or leave the cell empty if the value is missing"
            )
    return [numbers.get(line) for line in rows]


def _column(
    rows: dict[int, list[str]],
    index: int,
    numbers: list[cells.Number | None],
    shown_marks: set[str],
    dialect: Dialect,
) -> _Column:
    """Read a column with the decimal mark that it, or else the rest of the file, shows."""
    marks = cells.possible_marks(numbers)
    marks = (marks & shown_marks) or marks
    unit = next(number.unit for number in numbers if number)
    uses_semicolons = dialect.delimiter == ";" and not dialect.is_one_column
    usual = "," if uses_semicolons else "."
    if len(marks) == 1:
        (usual,) = marks
    else:
        # 1.234 is a fraction where the point is the usual mark, and 1,234 where the comma is.
        other = "." if usual == "," else ","
        for (line, row), number in zip(rows.items(), numbers, strict=True):
            if number and (other in number.digits if marks else number.value(usual) is None):
                raise ValueError(
                    f"line {line} has {row[index]!r}, and column {index + 1} does not show whether "
                    f"{other!r} marks decimals or thousands. Save it without thousands separators, "
                    "and with one decimal mark"
                )
    return _Column(index, np.array(cells.values_of(numbers, usual)), usual, unit)


def _without_axes(columns: list[_Column], heading: list[str] | None) -> list[_Column]:
    """Leave out the columns that count the samples or give their time or place."""
    series = []
    for column in columns:
        steps = np.diff(column.values)
        name = heading[column.index].strip() if heading else None
        is_ordered = bool((steps >= 0).all() or (steps <= 0).all())
        # A month or an hour starts again, so a name is enough, unless it is a single letter.
        is_named = name is not None and bool(_AXIS_HEADING.fullmatch(name))
        if is_named and (is_ordered or len(name or "") > 1):
            continue
        if is_ordered and not series and steps.all():
            if column is not columns[-1] and not np.allclose(steps, steps[0], rtol=0.1):
                warnings.warn(
                    f"column {column.index + 1} is taken for the axis, since it only rises or "
                    "falls. The samples are taken as evenly spaced",
                    stacklevel=2,
                )
            continue
        series.append(column)
    return series or columns[-1:]
