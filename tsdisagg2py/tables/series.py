"""Which columns hold series, which tell series apart, and which are codes, flags or other metadata."""

import re
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.words import bare, words_of
from tsdisagg2py.tables.cells import combined
from tsdisagg2py.tables.names import wordiness
from tsdisagg2py.tables.plain import SAMPLE, PlainColumn

TEXT, FLAGS, METADATA, EMPTY = "holds text", "holds flags or notes", "seems to be metadata", "is empty"
_VALUES = re.compile(
    r"(?:obs|observation|data)?(?:values?|valor|valore|valeur|wert|waarde|wartosc|hodnota|arvo|varde|verdi|vaerdi|indhold)"
)
_FLAGS = re.compile(
    r"(?:flag|status|statut|estado|conf|footnote|note|nota|comment|remark|symbol|source|updat|attribute|qualit|revis|prebreak)"
)
_CODES = re.compile(
    "ids?|codes?|codigo|cod|codice|key|coordinate|vector|dguid|fips|geofips|iso|nuts|nace|naics|sic|line|version|"
    "decimal(?:s|es)?|decimais|dezimalstellen|digits|precision|mult|multiplier|scalar|scale|powercode|"
    "units?|uom|base|freq|frequency"
)
_STATES = re.compile(
    r".?|prov.*|prel.*|fin[a]?l|est.*|rev.*|actual|forecast|defini.*|vorl.*|voorl.*|endg.*|normal.*", re.I
)


class Roles(NamedTuple):
    values: list[PlainColumn]
    keys: list[PlainColumn]  # the columns that tell the series of a long table apart
    left_out: dict[PlainColumn, str]  # each of the others, with the reason
    is_long: bool  # whether it has the columns of a database's export


def is_named_as_value(heading: str) -> bool:
    return _VALUES.fullmatch(bare(heading)) is not None


def is_named_as_flag(heading: str) -> bool:
    return _FLAGS.search(bare(heading)) is not None and bare(heading) not in ("estado", "source")


def is_named_as_code(heading: str) -> bool:
    return any(map(_CODES.fullmatch, [*words_of(heading), bare(heading)]))


def is_bookkeeping(column: PlainColumn) -> bool:
    """Whole numbers under a heading such as "id" or "status". They may be an indicator, but are no totals."""
    last_word = "".join(words_of(column.heading)[-1:])
    return last_word in ("flag", "flags", "status", "footnote", "id", "code", "decimals") and column.is_whole


def is_text(column: PlainColumn) -> bool:
    return column.kind == "text" or (column.is_label and column.kind != "empty")


def is_flag(column: PlainColumn) -> bool:
    if is_named_as_flag(column.heading):
        return True
    return is_text(column) and "" in column.coded[0] and all(map(_STATES.fullmatch, column.coded[0][:SAMPLE]))


def _is_named_as_metadata(column: PlainColumn) -> bool:
    return is_named_as_code(column.heading) or is_named_as_flag(column.heading)


def _count(columns: list[PlainColumn], *further: Ints) -> int:
    """The number of distinct combinations."""
    codes = [*(column.coded[1] for column in columns), *further]
    return int(combined(codes, len(codes[0])).max()) + 1 if codes else 1


def _repeats(periods: Ints, keys: list[PlainColumn]) -> bool:
    return _count(keys, periods) < len(periods)


def _could_be_key(column: PlainColumn, periods: Ints) -> bool:
    """Whole numbers that each come back for most of the periods."""
    return column.is_whole and len(column.coded[0]) * (periods.max() + 1) <= 1.5 * len(periods)


def _names_series(column: PlainColumn) -> bool:
    """Whether it tells series apart even where their periods do not overlap."""
    labels, positions = column.coded
    return is_text(column) and np.bincount(positions).min() > 1 and not any(map(_STATES.fullmatch, labels[:SAMPLE]))


def assign(columns: list[PlainColumn], periods: Ints | None, keys: list[PlainColumn]) -> Roles:
    """`periods` has a code for each row's period. Without `keys`, they are found."""
    numeric = [own for own in columns if own.kind == "numbers" and not own.is_label and own not in keys]
    repeats = periods is not None and _repeats(periods, [])
    named = [own for own in numeric if is_named_as_value(own.heading)]
    labelled = any(own.kind == "text" and not own.is_label and own.is_constant and not is_flag(own) for own in columns)
    is_long = repeats or (bool(named) and (labelled or bare(named[0].heading).startswith("obs")))

    def is_metadata(own: PlainColumn) -> bool:
        if keys:
            return own.is_constant and _is_named_as_metadata(own)
        if is_long and (_is_named_as_metadata(own) or own.is_mostly_text):
            return own.is_whole or own.is_mostly_text or own.is_constant or len(own.coded[0]) < len(own) / 2
        return own.is_constant and (labelled or is_long or _is_named_as_metadata(own))

    values = [own for own in numeric if not is_metadata(own)] or numeric[-1:]
    if periods is not None and not keys:
        values = named if is_long and named else values
        if repeats and not named:
            values = [own for own in values if not _could_be_key(own, periods)] or values[-1:]
        keys = _keys(columns, values, periods, repeats) if is_long or named else _index_keys(columns)
        if repeats and len(values) > 1:  # what never changes within a series describes it
            values = [own for own in values if _count([*keys, own]) > _count(keys)] or values

    def reason(own: PlainColumn) -> str:
        if periods is not None and is_named_as_flag(own.heading):
            return FLAGS
        return EMPTY if own.kind == "empty" else TEXT if is_text(own) else METADATA

    used = {*values, *keys}
    return Roles(values, keys, {own: reason(own) for own in columns if own not in used}, is_long or bool(keys))


def _index_keys(columns: list[PlainColumn]) -> list[PlainColumn]:
    """A further level of an index names series by its place, whatever it holds."""
    levels = [own for own in columns if own.is_label and own.kind == "text" and not own.is_constant]
    return [own for own in levels if np.bincount(own.coded[1]).min() > 1]


def _keys(columns: list[PlainColumn], values: list[PlainColumn], periods: Ints, repeats: bool) -> list[PlainColumn]:
    """The fewest labels that give each series one row for a period, with names before codes."""

    def is_candidate(own: PlainColumn) -> bool:
        if (
            own in values
            or own.kind == "empty"
            or own.is_constant
            or (own.is_label and own.is_plain and len(own.coded[0]) == len(own))
        ):
            return False
        is_code = repeats and is_named_as_code(own.heading) and len(own.coded[0]) < len(periods)
        return is_text(own) or is_code or _could_be_key(own, periods)

    candidates = list(filter(is_candidate, columns))
    keys = [own for own in candidates if not is_flag(own)]
    if repeats and _repeats(periods, keys):
        keys = [own for own in candidates if own in keys or "" not in own.coded[0]]
    for key in sorted(
        keys, key=lambda own: (not is_flag(own), _names_series(own), wordiness(own.coded[0]), -columns.index(own))
    ):
        others = [own for own in keys if own is not key]
        if not _repeats(periods, others) and (not _names_series(key) or _count(others) == _count(keys)):
            keys = others
    return keys


def describing(columns: list[PlainColumn], keys: list[PlainColumn]) -> list[PlainColumn]:
    """The keys, and the other labels that never change within a series."""
    series = _count(keys)
    others = {own for own in columns if is_text(own) and not own.is_constant and not is_flag(own)}
    return [own for own in columns if own in keys or (own in others and _count([*keys, own]) == series)]
