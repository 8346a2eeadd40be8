"""Split a CSV file into cells, in such a way that joining them gives the same bytes again."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

from skpolyedge._command.files.table.cells import as_number, is_bare_number

# UTF-32's byte-order marks begin with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_QUOTED = r'"[^"]*(?:""[^"]*)*"'
_SAMPLE_LINES = 200


class Record(NamedTuple):
    typed: list[str]  # With their quotes and spaces.
    ending: str = "\n"

    @property
    def cells(self) -> list[str]:
        bare = [cell.strip(" ") for cell in self.typed]
        if bare == [""]:
            return []
        return [
            c[1:-1].replace('""', '"') if len(c) > 1 and c[0] == c[-1] == '"' else c for c in bare
        ]


@dataclass(frozen=True)
class Dialect:
    encoding: str = "utf-8"
    delimiter: str = ","
    start: str = ""  # A byte-order mark, and Excel's first line, such as "sep=;".
    is_one_column: bool = False  # The file then has no delimiter, and this one is only assumed.

    def quoted(self, cell: str) -> str:
        return f'"{cell}"' if self.delimiter in cell else cell


def read_rows(path: Path) -> tuple[dict[int, Record], Dialect]:
    """Return the rows by their line numbers."""
    data = path.read_bytes()
    encoding = _encoding(data)
    # Digits are the same in every code page. Other bytes are written back as they came.
    text = data.decode(encoding, "surrogateescape").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("it is not text. Save it from the spreadsheet as CSV")
    start = re.match(r'\ufeff?(?:"?sep=(.)"?(?:\r*\n|\r))?', text, re.IGNORECASE)
    assert start is not None
    text = text[start.end() :]
    delimiter = start[1] or _delimiter(text)
    dialect = Dialect(encoding, delimiter or ";", start[0], is_one_column=delimiter is None)
    return _split(text, dialect.delimiter, line=2 if start[1] else 1), dialect


def write_rows(file: BinaryIO, records: list[Record], dialect: Dialect) -> None:
    lines = (dialect.delimiter.join(typed) + (end or records[0].ending) for typed, end in records)
    text = "".join(lines)
    file.write((dialect.start + text).encode(dialect.encoding, "surrogateescape"))


def _encoding(data: bytes) -> str:
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    for encoding in _WIDE_ENCODINGS[2:]:
        if all(byte == 0 for byte in data[encoding.endswith("le") : 8 : 2]):
            return encoding
    return "utf-8"


def _split(text: str, delimiter: str, line: int = 1) -> dict[int, Record]:
    """Split as the csv module does, which would drop the quotes and spaces."""
    mark = re.escape(delimiter)
    # In "# x y", the sign is no column.
    pattern = rf"( *(?:# +)?(?:{_QUOTED} *?|[^{mark}\r\n]*))(?:({mark})|(\r*\n|\r|\Z))"
    records, typed = {}, []
    for cell, goes_on, ending in re.findall(pattern, text):
        typed.append(cell)
        line += cell.count("\n")
        if not goes_on:
            if ending or typed != [""]:
                records[line] = Record(typed, ending)
            line, typed = line + 1, []
    return records


def _delimiter(text: str) -> str | None:
    """The delimiter that splits most rows of numbers alike, or None for a single column.

    The csv module's sniffer takes a decimal comma, or a title's spaces, for the delimiter.
    """
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    uncommented = [line for line in lines if not line.startswith("#")]
    lines = uncommented if len(uncommented) > 2 else lines
    sample = "\n".join(lines[-_SAMPLE_LINES:])
    whole = sum(map(is_bare_number, lines[-_SAMPLE_LINES:]))
    for delimiter in "\t;|, ":
        rows = [record.cells for record in _split(sample, delimiter).values()]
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
        return len(_split(lines[start - 1], ",")[1].typed) == 1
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
