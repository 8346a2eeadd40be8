"""Find the series among a table's columns, and put a result in its place."""

import math
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.table.cells import Number, as_number, is_missing
from skpolyedge._command.files.table.layout import CALENDAR, Layout, Row, find_layout
from skpolyedge._command.files.table.rows import Dialect, read_rows, write_rows

_AXIS_HEADING = re.compile(
    rf"\W*({CALENDAR.pattern}|t|x|index|sample|frame|second)s?([\W_].*)?", re.I
)
_HEADINGS = {"edges": "edge", "labels": "segment"}
_STEP_TOLERANCE = 0.1  # Steps that are even may look uneven when they are rounded.


@dataclass(frozen=True)
class _Column:
    index: int
    values: NDArray[np.float64]
    decimal_mark: str = "."
    unit: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class _Table:
    layout: Layout
    columns: list[_Column]  # Those that hold the series.
    dialect: Dialect


def read_table(path: Path) -> Stack:
    lines, dialect = read_rows(path)
    layout = find_layout(lines)
    width = len(next(iter(layout.rows.values())))
    numbers = {index: found for index in range(width) if (found := _numbers(layout.rows, index))}
    if not numbers:
        raise ValueError("it has no column of numbers")
    shown = {
        mark for found in numbers.values() if len(marks := _marks(found)) == 1 for mark in marks
    }
    columns = [
        _column(layout.rows, index, found, shown, dialect) for index, found in numbers.items()
    ]
    columns = _without_axes(columns, layout.headings[0] if layout.headings else [""] * width)
    values = np.column_stack([column.values for column in columns])
    page = Page(values[:, 0]) if len(columns) == 1 else Page(values, "channels")
    return Stack(iter([page]), origin="csv", header=_Table(layout, columns, dialect))


def write_table(file: BinaryIO, stack: Stack) -> None:
    (page,) = stack.pages
    values = page.pixels.reshape(len(page.pixels), -1)
    values = values.view(np.uint8) if values.dtype == bool else values
    table = stack.header if stack.origin == "csv" else _new_table(*values.shape)
    headings, rows = table.layout.headings, [list(row) for row in table.layout.rows.values()]
    if stack.holds == "values":
        for column, series in zip(table.columns, values.T, strict=True):
            before, after = column.unit
            for row, value in zip(rows, series, strict=True):
                digits = str(value).replace(".", column.decimal_mark)
                row[column.index] = "" if math.isnan(value) else before + digits + after
    else:
        places, names = [column.index for column in table.columns], [_HEADINGS[stack.holds], ""]
        rows = [_replaced(row, places, str(v)) for row, v in zip(rows, values[:, 0], strict=True)]
        headings = [
            _replaced(row, places, name) for row, name in zip(headings, names, strict=False)
        ]
    write_rows(file, [*table.layout.titles, *headings, *rows], table.dialect)


def _replaced(row: Row, places: list[int], cell: str) -> Row:
    """Put one cell in the place of several."""
    return [cell if i == places[0] else old for i, old in enumerate(row) if i not in places[1:]]


def _new_table(length: int, count: int) -> _Table:
    heading = ["value"] if count == 1 else [f"value_{index + 1}" for index in range(count)]
    layout = Layout([], [heading], {line: [""] * count for line in range(length)})
    return _Table(layout, [_Column(index, np.empty(0)) for index in range(count)], Dialect())


def _numbers(rows: dict[int, Row], index: int) -> list[Number | None] | None:
    """A column's numbers, with None for the missing ones, or None if it is a column of text."""
    numbers = {
        line: as_number(row[index]) for line, row in rows.items() if not is_missing(row[index])
    }
    units = Counter(number.unit for number in numbers.values() if number)
    unit, count = units.most_common(1)[0] if units else (None, 0)
    if 2 * count <= len(numbers):
        return None
    for line, number in numbers.items():
        if number is None or number.unit != unit:
            raise ValueError(
                f"line {line} has {rows[line][index]!r} in column {index + 1}, unlike the numbers "
                "around it. Correct it, or leave the cell empty if the value is missing"
            )
    return [numbers.get(line) for line in rows]


def _marks(numbers: list[Number | None]) -> set[str]:
    """The decimal marks with which all these numbers can be read."""
    return {mark for mark in ".," if all(mark in number.values for number in numbers if number)}


def _column(
    rows: dict[int, Row],
    index: int,
    numbers: list[Number | None],
    shown_marks: set[str],
    dialect: Dialect,
) -> _Column:
    """Read a column with the decimal mark that it, or else the rest of the file, shows."""
    marks = _marks(numbers)
    marks = (marks & shown_marks) or marks
    mark, other = ",." if dialect.delimiter == ";" and not dialect.is_one_column else ".,"
    if len(marks) == 1:
        (mark,) = marks
    else:
        # 1.234 is a fraction where the point is the usual mark, and 1,234 where the comma is.
        for (line, row), number in zip(rows.items(), numbers, strict=True):
            if number and (other in row[index] if marks else mark not in number.values):
                raise ValueError(
                    f"line {line} has {row[index]!r}, and column {index + 1} does not show whether "
                    f"{other!r} marks decimals or thousands. Save it without thousands separators, "
                    "and with one decimal mark"
                )
    values = np.array([number.values[mark] if number else math.nan for number in numbers])
    return _Column(index, values, mark, next(number.unit for number in numbers if number))


def _without_axes(columns: list[_Column], names: Row) -> list[_Column]:
    """Leave out the columns that count the samples, or give their time or place."""
    series: list[_Column] = []
    for column in columns:
        name, steps = names[column.index].strip(), np.diff(column.values)
        is_ordered = (steps >= 0).all() or (steps <= 0).all()
        if CALENDAR.fullmatch(name) or (is_ordered and _AXIS_HEADING.fullmatch(name)):
            continue
        if is_ordered and steps.all() and not series and column is not columns[-1]:
            if np.allclose(steps, steps[0], rtol=_STEP_TOLERANCE, atol=0):
                continue
            if column.index == 0:
                warnings.warn(
                    "its first column only rises or falls, so it is taken for the axis. The "
                    "samples are taken as evenly spaced",
                    stacklevel=2,
                )
                continue
        series.append(column)
    return series or columns[-1:]
