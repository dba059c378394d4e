"""Periods written as text: 1995, 1995Q1, Q1 1995, 1995M03, Mar-95, 31/03/1995 and the like."""

import contextlib
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsdisagg2py.dates.stamps import WEEKS, Dates, named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown

_ENGLISH = "january february march april may june july august september october november december"
MONTH_NAMES = {name[:size]: i for i, name in enumerate(_ENGLISH.split(), 1) for size in (3, 4, 9)}
_YEAR, _ANY_YEAR, _GAP = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)", r"[-/.:_, ]{0,3}"
_NAME = rf"(?P<month>{'|'.join(MONTH_NAMES)})\.?"
_CLOCK = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?"
_PATTERNS = {
    "year": [rf"{_YEAR}(?:[.,]0+)?"],
    "half": [rf"{_YEAR}{_GAP}[hs](?P<part>[12])", rf"[hs](?P<part>[12]){_GAP}{_ANY_YEAR}"],
    "quarter": [
        rf"{_ANY_YEAR}{_GAP}[qtk]0?(?P<part>[1-4])",
        rf"[qtk](?P<part>[1-4]){_GAP}{_ANY_YEAR}",
        rf"(?P<part>[1-4])[qt]{_GAP}{_ANY_YEAR}",
    ],
    "fiscal": [rf"(?:fy ?)?{_YEAR}[-/–](?P<next>\d\d|[12]\d{{3}})"],
    "month": [
        rf"{_YEAR}(?:{_GAP}m|[-/ ])(?P<month>\d\d?)",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}",
    ],
    "day": [
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<day>\d\d?){_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}(?P<day>\d\d?)[-/, ]+{_ANY_YEAR}{_CLOCK}",
    ],
    "either order": [rf"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]{_ANY_YEAR}{_CLOCK}"],
    "fraction": [rf"{_YEAR}(?:[.,](?P<fraction>\d+))?"],
    "week": [rf"{_YEAR}{_GAP}w\d\d?"],
}
_Fields = list[dict[str, str]]


@dataclass(frozen=True)
class DateOptions:
    """What settles dates that can be read in two ways."""

    order: str | None = None  # "dmy" or "mdy"
    side: str | None = None  # "start" or "end"
    fiscal_start: int | None = None  # the month in which a year starts


def _match(text: str, kind: str) -> dict[str, str] | None:
    for pattern in _PATTERNS[kind]:
        if found := re.fullmatch(pattern, text.strip().lower()):
            return found.groupdict()
    return None


def looks_like_date(text: str) -> bool:
    return len(text) < 40 and any(_match(text, kind) for kind in _PATTERNS)


def _years(fields: _Fields) -> list[int]:
    """Two-digit years make one run, which ends between 1950 and 2049."""
    years = [int(field["year"]) for field in fields]
    short = sorted({year for year in years if year < 100})
    if not short:
        return years
    if len(short) == 100:
        raise InputError("two-digit years cannot span a whole century; write the years in full")
    last = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
    end = last + (2000 if last < 50 else 1900)
    return [year if year >= 100 else end - (last - year) % 100 for year in years]


def _calendar_dates(owner: str, texts: Sequence[str], fields: _Fields, swap: bool = False) -> Dates:
    days = []
    for text, field, year in zip(texts, fields, _years(fields), strict=True):
        month = MONTH_NAMES.get(field["month"]) or int(field["month"])
        day = int(field.get("day", 1))
        try:
            days.append(datetime.date(year, day, month) if swap else datetime.date(year, month, day))
        except ValueError:
            raise InputError(f"{owner} has the date {shown(text)}, which is not in the calendar") from None
    if "day" in fields[0]:
        return Dates(owner, np.array(days, dtype="M8[D]"))
    return Dates(owner, np.array(days, dtype="M8[M]"), as_periods=True)


def _either_order(owner: str, texts: Sequence[str], fields: _Fields, order: str | None) -> Dates:
    """Day first or month first: the one that is in the calendar, or else the one without gaps."""
    if order:
        return _calendar_dates(owner, texts, fields, swap=order == "mdy")
    valid = []
    for swap in (False, True):
        with contextlib.suppress(InputError):
            valid.append(_calendar_dates(owner, texts, fields, swap))
    if len(valid) < 2:
        return valid[0] if valid else _calendar_dates(owner, texts, fields)
    differ = valid[0].stamps != valid[1].stamps
    regular = [dates for dates in valid if dates.is_regular()] if differ.any() else valid[:1]
    if len(regular) == 1:
        return regular[0]
    raise InputError(
        f"{owner} has dates such as {shown(texts[int(np.argmax(differ))])}, which may put the day or the month "
        "first; write them as 1995-03-31, or use --date-order dmy or --date-order mdy on the command line"
    )


def _fractions(owner: str, texts: Sequence[str], fields: _Fields) -> Dates:
    """R's time(): 1995.25 is the period that starts in April 1995."""
    months = np.array([12 * float(f"{field['year']}.{field['fraction'] or 0}") for field in fields])
    whole = np.rint(months).astype(np.int64)
    if np.abs(months - whole).max() > 0.07:
        odd = texts[int(np.argmax(np.abs(months - whole)))]
        raise InputError(f"{owner} has the period {shown(odd)}; write periods as 1995, 1995Q1 or 1995-03")
    return named_periods(owner, whole - 12 * 1970, int(np.gcd.reduce([12, *np.diff(whole).tolist()])))


def _classify(owner: str, texts: Sequence[str]) -> tuple[str, _Fields]:
    """The one spelling that all the texts share."""
    furthest = 0
    for kind in _PATTERNS:
        fields = []
        for text in texts:
            field = _match(text, kind)
            if field is None or (kind == "fiscal" and (int(field["next"]) - int(field["year"])) % 100 != 1):
                break
            fields.append(field)
        else:
            return kind, fields
        furthest = max(furthest, len(fields))
    like = shown(texts[0]) if furthest else "1995, 1995Q1, 1995-03 or 1995-03-31"
    serial = "; format a spreadsheet's day numbers as dates" if re.fullmatch(r"\d{5}", texts[furthest]) else ""
    raise InputError(f"{owner} has {shown(texts[furthest])} where a date such as {like} should be{serial}")


def parse_dates(owner: str, texts: Sequence[str], options: DateOptions) -> Dates:
    kind, fields = _classify(owner, texts)
    if kind == "week":
        raise InputError(f"{owner} is weekly ({texts[0]}, ...): {WEEKS}")
    if kind == "fraction":
        return _fractions(owner, texts, fields)
    if kind in ("month", "day"):
        return replace(_calendar_dates(owner, texts, fields), side=options.side)
    if kind == "either order":
        return replace(_either_order(owner, texts, fields, options.order), side=options.side)
    if kind == "fiscal" and options.fiscal_start is None:
        raise InputError(
            f"{owner} has fiscal years such as {shown(texts[0])}, which do not say in which month they start; "
            "date each by its last day, or use --fiscal-start 4 (for April) on the command line"
        )
    months = {"half": 6, "quarter": 3}.get(kind, 12)
    offset = (options.fiscal_start or 1) - 1 if months == 12 else 0
    parts = np.array([int(field.get("part", 1)) - 1 for field in fields])
    return named_periods(owner, (np.array(_years(fields)) - 1970) * 12 + parts * months + offset, months)
