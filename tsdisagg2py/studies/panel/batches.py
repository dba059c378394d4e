"""Methods that can fit many series of one shape at once. What they leave out goes through the ordinary call."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.api import MISREADINGS, regressor_names, tsdisagg2
from tsdisagg2py.arrays import Floats, Frozen, Ints
from tsdisagg2py.gls.batch import MAX_TOTALS, BatchRegression, Fits
from tsdisagg2py.gls.methods import METHODS, design_matrix
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.auto.auto import auto, auto_of_many
from tsdisagg2py.methods.benchmarking.cholette import cholette, cholette_of_many
from tsdisagg2py.methods.benchmarking.denton import denton, denton_of_many
from tsdisagg2py.methods.benchmarking.grp import grp, grp_of_many
from tsdisagg2py.outputs.result import Result
from tsdisagg2py.outputs.rounding import Rounding
from tsdisagg2py.outputs.stored import restore, stored

CACHED_CELLS = 12_000  # series × periods that are worked on at once
PLAIN_KEYWORDS = {"s", "type", "da", "dz", "rho", "power", "bias", "order", "proportional", "start", "objective"}
PLAIN_KEYWORDS |= {"lower", "upper"}


def _many(shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any]) -> BatchRegression:
    method = options.choice("method", keywords.get("method", "cl1"), METHODS, MISREADINGS)
    own = design_matrix(regressor_names(shape, method, options.flag("c", keywords.get("c", 0))), shape.x[:, :0]).T
    parts = [np.broadcast_to(part, (len(part), len(Y), len(shape.x))) for part in (own[:, None], X)]
    return BatchRegression(Y, np.concatenate(parts), shape.aggregation, METHODS[method].integrated)


def _r_methods(shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any], first: Any) -> Fits | None:
    if shape.aggregation.N > MAX_TOTALS:
        return None
    ML, negative = (options.flag(name, keywords.get(name, 0)) for name in ("ML", "neg"))
    return _many(shape, Y, X, keywords).fit(None if "OBJECTIVE_FUNCTION" in first else first.RHO, ML, negative)


def _bounds(keywords: Mapping[str, Any]) -> tuple[float, float] | None:
    """None if they differ by period."""
    lower, upper = (keywords.get(side) for side in ("lower", "upper"))
    if not all(isinstance(own, int | float | str | None) for own in (lower, upper)):
        return None
    return -np.inf if lower in (None, "auto") else lower, np.inf if upper is None else upper


def _in_parts(
    many: Callable[..., Any], shape: Problem, Y: Floats, X: Floats, keywords: Mapping[str, Any], first: Any
) -> Fits | None:
    """`many` gives values, perhaps standard errors, and the series for which those hold."""
    bounds = _bounds(keywords)
    if bounds is None or not keywords.keys() <= PLAIN_KEYWORDS:
        return None
    X = np.broadcast_to(X.swapaxes(0, 1), (len(Y), len(X), X.shape[2]))
    finite, step, parts = (
        np.isfinite(Y.sum(axis=1) + X.sum(axis=(1, 2))),
        max(CACHED_CELLS // X.shape[2], 1),
        [],
    )
    for own in (slice(start, start + step) for start in range(0, len(Y), step)):
        totals, x = np.where(finite[own, None], Y[own], 1.0), np.where(finite[own, None, None], X[own], 1.0)
        *found, plain = many(shape, totals, x, keywords)
        parts.append((*found, plain & shape.aggregation.meets(found[0], totals)))
    values, *stderr, plain = map(np.concatenate, zip(*parts, strict=True))
    plain &= (values.min(axis=1) > bounds[0]) & (values.max(axis=1) < bounds[1])  # a bound that binds takes a call
    return Fits(values, np.full(len(Y), np.nan), plain & finite, *stderr)


Route = Callable[[Problem, Floats, Floats, Mapping[str, Any], Any], Fits | None]
# By stored name: a method and its route. That gets the ordinary fit of a first series, which checked the keywords.
ROUTES: dict[str, tuple[Callable[..., Result], Route]] = {
    "tsdisagg2": (tsdisagg2, _r_methods),
    "cholette": (cholette, partial(_in_parts, cholette_of_many)),
    "denton": (denton, partial(_in_parts, denton_of_many)),
    "grp": (grp, partial(_in_parts, grp_of_many)),
    "auto": (auto, partial(_in_parts, lambda shape, Y, X, _: auto_of_many(shape, Y, X))),
}


@stored("batch")
@dataclass(frozen=True, eq=False)
class Batch(Frozen):
    """Series that were fitted at once, with what it takes to give each a full result."""

    route: str
    keywords: dict[str, Any]
    shape: Problem  # of one of them
    positions: Ints  # in the panel
    y: Floats  # series × period
    x: Floats  # column × series × period; for one series only, if they share it
    x_names: list[tuple[Any, ...]]
    values: Floats
    rho: Floats
    stderr: Floats | None = None
    decimals: int | None = None  # once `values` are rounded

    def problem(self, i: int, name: Any) -> Problem:
        x = np.ascontiguousarray(self.x[:, i % self.x.shape[1]].T)
        return replace(self.shape, y=self.y[i].copy(), x=x, name=name, x_names=tuple(self.x_names[i]))

    def result(self, i: int, name: Any) -> Result:
        """The series is the one held here. A fit of its own supplies the other fields."""
        result = ROUTES[self.route][0](self.problem(i, name), **self.keywords)
        result = result if self.decimals is None else result.round(self.decimals)
        held = {} if self.stderr is None else {"_stderr": self.stderr[i].copy()}
        return restore(result, _values=self.values[i].copy(), **held)

    def rounded(self, decimals: int) -> "Batch":
        """All its series as one long one."""
        totals, flat = self.y[:, ~np.isnan(self.shape.y)], self.values.ravel()
        lower, upper = _bounds(self.keywords) or (-np.inf, np.inf)
        limits = np.full(len(flat), lower), np.full(len(flat), upper)
        C, rounding = self.shape.aggregation.stacked(np.ones(totals.shape, bool)), Rounding(flat, decimals, limits, str)
        digits = rounding.by_largest_remainder(C, rounding.wanted(totals.ravel(), C.apply(flat)), str)
        return replace(self, values=rounding.values(digits).reshape(self.values.shape), stderr=None, decimals=decimals)

    def standard_errors(self) -> Floats | None:
        if self.route != "tsdisagg2" or self.decimals is not None:
            return self.stderr
        return _many(self.shape, self.y[:, ~np.isnan(self.shape.y)], self.x, self.keywords).standard_errors(self.rho)
