"""A fit on days, gathered into target periods that straddle those of y."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from scipy.special import stdtrit

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, frozen
from tsdisagg2py.dates.timeline import Timeline
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.internals import ResultInternals
from tsdisagg2py.outputs.r_result import NAMES, RResult, estimated_table, smoothness
from tsdisagg2py.outputs.result import Result, internals
from tsdisagg2py.outputs.review import SeriesView
from tsdisagg2py.outputs.rounding import Limits
from tsdisagg2py.outputs.stored import restore, stored, stored_if_computed
from tsdisagg2py.outputs.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Result = TypeVar("_Result", bound=Result)
# What describes the model or the totals, and so holds for days and target periods alike.
_SHARED = {*NAMES, "params", "loglik", "aic", "bic", "converged", "coefficients", "coefficient_cov"}
_SHARED |= {"ranks", "candidates", "recursive_coefficients", "recursive_residuals", "forecast"}
_SHARED |= {"residuals", "diagnostics", "ljung_box", "plot_diagnostics", "prediction_error_variance"}
_REFITS = ("prune", "update")


@stored("gathered")
@dataclass(frozen=True, eq=False, repr=False)
class GatheredResult(Result):
    """The errors of the days do not add up, so it has standard errors only if its method computes those of sums."""

    _daily: Result

    @property
    def daily(self) -> Any:
        """The fit on days, with all the fields of its method."""
        return self._daily

    def __getattr__(self, name: str) -> Any:
        if name in _SHARED:
            return getattr(self._daily, name)
        if name in ("stderr", "conf_int") and self._stderr is not None:
            return self._stderr if name == "stderr" else self._conf_int
        if name in _REFITS:
            refit = getattr(self._daily, name)
            return lambda *arguments, **keywords: gathered(refit(*arguments, **keywords))
        by_day = not name.startswith("_") and hasattr(type(self._daily), name)
        raise AttributeError(f"this result has no {name}" + f"; `.daily.{name}` is that of the days" * by_day)

    @stored_if_computed
    def _stderr(self) -> Floats | None:
        found = self._daily._gathered_errors()  # noqa: SLF001
        return None if found is None else frozen(found)

    def _conf_int(self, level: float = 0.95) -> Table:
        """Each period's `lower` and `upper` bound."""
        quantile = (1 + options.probability("level", level, "0.95")) / 2
        widths = stdtrit(self.daily._degrees_of_freedom(), quantile) * self.stderr  # noqa: SLF001
        bounds = self._values[:, None] + np.outer(widths, [-1, 1])
        limits = gathered_limits(self._problem, self._daily._allowed())  # noqa: SLF001
        bounds = np.clip(bounds, limits[0][:, None], limits[1][:, None]) if limits else bounds
        return Table(bounds, ("lower", "upper"), _timeline=self._timeline)

    @property
    def _timeline(self) -> Timeline:
        assert self._problem.target
        return self._problem.target

    def summary(self) -> str:
        """The report of the fit on days, and what they were gathered into."""
        assert self._problem.target
        return f"{self._daily.summary()}\nFitted on days, and gathered into {self._problem.target.periods}.\n"

    def plot(self, kind: options.PlotKind = "series", ax: Any = None) -> "Figure":
        """The fit on days."""
        return self._daily.plot(kind, ax)

    def _view(self) -> SeriesView:
        return super()._view()._replace(values=self._daily.values)

    def _main_estimates(self) -> str:
        return self._daily._main_estimates()  # noqa: SLF001

    def _to_round(self) -> tuple[Problem, Limits]:
        return self._problem.on_target(self._daily.values), gathered_limits(self._problem, self._daily._allowed())  # noqa: SLF001

    def _internals(self) -> ResultInternals:
        return internals(self._daily)._replace(timeline=self._timeline)


@stored("gathered tsdisagg2")
@dataclass(frozen=True, eq=False, repr=False)
class GatheredRResult(GatheredResult, Mapping[str, Any]):  # type: ignore[misc]
    """R's list, with the target's periods in Y_HAT."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __iter__(self) -> Iterator[str]:
        return iter(self.daily)

    def __len__(self) -> int:
        return len(self.daily)

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name) if name in ("Y_HAT", "SMOOTH") else self.daily[name]

    @property
    def Y_HAT(self) -> Table:
        """The estimated series `y-hat`, beside each `year` and `period`."""
        return estimated_table(self._timeline, self._values)

    @property
    def SMOOTH(self) -> float:
        """The root mean square of the second differences, with zeros before the sample."""
        return smoothness(self._values)

    def summary(self) -> str:
        """The report that R prints."""
        return self.daily._report(self)  # noqa: SLF001


def gathered_limits(problem: Problem, limits: Limits) -> Limits:
    """Those of the target's periods, from those of the days."""
    if not limits:
        return None
    G = problem.gathering
    low, high = (
        G.apply(np.where(G.weights != 0, side.T, 0.0).T).T.ravel()
        for side in (own.reshape(-1, G.n).T for own in limits)
    )
    return low, high


def gathered(result: _Result) -> _Result:
    """The result as the caller asked for it. Every method ends here."""
    problem, title = internals(result).problem, internals(result).title
    if problem.target is None:
        return result
    kind = GatheredRResult if isinstance(result, RResult) else GatheredResult
    values = np.ascontiguousarray(problem.gathering.apply(result.values))
    # The fit on days has given its warnings already.
    return cast(_Result, restore(object.__new__(kind), _problem=problem, _title=title, _values=values, _daily=result))


def on_its_rows(result: Result) -> Result:
    """The fit behind a result: on days, if it was gathered."""
    return result.daily if isinstance(result, GatheredResult) else result
