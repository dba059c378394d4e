"""One period written as text: 1995, 1995Q1, 1º trimestre 1995, 1995:1, Mar-95, 31/03/1995 and the like."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from tsdisagg2py.dates.words import MONTH_NAMES, ORDINALS, PART_WORDS, YEAR_WORDS, folded

LONGEST = 60
PARTS_IN_A_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12, "week": 53, "kw": 53}
_KINDS = {word: kind for kind, words in PART_WORDS.items() for word in words.split()}
_YEAR, _ANY_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_GAP = r"[-–/.:_, (]{0,3}"
_JOIN = rf"{_GAP}(?:(?:de|del|do|of|di) )?"
_WORD = r"(?P<name>[^\W\d_]{3,12})\.?"
# The abbreviations of winter time and summer time, and the hours by which winter time is ahead of UTC.
_ZONES = {
    "GMT BST": 0,
    "WET WEST": 0,
    "CET CEST": 1,
    "MEZ MESZ": 1,
    "EET EEST": 2,
    "EST EDT": -5,
    "CST CDT": -6,
    "MST MDT": -7,
    "PST PDT": -8,
    "AEST AEDT": 10,
    "NZST NZDT": 12,
}
_ZONE_HOURS = {
    name: hours + summer for names, hours in _ZONES.items() for summer, name in enumerate(names.lower().split())
}
ZONE_PAIRS = [set(names.split()) for names in _ZONES]
_CLOCK = (
    r"(?:,?[ t](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<noon>[ap]m)? ?"
    rf"(?P<offset>z|utc|{'|'.join(_ZONE_HOURS)}|[-+]\d\d(?::?\d\d)?)?)?"
)
# What agencies add to a period: provisional flags, footnotes, and codes such as [YR1995].
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁽⁾ᵃ-ᵣʳ]+")
_MARK = re.compile(
    r"(?:\s*[*†‡#]+|\s*\[\w{1,12}\]|\s*\([^\W\d]{1,12}\.?\)|\s*\(\d\d?\)|\s+(?:\d\d?|[a-z])\)|\s+[a-z]{1,2}\.?|[bepfr]"
    r"|\s+(?:prov|prel|est|rev|vorl|voorl|fore|proj|final)[a-z]*\.?)$"
)
_PLAIN_DECIMAL = re.compile(r"(?:-\d+|\d{3}|[3-9]\d{3}|\d{5,})\.\d+|\d\d?\.\d{5,}")  # no date, and common


class Label(NamedTuple):
    """`kind` is one of PARTS_IN_A_YEAR, "day", or "months": `day` of them, after the first `part` of the year.

    Or it is one that only its column can settle:
    "numbered" (1995:1, 1995-03, 1995.25), "span" (1995/96, 2000-2004) or "either" (01/04/1995).
    """

    kind: str
    year: int
    part: int = 1
    day: int = 1
    digits: str = ""  # of a numbered label: its separator, and its part as written
    second: int = 0  # of the day
    offset: int | None = None  # from UTC, in seconds


@cache
def _patterns() -> dict[str, list[re.Pattern[str]]]:
    ordinal = rf"(?P<part>\d\d?|{'|'.join(ORDINALS)})(?:\.? ?(?:st|nd|rd|th|er|ere|eme|re|ste|de|ro|do|to|[eoa°]))?"
    unit, whole = rf"(?P<unit>{'|'.join(_KINDS)})\.?", "|".join(YEAR_WORDS.split())
    parts = [
        rf"{unit}[-_ ]?(?P<part>\d\d?|iv|i{{1,3}})",
        rf"{ordinal}[-._ ]{{0,2}}{unit}",
        "(?P<part>iv|i{1,3})",
        _WORD,
    ]
    named_months = rf"{_WORD} ?(?:[-–/]|to|a|bis) ?(?P<last>[^\W\d_]{{3,12}})\.?"
    patterns = {
        "months": [
            rf"{_YEAR}[/._ ]{{1,3}}m?(?P<part>\d\d?)\.? ?[-–] ?m?(?P<last>\d\d?)\.?",
            rf"{_YEAR}{_GAP}{named_months}",
            rf"{named_months}{_JOIN}(?P<ending>){_YEAR}",
        ],
        "day": [
            rf"{_YEAR}[-/.年](?P<part>\d\d?)[-/.月](?P<day>\d\d?)日?{_CLOCK}",
            rf"{_YEAR}(?P<part>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
            rf"{_YEAR}m(?P<part>\d\d)d(?P<day>\d\d)",
            rf"(?P<day>\d\d?)(?:st|nd|rd|th|er)?{_JOIN}{_WORD}{_JOIN}{_ANY_YEAR}{_CLOCK}",
            rf"{_WORD}{_GAP}(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_ANY_YEAR}{_CLOCK}",
            rf"{_YEAR}{_GAP}{_WORD}{_GAP}(?P<day>\d\d?)",
        ],
        "year": [
            rf"(?:x|(?:{whole})[-_ ]?)?{_YEAR}(?:[.,]0+|年)?",
            rf"{_YEAR}{_GAP}(?:jj00|a0?1|m13|q05|s03|{whole}|annual average)",
            rf"fy[-_ ]?{_ANY_YEAR}",
        ],
        "span": [rf"(?:fy ?)?{_YEAR} ?(?:[-/–]|to) ?(?P<part>[12]\d{{3}})"],
        "numbered": [rf"x?{_YEAR}(?P<digits>[-/–:_ .,]\d\d?|[.,]\d+)", rf"fy ?{_YEAR}(?P<digits>[-/–]\d\d)"],
        "month": [
            rf"{_YEAR}年?(?P<part>0[1-9]|1[0-2]|[1-9](?=月))月?",
            rf"(?P<part>\d\d?)[-/]{_YEAR}",
            rf"(?P<part>0\d|1[0-2])\.{_YEAR}",
        ],
        "either": [rf"(?P<day>\d\d?)[-/.](?P<part>\d\d?)[-/.]{_ANY_YEAR}{_CLOCK}"],
        "spelt": [
            *(rf"x?{_YEAR}{_GAP}{part}\)?" for part in parts),
            *(rf"{part}{_JOIN}{_YEAR}" for part in parts),
            rf"'?(?P<year>\d\d){_GAP}(?P<unit>[qtk])0?(?P<part>[1-4])",
            rf"(?P<unit>[qtkhs])(?P<part>[1-4]){_GAP}{_ANY_YEAR}",
            rf"(?P<part>[1-4])(?P<unit>[qt]){_GAP}{_ANY_YEAR}",
            rf"{_WORD}{_GAP}{_ANY_YEAR}",
        ],
    }
    return {kind: list(map(re.compile, own)) for kind, own in patterns.items()}


def _time(fields: dict[str, str]) -> tuple[int, int | None]:
    if not fields.get("hour"):
        return 0, None
    hour = int(fields["hour"])
    if fields["noon"]:
        hour = hour % 12 + 12 * (fields["noon"] == "pm")
    second = 3600 * hour + 60 * int(fields["minute"]) + int(fields["second"] or 0)
    if not fields["offset"]:
        return second, None
    if fields["offset"] in _ZONE_HOURS:
        return second, 3600 * _ZONE_HOURS[fields["offset"]]
    digits = re.sub(r"\D", "", fields["offset"]).ljust(4, "0")
    offset = 3600 * int(digits[:2]) + 60 * int(digits[2:])
    return second, -offset if fields["offset"][0] == "-" else offset


def _run_of_months(fields: dict[str, str], first: int | None) -> Label | None:
    """Such as 2020/1-3, or Nov-Jan 2021, whose year is that of the month beside it."""
    last = MONTH_NAMES.get(fields["last"]) if "name" in fields else int(fields["last"])
    if not first or not last or max(first, last) > 12 or first == last:
        return None
    length, year = (last - first) % 12 + 1, int(fields["year"]) - ("ending" in fields and last < first)
    kind = {3: "quarter", 6: "half", 12: "year"}.get(length)
    if kind and (first - 1) % length == 0:
        return Label(kind, year, (first - 1) // length + 1)
    return Label("months", year, first - 1, length) if "name" in fields else None


def _label(kind: str, fields: dict[str, str]) -> Label | None:
    """None where the words or numbers that the pattern caught name no period."""
    written = fields.get("part") or "1"
    part = MONTH_NAMES.get(fields["name"]) if "name" in fields else ORDINALS.get(written) or int(written)
    if kind == "months":
        return _run_of_months(fields, part)
    if kind == "spelt":
        kind = "month" if "name" in fields else _KINDS[fields.get("unit", "q")]
    if not part or part > PARTS_IN_A_YEAR.get(kind, part):
        return None
    year = int(fields["year"])
    if kind == "span" and not 0 < part - year <= 100:
        return None
    return Label(kind, year, part, int(fields.get("day", 1)), fields.get("digits", ""), *_time(fields))


def _match(text: str) -> Label | None:
    for kind, patterns in _patterns().items():
        for pattern in patterns:
            if (found := pattern.fullmatch(text)) and (label := _label(kind, found.groupdict())):
                return label
    return None


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label | None:
    if len(text) > LONGEST or not re.search(r"\d\d", text) or _PLAIN_DECIMAL.fullmatch(text):
        return None
    text = " ".join(folded(_SUPERSCRIPTS.sub("", text)).split())
    for _ in range(3):
        if label := _match(text):
            return label
        text, marks = _MARK.subn("", text, count=1)
        if not marks:
            break
    return None


def looks_like_date(text: str) -> bool:
    return read_label(text) is not None


def year_in(text: str) -> int | None:
    """The year, if the text is a plausible one and no more."""
    label = read_label(text)
    return label.year if label and label.kind == "year" and 1600 <= label.year < 2200 else None


def part_kind(text: str) -> str | None:
    """The kind of a label without its year, such as Q1, IV, M03 or March. One for the whole year is "year"."""
    if (
        not text
        or not re.search(r"[^\W\d_]|^\d\d?\.? ?[-–] ?\d\d?\.?$", text)
        or (_MARK.fullmatch(" " + text.lower()) and text.lower() not in ORDINALS)
    ):
        return None
    label = read_label(f"2000 {text}")
    if label is None or label.kind not in PARTS_IN_A_YEAR:
        return None
    is_flag = label.kind == "year" and _match(f"2000 {folded(text)}") is None
    return None if is_flag else label.kind
