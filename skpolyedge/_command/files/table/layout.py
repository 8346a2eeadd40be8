"""Tell a table's data from the titles and headings above it, and the totals and notes below."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass

from skpolyedge._command.files.table.cells import as_number, is_bare_number, is_date, is_missing
from skpolyedge._command.files.table.columns import CALENDAR

Row = list[str]

_SUMMARY = re.compile(r"\s*(?:grand |sub)?(?:totals?|sum|(mean|average))\W*", re.I)
_DATE_OR_TIME = re.compile(r"\s*\d+[-/.:]\d+[-/.:]?\d")
_INFINITY = re.compile(r"\s*[-+]?(inf|infinity|∞)\s*", re.I)
_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Layout:
    """The rows that matter, by their line numbers. All others are only carried along."""

    headings: dict[int, Row]  # The names of the columns, and any units below them.
    rows: dict[int, Row]  # The samples. These and the headings are all of one length.


def find_layout(lines: dict[int, Row]) -> Layout:
    filled = [line for line, row in lines.items() if _is_filled(row) or row == [""]]
    hashed = {line for line in filled if _starts_with_hash(lines[line])}
    plain = [line for line in filled if line not in hashed]
    width, numeric = _numeric_columns([lines[n] for n in (plain if len(plain) > 2 else filled)])
    is_data = {line: _is_data(lines[line], width, numeric) for line in filled}
    # CSV has no comments, so a row that is in all else like the samples is one.
    comments = {n for n in hashed if 0 in numeric or len(lines[n]) != width or not is_data[n]}
    totals = _totals({line: lines[line] for line in filled if is_data[line]})
    filled = [line for line in filled if line not in comments and line not in totals]
    # From the first number, go back over missing samples as far as the heading.
    numbers = [i for i, n in enumerate(filled) if is_data[n] and any(map(as_number, lines[n]))]
    start = next((i for i in numbers if filled[i] not in hashed), min(numbers, default=0))
    while start and is_data[filled[start - 1]]:
        start -= 1
    data = [line for line in filled[start:] if is_data[line]]
    if len(data) < 2:
        raise ValueError("it has fewer than two rows of numbers. A series runs down a column")
    first, last = data[_is_heading_of_numbers(lines[data[0]], lines[data[1]])], data[-1]

    candidates = lines.keys() - comments - totals if width == 1 else filled
    kept = {line: lines[line] for line in sorted(candidates) if first <= line <= last}
    if others := [n for n, row in lines.items() if n > first and n not in kept and _is_filled(row)]:
        text, more = ", ".join(filter(None, lines[others[0]])), len(others) - 1
        _warn(
            f"line {others[0]} ({text}) is no sample, and is left as typed"
            + f", as are {more} more" * bool(more)
        )
    if empty := [line for line, row in kept.items() if not _is_filled(row)]:
        _warn(f"empty lines, such as line {empty[0]}, are taken for missing samples")
    width = max(map(len, kept.values()))
    headings = _headings({line: row for line, row in lines.items() if line < first}, width)
    return Layout(headings, {line: _padded(row, width) for line, row in kept.items()})


def _totals(rows: dict[int, Row]) -> set[int]:
    """The rows that sum up others. One with its own date or number is a sample all the same."""
    words = {
        line: word for line, row in rows.items() for word in map(_SUMMARY.fullmatch, row) if word
    }
    uses, end = Counter(word[0] for word in words.values()), max(rows.keys() - words, default=0)
    totals = set()
    for line, word in words.items():
        row = rows[line]
        is_stamped = is_bare_number(row[0]) and any(map(as_number, row[1:]))
        # "Average" is also a grade.
        is_grade = word[1] and (uses[word[0]] > 1 or line < end)
        if not (is_stamped or is_grade or any(map(is_date, row))):
            totals.add(line)
    return totals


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
    if row and _SUMMARY.fullmatch(row[0]) and any(map(as_number, row)):
        return True  # Until `_totals` has seen them all.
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


def _headings(lines: dict[int, Row], width: int) -> dict[int, Row]:
    above = list(lines.values())
    while above and not _is_filled(above[-1]):
        above.pop()
    start = max(len(above) - 1, 0)
    if start and _is_filled(above[start - 1]):
        n_names = sum(bool(cell.strip()) for cell in above[start - 1])
        is_title = _starts_with_hash(above[start - 1]) and len(above[start - 1]) != width
        if not is_title and (n_names > 1 or all(map(is_missing, above[start]))):
            start -= 1
        if any(is_bare_number(word) for cell in above[-1] for word in cell.split()):
            _warn(f"{', '.join(above[-1])!r} is taken for a heading, and not for a sample")
    return {line: _padded(lines[line], width) for line in list(lines)[start : len(above)]}


def _starts_with_hash(row: Row) -> bool:
    return row[0].startswith("#") and not is_missing(row[0])


def _is_filled(row: Row) -> bool:
    return any(cell.strip() for cell in row)


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
