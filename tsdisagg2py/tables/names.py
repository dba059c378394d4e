"""The names of series: made from the labels that tell them apart, and found again by a part."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

from tsdisagg2py.dates.words import bare, folded
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import listed

_TOTAL = re.compile(
    r"(?:grand |sub|annual |year )?(?:total[aei]?l?|totaal|totalt|totaux|sum|summe|summa|soma|suma|somme|som|"
    r"insgesamt|gesamt|zusammen|"
    r"ensemble|razem|ogolem|celkem|yhteensa|i alt|toplam|итого|всего|合計|合计|average|avg|mean|media|moyenne|promedio|"
    r"durchschnitt|mittelwert|gemiddelde?)\b"
)
_UNIT_HEADING = re.compile(
    r"(?:units?|uom|unidad|unidade|unite|unita|einheit|eenheid|scale)(?:of|de)?(?:measure|medida)?"
)
_UNIT = re.compile(
    r"%|=\s?100|[$€£¥]|^(?:in |en |em )?(?:eur|euros?|usd|gbp|dollars?|ml[nd]|mio|mrd|bn|[mb]illions?|thousands?|"
    r"per ?cent(?:age)?|index(?: points| numbers?)?$|tonnes?|tons?|kg|barrels?|lit(?:re|er)s?|"
    r"[kmgt]wh|persons$|number$)\b"
)


def is_total(label: str) -> bool:
    return _TOTAL.match(folded(label)) is not None


def wordiness(labels: Sequence[str]) -> float:
    """How much the labels read as names, and not as codes or flags."""
    sample = labels[:200]
    return sum(
        bool(re.search(r"[^\W\d_A-Z]{2}", label)) + bool(re.search(r"[^\W\d_]{2}", label)) for label in sample
    ) / len(sample)


def are_units(heading: str, labels: Sequence[str]) -> bool:
    return bool(_UNIT_HEADING.fullmatch(bare(heading))) or all(_UNIT.search(folded(own)) for own in labels[:200] if own)


def names_from_labels(headings: Sequence[str], labels: Sequence[Sequence[str]]) -> list[str]:
    """A name for each row, from the fewest labels that tell the rows apart: names before codes, and both before units.

    A column of names stays although a few of them occur twice. Only those then get a code.
    """
    rows = len(labels[0])

    def distinct(chosen: Sequence[int]) -> int:
        return len(set(zip(*(labels[j] for j in chosen), strict=True)))

    merits = [(not are_units(*pair), wordiness(pair[1])) for pair in zip(headings, labels, strict=True)]
    kept, most = list(range(len(labels))), distinct(range(len(labels)))
    main = max(kept, key=lambda j: (distinct([j]) > rows / 2, merits[j], distinct([j]), -j))
    for j in sorted(kept, key=lambda j: (merits[j], -j)):
        others = [k for k in kept if k != j]
        if others and (j != main or distinct([j]) <= rows / 2) and distinct(others) == most:
            kept = others
    codes = {j for j in kept if merits[j] <= (True, 1) < merits[main] and distinct([main]) > rows / 2}
    counts = Counter(labels[main])

    def name(row: int) -> str:
        chosen = [j for j in kept if j not in codes or counts[labels[main][row]] > 1 or not labels[main][row]]
        return ", ".join(filter(None, (labels[j][row] for j in chosen)))

    return list(map(name, range(rows)))


def check_distinct(owner: str, names: Sequence[str], kind: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{owner} has {count} {kind} named {name!r}; give each its own name")


def pick(owner: str, wanted: str, aliases: Mapping[str, Sequence[str]]) -> str:
    """The only name that holds these words, or else the only one whose aliases do."""
    plain, words = folded(wanted), folded(wanted).split()
    tests = (
        lambda text: text == plain,
        lambda text: re.search(rf"(?<!\w){re.escape(plain)}(?!\w)", text),
        lambda text: plain in text,
        lambda text: all(word in text for word in words),
    )
    own = {name: [folded(name)] for name in aliases}
    others = {name: [*map(folded, texts), folded(" ".join(texts))] for name, texts in aliases.items()}
    for texts, test in product((own, others), tests if words else ()):
        found = [name for name in aliases if any(map(test, texts[name]))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{owner} has {len(found):,} series with {wanted!r} in their names: {listed(found, 8)}")
    raise InputError(f"{owner} has no series {wanted!r}; the nearest: {listed(nearest(wanted, list(aliases)), 8)}")


def nearest(wanted: str, names: Sequence[str]) -> list[str]:
    def likeness(name: str) -> float:
        pieces = [folded(name)[:200], *re.findall(r"\w+", folded(name))[:30]]
        return max(difflib.SequenceMatcher(None, folded(wanted)[:200], piece).ratio() for piece in pieces)

    return sorted(names[:5000], key=likeness, reverse=True)[:5]
