"""Numbers written as text, with either decimal mark, grouped thousands, signs, units and flags."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.labels import looks_like_date

_MISSING = re.compile(
    r"|na|nan|n/a|#n/a|n\.a\.?|n\.d\.?|nd|<na>|null|none|\.{1,4}|\*{1,9}|…|--+|/|"
    r":(?: ?[a-z]{1,3})?|[(\[](?:na|[a-z])[)\]]",
    re.IGNORECASE,
)
DASHES = ("-", "–", "—", "−")
SUPPRESSED = ("x", "X")  # a confidential figure, or a slip of the finger
_SPACES = " '’\u00a0\u2009\u202f"
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|EUR|USD|GBP|CHF|kr\.?|zł)"
# Letters that flag a value as provisional, estimated and so on. k, m, mn and bn would change its size, so are none.
_FLAG = (
    r"(?:[*†‡#⁰¹²³⁴-⁹⁽⁾ᵃ-ᵣʳ]+|(?<=\s)(?:[bcdefnprsuv]{1,3}(?<!bn)(?<!cr)|[AEFPR]|\d\))|"
    r"[pPeEr]|\((?:[a-zA-Z]{1,4}\.?|\d)\)|\[\w{1,4}\])"
)
_DRESSED = re.compile(
    rf"[⁰¹²³⁴-⁹⁽⁾*]*\s?(?P<before>[-+−–—(]?\s?(?:{_CURRENCY}\s?[-+−–—(]?)?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,{_SPACES}]*\d)??[.,]?(?:[eE][-+]?\d+)?)"
    rf"(?P<after>\)?\s?(?:%|{_CURRENCY})?[)-]?)(?:\s*{_FLAG}){{0,2}}"
)
_PLAIN_NUMBER = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?", re.ASCII) for mark in ".,"}
_WITH_A_POINT = re.compile(r"-?\d{1,30}\.(?:\d\d?|\d{4,30})", re.ASCII)  # which cannot part thousands


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


class StoredNumber(str):
    """A number that a workbook or a container stores as a number, and that no decimal mark can put in doubt."""


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def meanings(cell: str) -> dict[str, float]:
    """What the cell is worth under each decimal mark that makes it a number."""
    if type(cell) is StoredNumber:
        return dict.fromkeys(_GRAMMARS, float(cell))
    if _WITH_A_POINT.fullmatch(cell):
        return {".": float(cell)}
    match = _DRESSED.fullmatch(cell) if len(cell) < 400 else None
    if match is None:
        return {}
    signs = re.sub(r"[^-−–—()]", "", match["before"] + match["after"])
    if signs not in ("", "()", *DASHES):
        return {}
    digits, sign = match["digits"], -1 if signs else 1
    marks = [mark for mark, form in _GRAMMARS.items() if form.fullmatch(digits)]
    return {mark: sign * float(digits.translate(_PLAIN[mark])) for mark in marks}


def is_number(cell: str) -> bool:
    return bool(meanings(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def stands_for_a_number(cell: str) -> bool:
    """A number, or a sign that there is none."""
    return cell != "" and (is_number(cell) or is_missing(cell) or cell in (*DASHES, *SUPPRESSED))


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    marked = (cell for cell in cells if type(cell) is str and ("." in cell or "," in cell))
    return next((min(found) for cell in marked if len(found := meanings(cell)) == 1), None)


class Style(NamedTuple):
    """What is known of how a column writes its numbers."""

    mark: str | None  # the decimal mark
    standard: bool  # a comma-separated file or a workbook, where 1.234 has decimals
    dash: float | None  # what a lone dash is worth
    suppresses: bool  # whether x is known to stand for a confidential figure
    from_file: bool = True  # only the reader of a file has options for a remedy to name


def plain_numbers(cells: list[str], mark: str) -> Floats | None:
    """The fast route, for a column of only digits, signs and this decimal mark."""
    text = "\n".join(cells)
    if text.encode(errors="replace").translate(None, b"+-0123456789\n" + mark.encode()):
        return None
    plain = cells if mark == "." else text.replace(",", ".").split("\n")
    with suppress(ValueError):
        return np.array(plain if all(plain) else [cell or "nan" for cell in plain], float).reshape(len(cells))
    return None


def parse_numbers(cells: list[str], style: Style, has_stored_numbers: bool) -> tuple[Floats, dict[int, str]]:
    """A column of numbers, and what is wrong with each row that is none."""
    stored = [float(cell) for cell in cells if type(cell) is StoredNumber] if has_stored_numbers else []
    mark = style.mark or "."
    certain = not stored and (style.mark or style.standard)
    size = float(np.median(np.abs(stored))) if stored else None
    numbers, faults = np.full(len(cells), np.nan), {}
    for row, cell in enumerate(cells):
        is_plain = certain and _PLAIN_NUMBER[mark].fullmatch(cell)
        found = float(cell.replace(",", ".")) if is_plain else _number(cell, style, size)
        if isinstance(found, str):
            faults[row] = found
        else:
            numbers[row] = found
    return numbers, faults


def _number(cell: str, style: Style, size: float | None) -> float | str:
    """The number, or what is wrong. `size` is that of the column's stored numbers."""
    found = meanings(cell)
    if cell in DASHES:
        remedy = f"use {option('dash', 'zero')} or {option('dash', 'missing')}" if style.from_file else "write 0 or NaN"
        return f"may mean zero or no figure; {remedy}" if style.dash is None else style.dash
    if not found:
        return np.nan if is_missing(cell) or (style.suppresses and cell in SUPPRESSED) else "is not a number"
    if "%" in cell and size is not None and size < 1 < abs(min(found.values(), key=abs)):
        return "is text, beside numbers that may be stored as fractions; enter it as a number"
    if len(found) == 2 and found["."] == found[","]:
        return found["."]
    remedy = f"use {option('decimal', '.')} or {option('decimal', ',')}" if style.from_file else "convert it to numbers"
    if style.mark:
        return found.get(style.mark, f"does not use the decimal mark {style.mark!r}; correct it, or {remedy}")
    fitting = [number for number in found.values() if size and size / 10 < abs(number) < size * 10]
    if len(found) == 1 or fitting:
        return (fitting or list(found.values()))[0]
    if style.standard and "," not in cell and (size is None or size < 100):
        return found["."]
    return f"may have decimals or thousands; {remedy}"
