"""Rows that are bands of whole numbers, such as ages: 0-4, "5 to 9 years", "under 1", or columns start and end."""

import re
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.words import folded
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown
from tsdisagg2py.tables.clues import is_no_period
from tsdisagg2py.tables.plain import PlainColumn

_BELOW = r"(?:<|\b(?:under|unter|below|less than|lt|moins de?|menos de|menor(?:es)? de|meno di|jonger dan)\b)"
_ABOVE = r"\+|>|≥|\b(?:over|more|older|above|plus|ge|gt|mehr|alter|mas|mais|oltre|piu|ouder)\b"
_RANGE = re.compile(
    rf"\D*?(\d{{1,3}})\D*?(?:[-–—]|\b(?:to|bis|a|tot|til|till|and|und)\b) ?({_BELOW})?\D*?(\d{{1,3}})\D*"
)
_SINGLE = re.compile(r"\D*(\d{1,3})\D*")
OPEN = -1  # the end of a band such as "85 and over"


def _band(label: str) -> tuple[int, int] | None:
    """The first number, and the one after the last."""
    text = re.sub(r"(?<=[^\W\d])(?=\d)|_", " ", folded(label))
    if found := _RANGE.fullmatch(text):
        return int(found[1]), int(found[3]) + (not found[2])
    if not (found := _SINGLE.fullmatch(text)):
        return None
    number = int(found[1])
    if re.search(_BELOW, text[: found.start(1)]):
        return 0, number
    if re.search(r"≤|\bup to\b|\b(?:and|or) (?:under|younger|less)\b", text):
        return 0, number + 1
    return number, OPEN if re.search(_ABOVE, text) else number + 1


def _intervals(column: PlainColumn) -> list[Any]:
    """pandas' intervals of numbers."""
    return column.distinct[0] if "Interval" in type(next(iter(column.cells))).__name__ else []


def holds_bands(column: PlainColumn) -> bool:
    if column.kind == "dates" or column.is_plain:
        return False
    if _intervals(column):
        return True
    labels = [label for label in column.sample if not is_no_period(label)]
    bands = sorted(filter(None, map(_band, labels)))
    in_turn = all(stop - 1 <= later for (_, stop), (later, _) in zip(bands, bands[1:], strict=False))
    is_wide = any(stop > start + 1 for start, stop in bands)
    return (
        len(bands) > len(labels) / 2
        and is_wide
        and in_turn
        and all(stop > start or stop == OPEN for start, stop in bands)
    )


def bands_of(column: PlainColumn) -> tuple[Ints, Ints]:
    """The distinct bands, and each row's position among them: −1 for a row of totals."""
    if intervals := _intervals(column):
        first, ends = intervals[0], np.array([(cell.left, cell.right) for cell in intervals], float)
        if not np.isfinite(ends).all() or (ends % 1).any():
            raise InputError(f"{column.owner}'s intervals, such as {first}, must lie between whole, finite numbers")
        return ends.astype(np.int64) + [first.open_left, first.closed_right], column.distinct[1]
    labels, positions = column.coded
    given = np.array([not is_no_period(label) for label in labels])
    bands = {label: _band(label) for label in labels if not is_no_period(label)}
    for label, band in bands.items():
        if band is None or band[1] == OPEN:
            raise InputError(
                f"{column.owner} has the band {shown(label)}, which lacks a first or last number; write it as 85-99"
            )
    return np.array(list(bands.values())), np.where(given, np.cumsum(given) - 1, -1)[positions]


def bands_between(start: PlainColumn, end: PlainColumn) -> Ints | None:
    """Each row's band. Opening and closing stocks may have such names too, but they do not run on as bands do."""
    if not all(own.is_plain and own.is_whole and "" not in own.coded[0] for own in (start, end)):
        return None
    bounds = np.column_stack([own.numbers(np.arange(len(own)), own.name) for own in (start, end)])
    distinct = np.unique(bounds, axis=0)
    (starts, ends), steps = distinct.T, np.diff(distinct, axis=0)
    runs_on = (np.isin(ends, starts) | np.isin(ends + 1, starts)).sum() >= (len(distinct) - 1) / 2
    is_moving = len(steps) > 1 and not np.ptp(steps) and steps[0, 0] < ends[0] - starts[0]  # as moving totals are
    plausible = (is_moving or (runs_on and bounds.max() < 200)) and (ends >= starts).all()
    return (bounds + [0, 1]).astype(np.int64) if plausible else None
