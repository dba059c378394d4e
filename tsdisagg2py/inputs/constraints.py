"""`known`, `lower` and `upper`: what a result must keep to beside its totals."""

from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.problem import Problem


class Constraints(NamedTuple):
    """A number for each row: NaN where nothing is known, and infinite where there is no bound."""

    known: Floats
    lower: Floats
    upper: Floats
    gathered: Floats | None = None  # where the rows are days: the known values of the target's periods

    @classmethod
    def none(cls, n: int) -> "Constraints":
        return cls(np.full(n, np.nan), np.full(n, -np.inf), np.full(n, np.inf))

    def report(self, values: Floats) -> str:
        """Lines for a summary."""
        kept = np.count_nonzero(~np.isnan(self.known if self.gathered is None else self.gathered))
        lines = [f"{kept} known periods are kept\n"] if kept else []
        for side, bound in (("lower", self.lower), ("upper", self.upper)):
            if np.isfinite(bound).any():
                number = "" if np.ptp(bound) else f" {bound[0]:g}"
                lines.append(f"{np.count_nonzero(values == bound)} periods are at the {side} bound{number}\n")
        return "".join(lines)


def day_shares(problem: Problem) -> Floats:
    """Each row's share of a bound: all of it, unless the rows are days that add up to the target's periods."""
    if not problem.target or problem.aggregation.type != "sum":
        return np.ones(len(problem.x))
    G = problem.gathering
    return np.interp(np.arange(G.n), np.arange(G.edges[0], G.edges[-1]), np.repeat(1 / G.lengths, G.lengths))


def read_constraints(problem: Problem, known: Any, lower: Any, upper: Any) -> Constraints:
    low = -np.inf if lower is None else options.number("lower", lower)
    high = np.inf if upper is None else options.number("upper", upper)
    if low > high:
        raise InputError(f"lower={low:g} is above upper={high:g}")
    shares = day_shares(problem)
    constraints = Constraints(np.full(len(shares), np.nan), low * shares, high * shares)
    if known is None:
        return constraints
    timeline = problem.target or problem.timeline
    values = by_row(timeline, known, "known")
    outside = np.flatnonzero((values < low) | (values > high))
    if len(outside):
        bound = f"lower={low:g}" if values[outside[0]] < low else f"upper={high:g}"
        raise InputError(f"known is {values[outside[0]]:g} in {timeline.labels(outside[:1])[0]}, which breaks {bound}")
    if np.isnan(values).all():
        return constraints
    return constraints._replace(gathered=values) if problem.target else constraints._replace(known=values)
