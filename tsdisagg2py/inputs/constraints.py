"""`known`, `lower` and `upper`: what a result must keep to beside its totals."""

from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_name import for_one_series
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.totals import Totals

NO_BOUND = {"lower": -np.inf, "upper": np.inf}


class Constraints(NamedTuple):
    """A number for each row: NaN where nothing is known, and infinite where there is no bound."""

    known: Floats
    lower: Floats
    upper: Floats
    gathered: Totals | None = None  # where the rows are days: the known values of the target's periods

    @classmethod
    def none(cls, n: int) -> "Constraints":
        return cls(np.full(n, np.nan), np.full(n, -np.inf), np.full(n, np.inf))

    @property
    def bind(self) -> bool:
        return bool(self.gathered or self.limits) or not np.isnan(self.known).all()

    @property
    def known_totals(self) -> Totals:
        return self.gathered or Totals.of_rows(self.known)

    @property
    def limits(self) -> tuple[Floats, Floats] | None:
        """The bounds, for a result to keep. None if there are none."""
        return (self.lower, self.upper) if self.lower.max() > -np.inf or self.upper.min() < np.inf else None

    def report(self, values: Floats) -> str:
        """Lines for a summary."""
        if not self.bind:
            return ""
        kept = len(self.gathered) if self.gathered else np.count_nonzero(~np.isnan(self.known))
        lines = [f"{kept} known periods are kept\n"] if kept else []
        for side, bound in (("lower", self.lower), ("upper", self.upper)):
            if np.isfinite(bound).any():
                number = f" {bound[0]:g}" if bound.min() == bound.max() else ""
                lines.append(f"{np.count_nonzero(values == bound)} periods are at the {side} bound{number}\n")
        return "".join(lines)


def day_shares(problem: Problem) -> Floats:
    """Each row's share of a bound: all of it, unless the rows are days that add up to the target's periods."""
    if not problem.target or problem.aggregation.type != "sum":
        return np.ones(len(problem.x))
    G = problem.gathering
    return np.interp(np.arange(G.n), np.arange(G.edges[0], G.edges[-1]), np.repeat(1 / G.lengths, G.lengths))


def read_bound(problem: Problem, side: str, value: Any, owner: str | None = None) -> Floats:
    """For each of the result's periods."""
    timeline, none, owner = problem.target or problem.timeline, NO_BOUND[side], owner or side
    value = value if value is None else for_one_series(owner, value, problem.own_names)
    if value is None or (isinstance(value, float) and value == none):
        return np.full(timeline.n, none)
    if isinstance(value, str | Number) or getattr(value, "ndim", 1) == 0:
        return np.full(timeline.n, options.number(owner, value))
    values = by_row(timeline, value, owner, may_reach_outside=True, infinity=none)
    return np.where(np.isnan(values), none, values)


def read_known(problem: Problem, value: Any, owner: str = "known") -> Floats:
    """For each of the result's periods."""
    timeline = problem.target or problem.timeline
    if value is None:
        return np.full(timeline.n, np.nan)
    return by_row(timeline, for_one_series(owner, value, problem.own_names), owner)


def on_rows(problem: Problem, known: Floats, lower: Floats, upper: Floats, of: str = "") -> Constraints:
    """The checked constraints on the result's periods, as constraints on the rows. `of` names the series."""
    timeline = problem.target or problem.timeline
    if (wrong := (lower > upper) | (known < lower) | (known > upper)).any():
        rows = np.flatnonzero(wrong)[:1]
        (period,), value, low, high = timeline.labels(rows), known[rows[0]], lower[rows[0]], upper[rows[0]]
        if low > high:
            raise InputError(f"lower={low:g} is above upper={high:g}{of}" + f" in {period}" * (not wrong.all()))
        bound = f"lower={low:g}" if value < low else f"upper={high:g}"
        raise InputError(f"known{of} is {value:g} in {period}, which breaks {bound}")
    if not problem.target:
        return Constraints(known, lower, upper)
    G, shares, given = problem.gathering, day_shares(problem), ~np.isnan(known)
    gathered = Totals.of(G, known)[given] if given.any() else None
    return Constraints(np.full(G.n, np.nan), lower[G.owner] * shares, upper[G.owner] * shares, gathered)


def read_constraints(problem: Problem, known: Any, lower: Any, upper: Any) -> Constraints:
    if known is None and lower is None and upper is None:
        return Constraints.none(len(problem.x))
    bounds = read_bound(problem, "lower", lower), read_bound(problem, "upper", upper)
    return on_rows(problem, read_known(problem, known), *bounds)
