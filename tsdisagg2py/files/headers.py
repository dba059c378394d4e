"""The names of columns, from one of the rows above the data or from several together."""

import re

import numpy as np

from tsdisagg2py.dates.labels import looks_like_date
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.files.numbers import is_number, stands_for_a_number
from tsdisagg2py.files.sheet import Cells, Sheet, filled_on

_UNIT = re.compile(
    r"%|=\s?100|[$€£¥]|^(?:in )?(?:eur|euros?|usd|gbp|ml[nd]|mio|mrd|bn|[mb]illions?|thousands?)\b", re.I
)


def column_names(sheet: Sheet, start: int, data: Cells, key: int | None) -> list[str]:
    """`key` is the column of the periods."""
    above = sheet.cells[max(0, start - 40) : start]
    used = data.astype(bool).any(axis=0)
    candidates = np.flatnonzero(above.astype(bool).sum(axis=1) >= min(2, used.sum() - 1)).tolist()
    if not candidates:
        return [""] * data.shape[1]
    if used.sum() == 1:
        return list(map(str, above[-1]))
    series = np.array([j != key and any(map(stands_for_a_number, column)) for j, column in enumerate(data[:50].T)])
    series |= used & ~series.any()
    lines = sheet.lines[max(0, start - 40) : start + 1]

    def merit(i: int) -> tuple[bool, ...] | tuple[int, ...]:
        """Of several rows, such as names and units, the best names every series, and names the dates."""
        names = above[i, series].tolist()
        complete = all(names) and len(set(names)) == len(names)
        under_names = i > 0 and above[i - 1, series].all() and not looks_like_date(above[i - 1, series][:1].sum() or "")
        is_units = (
            under_names
            and all(map(_UNIT.search, names))
            and (key is None or not above[i - 1, key] or names[0].islower())
        )
        adjoins = lines[-1] - lines[i] == len(above) - i
        return complete and not is_units, any(map(role_of, above[i])), len({*above[i]} - {""}), adjoins, -i

    best = max(candidates, key=merit)
    names = above[best].copy()
    if not merit(best)[0] and len(candidates) > 1:
        names[series] = _joined(above[candidates], series) or names[series]
    for j in np.flatnonzero(~series):
        names[j] = next((cell for cell in above[best:, j] if role_of(cell)), names[j])
    return list(map(str, names))


def _joined(rows: Cells, series: Cells) -> list[str]:
    """A heading that spans several columns goes before each of those under it. Empty if that names no more."""
    first = int(np.argmax(series))
    names = [""] * int(series.sum())
    for row in rows[::-1]:
        if all(map(is_number, row[series])) and len(set(row[series])) == 1:
            continue
        spread = filled_on(row[first:])[series[first:]]
        same_for_all = len(set(row[series])) == 1
        upper = [wide if below else own for wide, own, below in zip(spread, row[series], names, strict=True)]
        names = names if same_for_all else [f"{top} {below}".strip() for top, below in zip(upper, names, strict=True)]
        if all(names) and len(set(names)) == len(names):
            return names
    return []
