"""A column of labels as dates. What one label leaves open, its neighbours settle."""

import contextlib
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsdisagg2py.advice import option
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.labels import PARTS_IN_A_YEAR, Label, read_label
from tsdisagg2py.dates.periods import DAYS, MONTHS, Frequency, Periods, first_days, seconds
from tsdisagg2py.dates.reading import is_regular
from tsdisagg2py.dates.stamps import Dates, dates_of_periods, named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown


@dataclass(frozen=True)
class DateOptions:
    """What settles dates that can be read in two ways."""

    order: str | None = None  # "dmy" or "mdy"
    side: str | None = None  # "start" or "end"
    fiscal_start: int | None = None  # the month in which a year starts
    start: str | None = None  # the first period, where the others are counted from it
    zone: zones.Zone = None  # of local times
    from_file: bool = False  # only the reader of a file has these options, so only then do remedies name them


def start_remedy(options: DateOptions) -> str:
    return f", or count the rows from the first period, as in {option('start', '1995Q1')}" if options.from_file else ""


def _not_a_date(owner: str, options: DateOptions, text: str, like: str | None = None) -> InputError:
    example = shown(like) if like else "1995, 1995Q1, 1995-03 or 1995-03-31"
    is_day_number = text.isdecimal() and len(text) == 5
    remedy = "format a spreadsheet's day numbers as dates" if is_day_number else "correct it"
    return InputError(
        f"{owner} has {shown(text)} where a date such as {example} should be; {remedy}{start_remedy(options)}"
    )


def _in_full(labels: list[Label]) -> list[Label]:
    """Two-digit years make one run, which ends between 1950 and 2049."""
    short = sorted({label.year for label in labels if label.year < 100})
    if not short:
        return labels
    if len(short) == 100:
        raise InputError("two-digit years cannot span a whole century; write the years in full")
    last = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
    end = last + (2000 if last < 50 else 1900)
    return [label if label.year >= 100 else label._replace(year=end - (last - label.year) % 100) for label in labels]


