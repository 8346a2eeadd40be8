"""Find the series among a table's columns, and put a result in its place."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from skpolyedge._command.files.page import Page, Stack
from skpolyedge._command.files.table.cells import Number, as_number, is_missing
from skpolyedge._command.files.table.columns import is_label, without_axes
from skpolyedge._command.files.table.layout import Layout, Row, find_layout
from skpolyedge._command.files.table.rows import Dialect, Record, read_rows, write_rows

_HEADINGS = {"edges": "edge", "labels": "segment"}


@dataclass(frozen=True)
class _Column:
    index: int
    values: NDArray[np.float64]
    decimal_mark: str = "."
    unit: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class _Table:
    records: dict[int, Record]
    layout: Layout
    columns: list[_Column]  # Those that hold the series.
    dialect: Dialect


def read_table(path: Path, wanted: Sequence[str] = ()) -> Stack:
    """Read the columns that are `wanted`, by heading or number, or else those of measurements."""
    records, dialect = read_rows(path)
    layout = find_layout({line: record.cells for line, record in records.items()})
    cells = list(map(list, zip(*layout.rows.values(), strict=True)))
    heading = next(iter(layout.headings.values()), [""] * len(cells))
    names = [name.strip("# \t") for name in heading[: len(cells)]]
    indices = sorted({_index(name.strip(), names) for name in wanted}) or [
        index for index, name in enumerate(names) if not is_label(name, cells[index])
    ]
    numbers = {index: found for index in indices if (found := _numbers(layout.rows, index))}
    if wanted and (texts := [index + 1 for index in indices if index not in numbers]):
        raise ValueError(f"--data-columns names column {texts[0]}, which does not hold numbers")
    shown = {
        mark for found in numbers.values() if len(marks := _marks(found)) == 1 for mark in marks
    }
    columns = [
        _column(layout.rows, index, found, shown, dialect) for index, found in numbers.items()
    ]
    if not wanted:
        indices = without_axes({column.index: column.values for column in columns}, names)
        columns = [column for column in columns if column.index in indices]
    if not columns:
        raise ValueError(
            "it has no column of numbers but codes or dates. If one is data, name it with "
            "--data-columns"
        )
    values = np.column_stack([column.values for column in columns])
    page = Page(values[:, 0]) if len(columns) == 1 else Page(values, "channels")
    listed = ", ".join(f"{index + 1} ({names[index]})".removesuffix(" ()") for index in indices)
    listed = textwrap.shorten(listed.encode(errors="replace").decode(), 400)
    note = f"took column{'s' * (len(indices) > 1)} {listed} for data"
    return Stack(
        iter([page]), origin="csv", header=_Table(records, layout, columns, dialect), note=note
    )


def write_table(file: BinaryIO, stack: Stack) -> None:
    (page,) = stack.pages
    values = page.pixels.reshape(len(page.pixels), -1)
    values = values.view(np.uint8) if values.dtype == bool else values
    table = stack.header if stack.origin == "csv" else _new_table(*values.shape)
    typed = {line: list(record.typed) for line, record in table.records.items()}

    def put(line: int, index: int, cell: str) -> None:
        typed[line] += [""] * (index + 1 - len(typed[line]))
        old = typed[line][index]
        typed[line][index] = old[: len(old) - len(old.lstrip(" "))] + table.dialect.quoted(cell)

    if stack.holds == "values":
        for column, series in zip(table.columns, values.T, strict=True):
            before, after = column.unit
            for line, old, new in zip(table.layout.rows, column.values, series, strict=True):
                if new != old and not math.isnan(new):
                    digits = str(new).replace(".", column.decimal_mark)
                    put(line, column.index, before + digits + after)
    else:  # One column takes the place of all those of data.
        first, *others = (column.index for column in table.columns)
        cells = dict(zip(table.layout.headings, [_HEADINGS[stack.holds], ""], strict=False))
        cells |= zip(table.layout.rows, map(str, values[:, 0]), strict=True)
        for line, cell in cells.items():
            put(line, first, cell)
            typed[line] = [old for index, old in enumerate(typed[line]) if index not in others]
    records = [Record(typed[line], record.ending) for line, record in table.records.items()]
    write_rows(file, records, table.dialect)


def _index(name: str, names: Row) -> int:
    if names.count(name) == 1:
        return names.index(name)
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    raise ValueError(
        f"--data-columns has {name!r}, which is not the heading of just one column, nor a number "
        f"from 1 to {len(names)}"
    )


def _new_table(length: int, count: int) -> _Table:
    heading = ["value"] if count == 1 else [f"value_{index + 1}" for index in range(count)]
    empty = ['""'] if count == 1 else [""] * count  # Most readers would skip a blank line.
    rows = dict.fromkeys(range(1, length + 1), empty)
    records = {line: Record(row) for line, row in ({0: heading} | rows).items()}
    columns = [_Column(index, np.full(length, math.nan)) for index in range(count)]
    return _Table(records, Layout({0: heading}, rows), columns, Dialect())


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
                "around it. Correct it, empty it if the value is missing, or give --data-columns"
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
