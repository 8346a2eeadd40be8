"""Read a cell as a spreadsheet displays it, in any locale."""

import re
from typing import NamedTuple

_MISSING = re.compile(
    r"|na|n/a|n\.a\.|-?nan|null|none|[-–—?.]|#(n/a|nv|#+|[\w/]+[!?])", re.IGNORECASE
)
# Between thousands. The last two are bytes of old code pages, which are not decoded.
_GAPS = " '\u2019\u00a0\u202f\u2009\udca0\udc92"
_CURRENCY = "$€£¥₹\udc80\udca3"
_PLAIN = re.compile(
    r"-?(\d+|\d+\.(\d\d?|\d{4,})(e[-+]?\d+)?)"
)  # Most cells, and clear as they are.
_NUMBER = re.compile(
    rf"(?P<sign>[-+(]?)\s*(?P<before>[{_CURRENCY}]?)[\s\udca0]*(?P<late_sign>[-+(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,{_GAPS}]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    r"[\s\udca0]*(?P<after>[^\d\s()-][^\d()]{0,7}?)?(?P<closing>[-)]?)"
)
# By the decimal mark. Groups of two are India's.
_WHOLE_PARTS = {
    mark: re.compile(rf"\d*|[1-9]\d{{0,2}}([{_GAPS}{other}])(?:\d{{2,3}}\1)*\d{{3}}")
    for mark, other in (".,", ",.")
}
_YEAR, _MONTH, _DAY = r"(1[89]|20)\d\d", "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"{_YEAR}{_MONTH}({_DAY}(\d\d){{0,3}}(\.0+)?)?|({_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}"
    r"|\d\d?\.? ?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?|\d\d? ?[ap]m"
    r"|\d+[-/:]\d.*|\d+\.\d\d?\.\d.*",
    re.IGNORECASE,
)
# The true minus sign, and the full-width forms of East Asian keyboards.
_TO_ASCII = {ord("−"): ord("-")} | {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


class Number(NamedTuple):
    values: dict[str, float]  # By each decimal mark with which it can be read.
    unit: tuple[str, str] = ("", "")  # What stands before and after it.


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a date or a time, such as 20240131, which may be a number as well."""
    return _DATE.fullmatch(cell.strip()) is not None


def as_number(cell: str) -> Number | None:
    """Return None if the cell is text, or a date or time with separators."""
    if _PLAIN.fullmatch(cell):
        return Number(dict.fromkeys("." if "." in cell else ".,", float(cell)))
    # An apostrophe, or a formula that gives text, keeps a spreadsheet from reformatting a number.
    text = cell.strip().translate(_TO_ASCII).removeprefix("'")
    if text.startswith('="'):
        text = text[2:].removesuffix('"')
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    signs = match["sign"] + match["late_sign"] + match["closing"]
    if signs not in ("", "+", "-", "()"):
        return None
    values = {}
    for mark, whole_part in _WHOLE_PARTS.items():
        whole, _, fraction = match["digits"].partition(mark)
        if whole_part.fullmatch(whole) and (fraction.isdecimal() or not fraction):
            size = float(re.sub(r"\D", "", whole) + "." + fraction + (match["exponent"] or ""))
            values[mark] = -size if signs in ("-", "()") else size
    return Number(values, (match["before"], match["after"] or "")) if values else None


def is_bare_number(cell: str) -> bool:
    """Whether a cell is a number without letters, as no title is."""
    number = as_number(cell)
    return number is not None and not any(map(str.isalpha, number.unit[1]))
