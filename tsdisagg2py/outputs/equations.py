"""A VARMA model written out, one equation for each series."""

import textwrap
from collections.abc import Sequence

import numpy as np

from tsdisagg2py.arrays import Floats


def _joined(terms: list[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def _product(coefficients: Floats, name: str) -> str:
    """Such as (1 - 0.8B) y, or -0.5B^2 x."""
    terms = []
    for lag in np.flatnonzero(coefficients):
        number = f"{coefficients[lag]:.4g}"
        power = "" if lag == 0 else "B" if lag == 1 else f"B^{lag}"
        terms.append((number.removesuffix("1") if power and number in ("1", "-1") else number) + power)
    factor = terms[0] if len(terms) == 1 else f"({_joined(terms)})"
    return factor.removesuffix("1") + name if factor in ("1", "-1") else f"{factor} {name}"


def _side(polynomial: Floats, row: int, names: Sequence[str], first: int | None = None) -> list[str]:
    columns = sorted(range(len(names)), key=lambda j: j != first)
    return [_product(polynomial[:, row, j], names[j]) for j in columns if polynomial[:, row, j].any()]


def equations(
    A: Floats, M: Floats, X: Floats, names: Sequence[str], input_names: Sequence[str], series: Sequence[str]
) -> str:
    """A(B)z = X(B)u + M(B)a, to four digits. The shocks are named after `series`."""
    shocks, lines = [f"a({name})" for name in series], []
    for i in range(len(names)):
        right = _side(X, i, input_names) + _side(M, i, shocks, i)
        lines += textwrap.wrap(
            f"{_joined(_side(A, i, names, i))} = {_joined(right)}",
            110,
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
    return "\n".join(lines)
