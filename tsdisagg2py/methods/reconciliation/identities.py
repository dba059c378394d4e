"""Linear identities and inequalities, parsed from text. Nothing in them is ever run."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.options import shown

MAX_DEPTH = 50
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])
    |`(?P<quoted>(?:[^`]|``)+)`|(?P<name>[^\W\d][\w.]*)|(?P<sign><=|>=|==|[-+*/()=])|(?P<comment>\#.*)|(?P<other>\S+))""",
    re.VERBOSE,
)
_SPELLINGS = {"==": "=", "≤": "<=", "≥": ">=", "−": "-"}
_CONSTANT = -1
_Sum = dict[int, float]  # the coefficient of each series, and the constant


class Identities(NamedTuple):
    """low ≤ A·series ≤ high, in every period."""

    texts: tuple[str, ...]
    A: Any  # sparse
    low: Floats
    high: Floats

    def label(self, i: int) -> str:
        return f"'{self.texts[i]}'"


class _Parser:
    """sum: terms joined by + and −. term: factors joined by * and /. factor: a number, a name, or a sum in brackets."""

    def __init__(self, text: str, where: str, positions: Mapping[str, int]) -> None:
        self.where, self.positions = where, positions
        found = list(_TOKEN.finditer(text.rstrip()))
        self.text = text[: found.pop().start() if found and found[-1]["comment"] else None].strip()
        self.tokens = [("end", "")]
        for match in reversed(found):
            kind, token = str(match.lastgroup), match[str(match.lastgroup)]
            self.tokens.append(
                ("sign", _SPELLINGS[token]) if token in _SPELLINGS and kind != "quoted" else (kind, token)
            )

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.where}, {self.text!r}: {what}")

    def _takes(self, *signs: str) -> str:
        return self.tokens.pop()[1] if self.tokens[-1][0] == "sign" and self.tokens[-1][1] in signs else ""

    def _unexpected(self, wanted: str) -> InputError:
        kind, token = self.tokens[-1]
        hint = "; put backticks around a name with other characters" if kind != "end" and kind != "sign" else ""
        return self.fault(f"expected {wanted}, but found {shown(token) if token else 'the end'}{hint}")

    def relation(self) -> tuple[_Sum, str]:
        """The left side less the right, and how that compares with zero."""
        terms = self._sum(0)
        relation = self._takes("=", "<=", ">=")
        if not relation:
            raise self._unexpected("an operator, or one of =, <= and >=")
        for key, value in self._sum(0).items():
            terms[key] -= value
        if self.tokens[-1][0] != "end":
            raise self._unexpected("an operator or the end")
        if not np.isfinite(list(terms.values())).all():
            raise self.fault("a number is too large")
        if not any(value for key, value in terms.items() if key != _CONSTANT):
            raise self.fault("no series is left in it; put backticks around a name that looks like a number")
        return terms, relation

    def _sum(self, depth: int) -> _Sum:
        if depth > MAX_DEPTH:
            raise self.fault(f"brackets go more than {MAX_DEPTH} deep")
        terms: _Sum = defaultdict(float)
        sign = "+"
        while sign:
            for key, value in self._term(depth).items():
                terms[key] += value if sign == "+" else -value
            sign = self._takes("+", "-")
        return terms

    def _term(self, depth: int) -> _Sum:
        terms = self._factor(depth)
        while sign := self._takes("*", "/"):
            other = self._factor(depth)
            if sign == "*" and set(terms) == {_CONSTANT}:
                terms, other = other, terms
            if set(other) != {_CONSTANT}:
                raise self.fault("it is not linear; a series may only be multiplied or divided by a number")
            number = other[_CONSTANT]
            if sign == "/" and not number:
                raise self.fault("it divides by zero")
            terms = {key: value * number if sign == "*" else value / number for key, value in terms.items()}
        return terms

    def _factor(self, depth: int) -> _Sum:
        unit = 1.0
        while sign := self._takes("+", "-"):
            unit = unit if sign == "+" else -unit
        if self._takes("("):
            terms = self._sum(depth + 1)
            if not self._takes(")"):
                raise self._unexpected("a closing bracket")
            return {key: unit * value for key, value in terms.items()}
        kind, token = self.tokens[-1]
        if kind not in ("number", "name", "quoted"):
            raise self._unexpected("a series or a number")
        self.tokens.pop()
        if kind != "number":
            return {self._position(token.replace("``", "`")): unit}
        if token in self.positions and ("sign", "*") not in self.tokens[-1:]:
            raise self.fault(
                f"{token} may be a number or a series; write `{token}` for the series, or {float(token):e}"
            )
        return {_CONSTANT: unit * float(token)}

    def _position(self, name: str) -> int:
        if name in self.positions:
            return self.positions[name]
        longer = [own for own in self.positions if own.startswith(name) and own in self.text]
        near = longer or difflib.get_close_matches(name, self.positions, n=1)
        raise self.fault(f"x has no series {shown(name)}" + (f"; is `{near[0]}` meant?" if near else ""))


def _lines(identities: Any) -> list[tuple[str, str]]:
    """Each with what a message calls it."""
    if isinstance(identities, str):
        return [(f"line {i} of the identities", line) for i, line in enumerate(re.split(r"\r\n?|\n", identities), 1)]
    if isinstance(identities, Iterable) and not isinstance(identities, Mapping | bytes):
        texts = list(identities)
        if all(isinstance(text, str) for text in texts):
            return [(f"identity {i}", text) for i, text in enumerate(texts, 1)]
    raise InputError(f'identities must be strings such as "total = a + b", but is {shown(identities)}')


def read_identities(identities: Any, names: Sequence[str]) -> Identities:
    from scipy.sparse import csr_array

    positions = {name: j for j, name in enumerate(names)}
    parsers = [_Parser(text, where, positions) for where, text in _lines(identities)]
    parsers = [parser for parser in parsers if parser.text]
    if not parsers:
        raise InputError('there are no identities; give one such as "total = a + b", or benchmark with cholette')
    sums, relations = zip(*(parser.relation() for parser in parsers), strict=True)
    constants = np.array([-terms.pop(_CONSTANT, 0.0) for terms in sums])
    entries = [(value, i, j) for i, terms in enumerate(sums) for j, value in terms.items() if value]
    values, rows, columns = zip(*entries, strict=True)
    return Identities(
        tuple(parser.text for parser in parsers),
        csr_array((values, (rows, columns)), (len(sums), len(names))),
        np.where(np.array(relations) == "<=", -np.inf, constants),
        np.where(np.array(relations) == ">=", np.inf, constants),
    )
