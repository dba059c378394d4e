"""The names of series: made from the labels that tell them apart, and found again by a part."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.words import folded
from tsdisagg2py.errors import InputError

_TOTAL = re.compile(
    r"(?:grand |sub|annual |year )?(?:total[aei]?l?|totaal|totalt|totaux|sum|summe|summa|soma|suma|somme|som|"
    r"insgesamt|gesamt|zusammen|"
    r"ensemble|razem|ogolem|celkem|yhteensa|i alt|toplam|итого|всего|合計|合计|average|avg|mean|media|moyenne|promedio|"
    r"durchschnitt|mittelwert|gemiddelde?)\b"
)


def is_total(label: str) -> bool:
    return _TOTAL.match(folded(label)) is not None


def wordiness(labels: Sequence[str]) -> float:
    """How much the labels read as names, and not as codes or flags."""
    sample = labels[:200]
    return sum(
        bool(re.search(r"[^\W\d_A-Z]{2}", label)) + bool(re.search(r"[^\W\d_]{2}", label)) for label in sample
    ) / len(sample)


def combined(columns: Sequence[Ints], rows: int) -> Ints:
    """One code for each distinct combination of codes, counted from 0."""
    together = np.zeros(rows, np.int64)
    for column in columns:
        together = together * (column.max(initial=0) + 1) + column
        top = together.max(initial=0)
        together = (
            (np.cumsum(np.bincount(together) > 0) - 1)[together]
            if top < 4 * rows
            else np.unique(together, return_inverse=True)[1]
        )
    return together


def check_distinct(owner: str, names: Sequence[str], kind: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{owner} has {count} {kind} named {name!r}; give each its own name")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def pick(owner: str, wanted: str, names: Sequence[str]) -> str:
    """The name itself, or the only one that holds these words."""
    plain, words = [folded(name) for name in names], folded(wanted).split()
    tests = (
        lambda name: name == folded(wanted),
        lambda name: re.search(rf"(?<!\w){re.escape(folded(wanted))}(?!\w)", name),
        lambda name: folded(wanted) in name,
        lambda name: all(word in name for word in words),
    )
    if wanted in names:
        return wanted
    for test in tests if words else ():
        found = [name for name, own in zip(names, plain, strict=True) if test(own)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{owner} has {len(found):,} series with {wanted!r} in their names: {_listed(found)}")
    raise InputError(f"{owner} has no series {wanted!r}; the nearest: {_listed(nearest(wanted, names))}")


def nearest(wanted: str, names: Sequence[str]) -> list[str]:
    def likeness(name: str) -> float:
        pieces = [folded(name)[:200], *re.findall(r"\w+", folded(name))[:30]]
        return max(difflib.SequenceMatcher(None, folded(wanted)[:200], piece).ratio() for piece in pieces)

    return sorted(names[:5000], key=likeness, reverse=True)[:5]