def _as_fractions(labels: list[Label]) -> list[Label] | None:
    """R's time(): 1995.25 is the period that starts in April 1995."""
    if not all(label.kind == "year" or label.digits[:1] in (".", ",") for label in labels):
        return None
    months = np.array([12 * float(f"{label.year}.{label.digits[1:] or 0}") for label in labels])
    whole = np.rint(months).astype(np.int64)
    if np.abs(months - whole).max() > 0.07:
        return None
    step = int(np.gcd.reduce([12, *np.diff(whole).tolist()]))
    return [Label("months", month // 12, month % 12, step) for month in whole.tolist()]


def _parts(numbered: list[Label]) -> list[int]:
    """A spreadsheet stores 1995.10 as 1995.1, so beside 1995.09 that is October."""
    padded = any(label.digits[:2] in (".0", ",0") for label in numbered)
    return [10 if padded and label.digits in (".1", ",1") else int(label.digits[1:]) for label in numbered]


def _numbered_kind(numbered: list[Label], parts: list[int]) -> str:
    """Parts that start again after 2 or 4 are half-years or quarters."""
    most = max(parts)
    if len({label.year for label in numbered}) == 1:
        return (
            "quarter"
            if most <= 4 and all(label.digits in (f":{p}", f".{p}") for label, p in zip(numbered, parts, strict=True))
            else "month"
        )
    counts = np.unique([label.year * most + part for label, part in zip(numbered, parts, strict=True)])
    wraps = (np.diff(counts) == 1).mean() > 0.5
    return {2: "half", 4: "quarter", 52: "week", 53: "week"}.get(most, "month") if wraps else "month"


def _settle_numbered(owner: str, texts: Sequence[str], labels: list[Label]) -> list[Label]:
    rows = [i for i, label in enumerate(labels) if label.kind == "numbered"]
    numbered = [labels[i] for i in rows]
    if not rows:
        return labels
    if fractions := _as_fractions(labels):
        return fractions
    parts = _parts(numbered)
    ahead = {(part - label.year) % 100 for label, part in zip(numbered, parts, strict=True)}
    spans = all(label.digits[0] in "-/–" and len(label.digits) == 3 for label in numbered) and len(ahead) == 1
    spans = spans and (ahead == {1} or (len(rows) > 1 and 1 < min(ahead) < 10))
    kind = "span" if spans else _numbered_kind(numbered, parts)
    settled = list(labels)
    for i, label, part in zip(rows, numbered, parts, strict=True):
        if not spans and not 1 <= part <= PARTS_IN_A_YEAR[kind]:
            raise InputError(f"{owner} has the period {shown(texts[i])}; write periods as 1995, 1995Q1 or 1995-03")
        settled[i] = Label(kind, label.year, label.year + min(ahead) if spans else part)
    return settled


def read_labels(owner: str, texts: Sequence[str], options: DateOptions) -> list[Label]:
    """Each text's label, of a kind that no longer depends on the others."""
    labels: list[Label] = []
    for text in texts:
        label = read_label(text.strip())
        if label is None:
            raise _not_a_date(owner, options, text, texts[0] if labels else None)
        labels.append(label)
    labels = _settle_numbered(owner, texts, _in_full(labels))
    kw = "week" if any(label.kind == "kw" and label.part > 4 for label in labels) else "quarter"
    return [label._replace(kind=kw) if label.kind == "kw" else label for label in labels]


def _calendar_dates(owner: str, texts: Sequence[str], labels: list[Label], swap: bool = False) -> Dates:
    days = []
    for text, label in zip(texts, labels, strict=True):
        month, day = (label.day, label.part) if swap and label.kind == "either" else (label.part, label.day)
        try:
            days.append(datetime.date(label.year, month, day).toordinal())
        except ValueError:
            raise InputError(f"{owner} has the date {shown(text)}, which is not in the calendar") from None
    stamps = np.datetime64("0000-12-31") + np.array(days, "m8[D]")
    times = np.array([label.second for label in labels])
    if not times.any():
        return Dates(owner, stamps)
    stamps = stamps + times.astype("m8[s]")
    if any(label.offset is None for label in labels):
        return Dates(owner, stamps)
    offsets = np.array([label.offset for label in labels])
    instants = stamps - offsets.astype("m8[s]")
    return Dates(owner, stamps, zone=zones.from_offsets(seconds(instants), offsets), instants=instants)


def _either_order(owner: str, texts: Sequence[str], labels: list[Label], options: DateOptions) -> Dates:
    """Day first or month first: the one that is in the calendar, or else the one without gaps."""
    if options.order:
        return _calendar_dates(owner, texts, labels, swap=options.order == "mdy")
    valid = []
    for swap in (False, True):
        with contextlib.suppress(InputError):
            valid.append(_calendar_dates(owner, texts, labels, swap))
    if len(valid) < 2:
        return valid[0] if valid else _calendar_dates(owner, texts, labels)
    differ = valid[0].stamps != valid[1].stamps
    regular = [dates for dates in valid if is_regular(dates)] if differ.any() else valid[:1]
    if len(regular) == 1:
        return regular[0]
    remedy = f", or use {option('date_order', 'dmy')} or {option('date_order', 'mdy')}" if options.from_file else ""
    raise InputError(
        f"{owner} has dates such as {shown(texts[int(np.argmax(differ))])}, which may put the day or the month "
        f"first; write them as 1995-03-31{remedy}"
    )


def _iso_weeks(owner: str, texts: Sequence[str], labels: list[Label]) -> Dates:
    mondays = []
    for text, label in zip(texts, labels, strict=True):
        try:
            mondays.append(datetime.date.fromisocalendar(label.year, label.part, 1))
        except ValueError:
            raise InputError(f"{owner} has the week {shown(text)}, which the ISO calendar lacks") from None
    return Dates(owner, np.array(mondays, "M8[D]"), Frequency("day", 7), "start", as_periods=True)


def _first_month_and_length(owner: str, text: str, label: Label, options: DateOptions) -> tuple[int, int]:
    january, fiscal_start = (label.year - 1970) * 12, options.fiscal_start
    if label.kind == "months":
        return january + label.part, label.day
    if label.kind == "span" and label.part - label.year > 1:
        return january + (fiscal_start or 1) - 1, 12 * (label.part - label.year + 1)
    if label.kind == "span" and fiscal_start is None:
        remedy = f", or use {option('fiscal_start', 4)} for April" if options.from_file else ""
        raise InputError(
            f"{owner} has fiscal years such as {shown(text)}, which do not say in which month they start; "
            f"date each by its last day{remedy}"
        )
    if label.kind in ("span", "year"):
        return january + (fiscal_start or 1) - 1, 12
    months = 12 // PARTS_IN_A_YEAR[label.kind]
    return january + (label.part - 1) * months, months


def parse_dates(owner: str, texts: Sequence[str], options: DateOptions) -> Dates:
    return dates_of(owner, texts, read_labels(owner, texts, options), options)


def dates_of(owner: str, texts: Sequence[str], labels: list[Label], options: DateOptions) -> Dates:
    """Labels of different lengths, such as years followed by quarters, give periods with their own bounds."""
    families = [{"either": "day", "day": "day", "week": "week"}.get(label.kind, "months") for label in labels]
    odd = next((i for i, family in enumerate(families) if family != families[0]), None)
    if odd is not None:
        raise _not_a_date(owner, options, texts[odd], texts[0])
    kinds = {label.kind for label in labels}
    if families[0] == "week":
        return _iso_weeks(owner, texts, labels)
    if "either" in kinds:
        return replace(_either_order(owner, texts, labels, options), side=options.side)
    if families[0] == "day":
        return replace(_calendar_dates(owner, texts, labels), side=options.side)
    pairs = (_first_month_and_length(owner, *pair, options) for pair in zip(texts, labels, strict=True))
    starts, lengths = np.array(list(pairs)).T
    if kinds == {"month"}:  # a month may also stand for the quarter or the year that it opens or closes
        return Dates(owner, starts.astype("M8[M]"), side=options.side, as_periods=True)
    if np.ptp(lengths) or (np.diff(np.unique(starts)) < lengths[0]).any():
        return Dates(owner, first_days(starts), as_periods=True, stops=first_days(starts + lengths))
    return named_periods(owner, starts, int(lengths[0]))


def counted_from(owner: str, options: DateOptions, count: int) -> Dates:
    """So many periods from `options.start`. Its spelling gives the frequency, and a time of day stands for an hour."""
    text = options.start or ""
    if not read_label(text.strip()):
        raise InputError(f"{option('start', text)} is no period; write it as 1995, 1995Q1, 1995-03 or 1995-03-31")
    first = parse_dates(option("start", text), [text], options)
    if re.search(r"\d:\d\d", text) and first.stamps.dtype != "M8[M]":
        frequency = Frequency("second", 3600)
    else:
        frequency = first.frequency or (MONTHS if first.stamps.dtype == "M8[M]" else DAYS)
    zone = options.zone or first.zone
    tick = seconds(first.instants) if first.instants is not None else frequency.ticks(first.stamps, zone)
    return replace(dates_of_periods(owner, Periods(frequency, int(tick[0]), count, zone=zone)), from_file=True)
