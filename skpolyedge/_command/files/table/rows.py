"""Split a CSV file into rows, finding its encoding and its delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from skpolyedge._command.files.table.cells import as_number, is_bare_number

# UTF-32's marks begin with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Dialect:
    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    hint: str = ""  # Excel's first line, such as "sep=;".
    is_one_column: bool = False  # The file then has no delimiter, and this one is only assumed.


def read_rows(path: Path) -> tuple[dict[int, list[str]], Dialect]:
    """Return the rows by their line numbers."""
    data = path.read_bytes()
    encoding = _encoding(data)
    # Digits are the same in every code page. Other bytes are written back as they came.
    text = data.decode(encoding, "surrogateescape").rstrip("\x1a\0")
    newline = "\r\n" if "\r\n" in text else "\n"
    text = re.sub(r"\r*\n|\r", "\n", text)
    if "\0" in text:
        raise ValueError("it is not text. Save it from the spreadsheet as CSV")
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        dialect = Dialect(encoding, hint[1], newline, hint[0].strip())
        return _split(text[hint.end() :], hint[1], first_line=2), dialect
    delimiter = _delimiter(text)
    dialect = Dialect(encoding, delimiter or ";", newline, is_one_column=delimiter is None)
    return _split(text, dialect.delimiter), dialect


def write_rows(file: BinaryIO, rows: list[list[str]], dialect: Dialect) -> None:
    text = io.StringIO(newline="")
    text.write(dialect.hint and dialect.hint + dialect.newline)
    csv.writer(text, delimiter=dialect.delimiter, lineterminator=dialect.newline).writerows(rows)
    file.write(text.getvalue().encode(dialect.encoding, "surrogateescape"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        if all(byte == 0 for byte in data[encoding.endswith("le") : 8 : 2]):
            return encoding
    return "utf-8"


def _split(text: str, delimiter: str, first_line: int = 1) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = {}
    for row in reader:
        rows[reader.line_num + first_line - 1] = row
    return rows


def _delimiter(text: str) -> str | None:
    """The delimiter that splits most rows of numbers alike, or None for a single column.

    The csv module's sniffer takes a decimal comma, or a title's spaces, for the delimiter.
    """
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    sample = "\n".join(lines[-_SAMPLE_LINES:])
    whole = sum(map(is_bare_number, lines[-_SAMPLE_LINES:]))
    for delimiter in "\t;|, ":
        rows = _split(sample, delimiter).values()
        widths = Counter(len(row) for row in rows if any(map(as_number, row)))
        if delimiter == "," and 2 * whole > len(rows) and _is_one_column(lines):
            return None
        if 2 * (widths.total() - widths[1]) > max(widths.total(), whole * (delimiter != ",")):
            return delimiter
    return None


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas in lines such as ``12,5`` are within numbers, and not between them."""
    start = next(index for index, line in enumerate(lines) if is_bare_number(line))
    if start > 0:
        return len(_split(lines[start - 1], ",")[1]) == 1
    pairs = [line.strip().split(",") for line in lines]
    if any(len(pair) == 1 or re.match(r"0\d", pair[1]) for pair in pairs):
        return True
    counts = [int(pair[0]) for pair in pairs if pair[0].isdecimal()]
    if len(counts) == len(pairs) and all(a < b for a, b in pairwise(counts)):
        return False
    if any("." in line for line in lines):
        return False
    raise ValueError(
        f"line 1, {lines[0].strip()!r}, may be one number or two. Add a first line that names "
        "the column or columns"
    )
