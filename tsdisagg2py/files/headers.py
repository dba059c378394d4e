"""The names of columns, from one of the rows above the data or from several together."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date
from tsdisagg2py.dates.words import bare, role_of
from tsdisagg2py.errors import FileReadingWarning
from tsdisagg2py.files.sheet import Sheet
from tsdisagg2py.options import listed
from tsdisagg2py.tables.cells import Cells, filled_on
from tsdisagg2py.tables.names import are_units, wordiness
from tsdisagg2py.tables.numbers import is_number, stands_for_a_number
from tsdisagg2py.warning import warn

_ABOUT_A_SERIES = re.compile(r"^unit|frequen|freq$|type$|id$|code$|^source|^scale|updat")


class Header(NamedTuple):
    names: list[str]
    aliases: list[tuple[str, ...]]
    row: int  # of the sheet, where the names stand


def header_of(sheet: Sheet, start: int, data: Cells, key: int | None) -> Header:
    """From the rows above `start`. `key` is the column of the periods."""
    first = max(0, start - 40)
    above, used = sheet.cells[first:start], data.astype(bool).any(axis=0)
    candidates = np.flatnonzero(above.astype(bool).sum(axis=1) >= min(2, used.sum() - 1)).tolist()
    if not candidates:
        return Header([""] * data.shape[1], [], start)
    if used.sum() == 1:
        return Header(list(map(str, above[-1])), [], start - 1)
    series = np.array([j != key and any(map(stands_for_a_number, column)) for j, column in enumerate(data[:50].T)])
    series |= used & ~series.any()
    lines = sheet.lines[first : start + 1]

    def merit(i: int) -> tuple[float, ...]:
        """Of several rows, such as names, units and codes, the best names every series in words, and the dates."""
        names, stubs = above[i, series].tolist(), above[i, ~series].tolist()
        complete = all(names) and len(set(names)) == len(names)
        under_names = i > 0 and above[i - 1, series].all() and not looks_like_date(above[i - 1, series][:1].sum() or "")
        is_units = under_names and are_units("", names) and (key is None or not above[i - 1, key] or names[0].islower())
        are_codes = wordiness(names) <= 1 and all(re.search(r"\d\d", name) for name in names)
        is_about = key == 0 and any(stubs[:1]) and (are_codes or bool(_ABOUT_A_SERIES.search(bare(stubs[0]))))
        adjoins = lines[-1] - lines[i] == len(above) - i
        return (
            complete and not is_units,
            any(map(role_of, stubs or names)),
            not is_about,
            len({*above[i]} - {""}),
            adjoins,
            -i,
        )

    best = max(candidates, key=merit)
    names = above[best].copy()
    if len(candidates) > 1 and (not merit(best)[0] or _goes_on_above(above, best, series)):
        names[series] = (
            _joined(above[[i for i in candidates if i <= best or not merit(best)[0]]], series) or names[series]
        )
    for j in np.flatnonzero(~series):
        names[j] = next((cell for cell in above[best:, j] if role_of(cell)), names[j])
    aliases = [tuple(filter(None, column)) for column in above[candidates].T] if len(candidates) > 1 else []
    return Header(told_apart(sheet.owner, list(map(str, names))), aliases, first + best)


def _goes_on_above(rows: Cells, row: int, series: Cells) -> bool:
    """Whether some name is only the end of one that is written down its column, as "index" under "Retail price"."""
    if not row or rows[row - 1, series].all():
        return False
    pairs = zip(rows[row - 1, series], rows[row, series], strict=True)
    return any(upper and name.islower() for upper, name in pairs) and not all(map(str.islower, rows[row, series]))


def _joined(rows: Cells, series: Cells) -> list[str]:
    """The cells above each series, from the lowest up, until they tell the series apart. Empty if they never do.

    A heading may span the columns to its right, but it is given only to those whose names need it.
    """
    first = int(np.argmax(series))
    names = [""] * int(series.sum())
    for row in rows[::-1]:
        own = row[series].tolist()
        if len(set(own)) == 1 and (len(own) > 1 or is_number(own[0])):
            continue
        counts, spread = Counter(names), filled_on(row[first:])[series[first:]]
        upper = [
            wide if name and counts[name] > 1 else cell for wide, cell, name in zip(spread, own, names, strict=True)
        ]
        names = [f"{top} {name}".strip() for top, name in zip(upper, names, strict=True)]
        is_whole = not any(name[:1].islower() for name in names) or all(name[:1].islower() for name in names)
        if all(names) and len(set(names)) == len(names) and is_whole:
            break
    return names if all(names) and len(set(names)) == len(names) else []


def told_apart(owner: str, names: list[str]) -> list[str]:
    """A heading that follows each series, such as "% change", gets the name of that series."""
    counts, before, full = Counter(names), "", []
    for name in names:
        is_repeated = bool(name) and counts[name] > 1 and not role_of(name)
        full.append(f"{before}, {name}" if is_repeated else name)
        before = before if is_repeated or not name else name
    renamed = [name for name, old in zip(full, names, strict=True) if name != old]
    if (
        not renamed
        or len(set(renamed)) < len(renamed)
        or any(role_of(name.partition(",")[0]) or name[0] == "," for name in renamed)
    ):
        return names
    warn(
        f"{owner}: columns with the same heading are named after the one before: {listed(renamed, 2)}",
        FileReadingWarning,
    )
    return full
