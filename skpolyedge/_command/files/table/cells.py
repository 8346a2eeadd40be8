"""Read a column of numbers as a spreadsheet displays them, in any locale."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_MISSING = re.compile(r"|na|n/a|n\.a\.|-?nan|null|none|[-–—?.]|#[\w/]+[!?]?", re.IGNORECASE)
# Between thousands. The last two are bytes of old code pages, which are not decoded.
_GAPS = " '\u2019\u00a0\u202f\u2009\udca0\udc92"
_CURRENCY = "$€£¥₹\udc80\udca3"
_NUMBER = re.compile(
    rf"(?P<sign>[-+(]?)\s*(?P<before>[{_CURRENCY}]?)[\s\udca0]*(?P<late_sign>[-+(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,{_GAPS}]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    r"[\s\udca0]*(?P<after>[^\d\s()-][^\d()]{0,7}?)?(?P<closing>[-)]?)"
)


class Number(NamedTuple):
    digits: str  # With its separators.
    exponent: str
    is_negative: bool
    unit: tuple[str, str]  # What stands before and after it.

    def value(self, decimal_mark: str) -> float | None:
        """The value with this decimal mark, or None if it cannot be written that way."""
        separators = _GAPS + ("," if decimal_mark == "." else ".")
        whole, _, fraction = self.digits.partition(decimal_mark)
        # Groups of two are India's.
        grouped = rf"\d*|[1-9]\d{{0,2}}([{separators}])(?:\d{{2,3}}\1)*\d{{3}}"
        if not (re.fullmatch(grouped, whole) and re.fullmatch(r"\d*", fraction)):
            return None
        size = float(re.sub(r"\D", "", whole) + "." + fraction + self.exponent)
        return -size if self.is_negative else size


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def as_number(cell: str) -> Number | None:
    """Take a cell apart, or return None if it is text, a date or a time."""
    # An apostrophe, or a formula that gives text, keeps a spreadsheet from reformatting a number.
    text = cell.strip().removeprefix("'").replace("−", "-")
    if text.startswith('="'):
        text = text[2:].removesuffix('"')
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    signs = match["sign"] + match["late_sign"] + match["closing"]
    if signs not in ("", "+", "-", "()"):
        return None
    unit = match["before"], match["after"] or ""
    number = Number(match["digits"], match["exponent"] or "", signs in ("-", "()"), unit)
    return None if number.value(".") is None and number.value(",") is None else number


def is_bare_number(cell: str) -> bool:
    """Whether a cell is a number without letters, as no heading or title is."""
    number = as_number(cell)
    return number is not None and not any(map(str.isalpha, number.unit[1]))


def possible_marks(numbers: Sequence[Number | None]) -> set[str]:
    """The decimal marks with which all these numbers can be read."""
    return {mark for mark in ".," if all(n is None or n.value(mark) is not None for n in numbers)}


def values_of(numbers: Sequence[Number | None], decimal_mark: str) -> list[float]:
    found = (None if number is None else number.value(decimal_mark) for number in numbers)
    return [math.nan if value is None else value for value in found]
