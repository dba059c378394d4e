"""Numbers written as text, with a decimal point or comma and with or without grouped thousands."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown

MISSING = frozenset(("", "na", "nan", "n/a", "#n/a", "n.a.", "<na>", "null", "none", ".", "..", "...", "…", ":"))
_SPACES = " '’\u00a0\u2009\u202f"


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = {
    ".": str.maketrans("−", "-", "," + _SPACES),
    ",": str.maketrans("−,", "-.", "." + _SPACES),
}


class StoredNumber(str):
    """A number that a workbook stores as a number, and that no decimal mark can put in doubt."""


def is_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell) for grammar in _GRAMMARS.values())


def _marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    return [] if type(cell) is StoredNumber else [mark for mark, form in _GRAMMARS.items() if form.fullmatch(cell)]


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    return next((marks[0] for cell in cells if len(marks := _marks(cell)) == 1), None)


def parse_numbers(cells: Sequence[str], lines: Sequence[int], where: str, mark: str | None, standard: bool) -> Floats:
    """A column of numbers. With no known `mark`, 1,234 is refused, and 1.234 too unless the file is `standard`."""
    grammar, plain = _GRAMMARS[mark or "."], _PLAIN[mark or "."]
    numbers = []
    for cell, line in zip(cells, lines, strict=True):
        if type(cell) is StoredNumber:
            numbers.append(float(cell))
        elif grammar.fullmatch(cell):
            if mark is None and ("," in cell or ("." in cell and not standard)):
                raise InputError(
                    f"{where}, line {line}: {cell!r} may have decimals or thousands; use --decimal . or --decimal ,"
                )
            numbers.append(float(cell.translate(plain)))
        elif cell.lower() in MISSING:
            numbers.append(np.nan)
        else:
            fault = f"does not use the decimal mark {mark!r} (see --decimal)" if is_number(cell) else "is not a number"
            raise InputError(f"{where}, line {line}: {shown(cell)} {fault}")
    return np.array(numbers)
