"""The checked, immutable Problem that every method starts from."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdisagg2py.aggregation import WEIGHTS, Aggregation
from tsdisagg2py.arrays import Floats, Frozen
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs import options
from tsdisagg2py.inputs.columns import as_numbers, read_columns
from tsdisagg2py.inputs.timeline import CountedTimeline


@dataclass(frozen=True, eq=False)
class Problem(Frozen):
    y: Floats  # one value for each low-frequency period, NaN where it is unobserved
    x: Floats  # one row for each high-frequency period; no columns without an indicator
    aggregation: Aggregation
    timeline: CountedTimeline
    name: Hashable
    x_names: tuple[Hashable, ...]

    @property
    def totals(self) -> Floats:
        """The observed values of y."""
        return self.y[self.aggregation.observed]


def _first_year(da: Any, dz: Any, N: int) -> int:
    first = None if da is None else options.whole("da", da)
    last = None if dz is None else options.whole("dz", dz)
    if max(abs(first or 0), abs(last or 0)) > 10**15:
        raise InputError("da and dz label years, and must lie within ±1e15")
    if first is None:
        return 1 if last is None else last - N + 1
    if last is not None and last - first + 1 != N:
        raise InputError(f"da={first} and dz={last} span {last - first + 1} years, but y has {N} values")
    return first


def build_problem(y: Any, x: Any, s: Any, type: Any, da: Any = None, dz: Any = None) -> Problem:
    type = options.choice("type", type, WEIGHTS)
    s = 4 if s is None else options.whole("s", s, least=2)
    low = read_columns(y, "y")
    N = len(low)
    options.check_size(f"the result for {N:,} values of y at s={options.shown(s)}", N * s)
    totals = as_numbers(low.cells[-1], "y")
    if not np.isfinite(totals).all():
        row = np.flatnonzero(~np.isfinite(totals))[0]
        raise InputError(f"y is {totals[row]} in row {row + 1}")
    indicators, names = np.empty((N * s, 0)), []
    if x is not None:
        high = read_columns(x, "x", N * s)
        if len(high) < N * s:
            raise InputError(f"x has {len(high)} rows, but {N} years at s={s} need {N * s}")
        names = high.names
        indicators = np.column_stack(
            [as_numbers(c, f"column {j + 1} of x") for j, c in enumerate(high.cells)]
        )
        if not np.isfinite(indicators).all():
            row, j = np.argwhere(~np.isfinite(indicators))[0]
            raise InputError(f"x is {indicators[row, j]} in row {row + 1}, column {j + 1}")
    n = len(indicators)
    aggregation = Aggregation(np.arange(N + 1) * s, ~np.isnan(totals), n, type)
    timeline = CountedTimeline(_first_year(da, dz, N), s, n)
    return Problem(totals, indicators, aggregation, timeline, low.names[-1], tuple(names))
