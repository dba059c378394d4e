"""Step 4: which columns hold series, which tell series apart, and which are codes, flags or other metadata."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.words import bare, words_of
from tsdisagg2py.files.names import combined, wordiness
from tsdisagg2py.files.numbers import DASHES, is_missing, is_number
from tsdisagg2py.files.sheet import Cells, codes

_VALUES = re.compile(
    r"(?:obs|observation|data)?(?:values?|valor|valore|valeur|wert|waarde|wartosc|hodnota|arvo|varde|verdi|vaerdi|indhold)"
)
_FLAGS = re.compile(
    r"(?:flag|status|statut|estado|conf|footnote|note|nota|comment|remark|symbol|source|updat|attribute|qualit|revis|prebreak)"
)
_CODES = re.compile(
    "ids?|codes?|codigo|cod|codice|key|coordinate|vector|dguid|fips|geofips|iso|nuts|nace|naics|sic|line|version|"
    "decimal(?:s|es)?|decimais|dezimalstellen|precision|mult|multiplier|scalar|scale|powercode|"
    "units?|uom|base|freq|frequency"
)
_STATES = re.compile(
    r".?|prov.*|prel.*|fin[a]?l|est.*|rev.*|actual|forecast|defini.*|vorl.*|voorl.*|endg.*|normal.*", re.I
)
_PLAIN = re.compile(r"\n*+(?:-?[0-9]++(?:\.[0-9]++)?+(?:\n++|\Z))++")
SAMPLE = 400


class Column:
    def __init__(self, name: str, cells: Cells, is_label: bool = False) -> None:
        self.name, self.cells = name, cells
        sample = cells if len(cells) <= SAMPLE or cells[:SAMPLE].all() else cells[cells.astype(bool)]
        if len(sample) > SAMPLE:
            sample = np.append(sample[:SAMPLE], sample[SAMPLE :: len(sample) // SAMPLE])
        if _PLAIN.fullmatch(text := "\n".join(sample.tolist())):  # as nearly every column of a wide table
            self.is_empty, self.is_numeric, self.is_mixed = False, not is_label, False
            self.is_whole = "." not in text and "-" not in text
            return
        given = [cell for cell in dict.fromkeys(sample.tolist()) if not is_missing(cell)]
        self.is_empty = not given and all(map(is_missing, set(cells.tolist())))
        # A column of bad numbers is no text: it must fail, and not give way to another.
        figures = [
            cell
            for cell in given
            if is_number(cell) or cell in DASHES or re.match(r"#|[-+<>~]?\s?\d[\d., ]*\D{0,8}$|-?inf$", cell, re.I)
        ]
        self.is_numeric = not is_label and not self.is_empty and (bool(figures) or not given)
        self.is_whole = all(cell.isdecimal() for cell in given)
        self.is_mixed = len(figures) < len(given) / 2

    @cached_property
    def coded(self) -> tuple[list[str], Ints]:
        return codes(self.cells)

    @cached_property
    def is_constant(self) -> bool:
        cells = self.cells
        return len(cells) > 1 and cells[0] == cells[-1] and len(set(cells[:SAMPLE].tolist())) == 1 == len(self.coded[0])

    @property
    def is_text(self) -> bool:
        return not self.is_numeric and not self.is_empty

    @property
    def named_as_flag(self) -> bool:
        return _FLAGS.search(bare(self.name)) is not None and bare(self.name) not in ("estado", "source")

    @property
    def named_as_code(self) -> bool:
        return any(map(_CODES.fullmatch, [*words_of(self.name), bare(self.name)]))

    @property
    def is_flag(self) -> bool:
        return self.named_as_flag or (
            self.is_text and all(_STATES.fullmatch(cell) for cell in self.coded[0][:SAMPLE]) and "" in self.coded[0]
        )


class Roles(NamedTuple):
    values: list[int]
    keys: list[int]  # the columns that tell the series of a long table apart
    remarked: list[int]  # left out, although someone may have expected a series
    is_long: bool  # whether it has the columns of a database's export


def _repeats(periods: Ints, keys: list[Column]) -> bool:
    return bool(combined([*(key.coded[1] for key in keys), periods], len(periods)).max() + 1 < len(periods))


def assign(columns: list[Column], periods: Ints | None) -> Roles:
    """`periods` has a code for each row's period."""
    numeric = [j for j, column in enumerate(columns) if column.is_numeric]
    text = [j for j, column in enumerate(columns) if column.is_text]
    repeats = periods is not None and _repeats(periods, [])
    named = [j for j in numeric if _VALUES.fullmatch(bare(columns[j].name))]
    labelled = any(columns[j].is_constant and not columns[j].is_flag for j in text)
    is_long = repeats or (bool(named) and (labelled or bare(columns[named[0]].name).startswith("obs")))

    def is_metadata(column: Column) -> bool:
        if is_long and (column.named_as_code or column.named_as_flag or column.is_mixed):
            return (
                column.is_whole or column.is_mixed or column.is_constant or len(column.coded[0]) < len(column.cells) / 2
            )
        return column.is_constant and (column.named_as_code or column.named_as_flag or labelled or is_long)

    values = named if is_long and named else [j for j in numeric if not is_metadata(columns[j])] or numeric[-1:]
    if periods is None or not (is_long or named):
        chosen = set(values)
        return Roles(values, [], [j for j in (*text, *numeric) if j not in chosen], is_long=False)
    if repeats and not named:
        values = [j for j in values if not _could_be_key(columns[j], periods)] or values[-1:]
    candidates = [
        j for j in range(len(columns)) if j not in values and not columns[j].is_empty and not columns[j].is_constant
    ]
    keys = _keys(
        columns,
        [
            j
            for j in candidates
            if j in text
            or _could_be_key(columns[j], periods)
            or columns[j].named_as_code
            and repeats
            and len(columns[j].coded[0]) < len(periods)
        ],
        periods,
        repeats,
    )
    if repeats and len(values) > 1:  # what never changes within a series describes it
        series = combined([columns[j].coded[1] for j in keys], len(periods))
        values = [
            j for j in values if combined([series, columns[j].coded[1]], len(series)).max() > series.max()
        ] or values
    unexpected = [
        j for j in numeric if j not in (*values, *keys) and not columns[j].is_whole and not is_metadata(columns[j])
    ]
    return Roles(
        values,
        keys,
        unexpected if is_long or keys else [j for j in (*text, *numeric) if j not in values],
        is_long or bool(keys),
    )


def _could_be_key(column: Column, periods: Ints) -> bool:
    """Whole numbers that each come back for most of the periods."""
    return column.is_whole and len(column.coded[0]) * (periods.max() + 1) <= 1.5 * len(periods)


def _keys(columns: list[Column], candidates: list[int], periods: Ints, repeats: bool) -> list[int]:
    """The fewest labels that give each series one row for a period, with names before codes."""

    def groups(keys: list[int]) -> int:
        return int(combined([columns[j].coded[1] for j in keys], len(periods)).max()) + 1

    def is_solid(column: Column) -> bool:
        """Whether it names series even where their periods do not overlap."""
        labels, positions = column.coded
        return column.is_text and np.bincount(positions).min() > 1 and not any(map(_STATES.fullmatch, labels[:SAMPLE]))

    keys = [j for j in candidates if not columns[j].is_flag]
    if repeats and _repeats(periods, [columns[j] for j in keys]):
        keys = [j for j in candidates if j in keys or "" not in columns[j].coded[0]]
    for j in sorted(
        keys, key=lambda j: (not columns[j].is_flag, is_solid(columns[j]), wordiness(columns[j].coded[0]), -j)
    ):
        others = [k for k in keys if k != j]
        if not _repeats(periods, [columns[k] for k in others]) and (
            not is_solid(columns[j]) or groups(others) == groups(keys)
        ):
            keys = others
    return keys
