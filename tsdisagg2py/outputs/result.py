"""What every result offers, and what a statistical one adds."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

import tsdisagg2py
from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, frozen
from tsdisagg2py.containers.unpacking import unpack
from tsdisagg2py.dates.timeline import Timeline, dates_of_timeline
from tsdisagg2py.errors import DisaggregationError, InputError, MissingExtraError, NegativeValuesWarning
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.internals import Process, ResultInternals
from tsdisagg2py.outputs.report import heading
from tsdisagg2py.outputs.review import SeriesView, series_in_notebook, series_page
from tsdisagg2py.outputs.rounding import Limits, rounded_series
from tsdisagg2py.outputs.stored import Storable, restore, stored, stored_if_computed, stored_property
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTS = ("series", "ratio", "growth")


class Reviewable(Storable):
    """A series, or a table of them, that can be signed off."""

    @stored_if_computed
    def _run(self) -> dict[str, Any] | None:
        """The call's settings and warnings, which `runs.recorded` supplies."""
        return None

    def _rounded_run(self, decimals: int) -> dict[str, Any]:
        unrecorded = {"function": "", "version": tsdisagg2py.__version__, "settings": {}, "warnings": []}
        return (self._run or unrecorded) | {"decimals": int(decimals)}

    def _page(self, previous: Any) -> bytes:
        raise NotImplementedError

    def to_html(self, path: str | os.PathLike[str], *, previous: Any = None) -> None:
        """Write a review page that opens offline. `previous` is the last release, and adds the revisions."""
        markup.write_page(path, lambda: self._page(previous))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        values = self.values  # type: ignore[attr-defined]
        return np.array(values, dtype) if copy else np.asarray(values, dtype)


def review_page(result: Reviewable, previous: Any, command: str) -> bytes:
    """The page of a run of the command line."""
    run = result._run or {"version": tsdisagg2py.__version__, "warnings": []}  # noqa: SLF001
    restore(result, _run=run | {"function": run.get("function") or "panel", "settings": {"command": command}})
    return result._page(previous)  # noqa: SLF001


def view_of(result: "Result") -> SeriesView:
    return result._view()  # noqa: SLF001


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reviewable, ABC):
    """A high-frequency series that meets its totals."""

    _problem: Problem
    _title: str
    _values: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        problem = self._problem
        negative = np.flatnonzero(self._values < -1e-12 * self._values.max(initial=0.0))
        if len(negative) and problem.is_non_negative:
            warn(
                f"the data are {'positive' if problem.is_positive else 'not negative'}, but the estimate is "
                f"negative in {len(negative)} of its periods, "
                f"first in {problem.label(negative[0])}; it has not been clipped",
                NegativeValuesWarning,
            )

    @property
    def values(self) -> Floats:
        """The estimated series."""
        return self._values

    def to_pandas(self) -> Any:
        """The estimated series as a pandas Series, under the caller's dates and name."""
        pandas = import_pandas()
        index = self._timeline.pandas_index(pandas)
        return pandas.Series(self._values.copy(), index=index, name=self._problem.name)

    @abstractmethod
    def summary(self) -> str:
        """A report of the fit, as text."""

    def plot(self, kind: options.PlotKind = "series", ax: Any = None) -> "Figure":
        """The "series" with its 95% band and y, its "ratio" to each indicator, or the "growth" of both.

        `ax` is matplotlib axes to draw on, or one for each panel.
        """
        from tsdisagg2py.outputs import plots

        kind = options.choice("kind", kind, PLOTS)
        if kind == "series":
            return plots.series_plot(self._problem, self._title, self._values, self._band(), ax)
        return plots.indicator_plot(kind, self._problem, self._title, self._values, ax)

    if TYPE_CHECKING:

        @property
        def daily(self) -> Any:
            """Only where the result was gathered from days."""

    def _view(self) -> SeriesView:
        warnings, decimals = (self._run["warnings"], self._run.get("decimals")) if self._run else ((), None)
        problem, values = self._problem, self._values
        return SeriesView(problem.name, self._title, problem, values, self._timeline, values, warnings, None, decimals)

    def _main_estimates(self) -> str:
        return self.summary().partition("\n")[2].strip()

    def _with_band(self) -> tuple[SeriesView, str, Floats | None]:
        try:
            stderr, band = getattr(self, "stderr", None), self._band()
        except (DisaggregationError, MissingExtraError):
            stderr = band = None
        return self._view()._replace(band=band), self._main_estimates(), stderr

    def _repr_html_(self) -> str:
        return series_in_notebook(*self._with_band())

    def _page(self, previous: Any) -> bytes:
        return series_page(*self._with_band(), self._run, previous)

    def round(self, decimals: int = 0) -> "SeriesResult":
        """The series with so many decimals. Its sums are y's, rounded alike; each value moves by under one digit."""
        problem, limits = self._to_round()
        values = rounded_series(problem, self._values, decimals, limits)
        report = f"Rounded (decimals={decimals}), so that the totals still hold.\n"
        fields: dict[str, Any] = {
            "_problem": problem,
            "_title": self._title,
            "_values": values,
            "_report": report,
            "_limits": limits,
        }
        fields["_run"] = self._rounded_run(decimals)
        return restore(object.__new__(SeriesResult), **fields)

    def _to_round(self) -> tuple[Problem, Limits]:
        return self._problem, self._allowed()

    def _allowed(self) -> Limits:
        """The bounds that the series was held to."""
        return None

    def _gathered_errors(self) -> Floats | None:
        """Where the rows are days: the standard errors of the target's periods, if the method has them."""
        return None

    @property
    def _timeline(self) -> Timeline:
        return self._problem.timeline

    def _band(self) -> Table | None:
        return None

    def _held_arguments(self) -> dict[str, Any]:
        return {}

    def _coefficient_table(self) -> Table | None:
        return None

    def _process(self) -> Process:
        raise InputError(
            f"{self._title} has no statistical model to aggregate; use regression, structural, sutse or varma"
        )

    def _internals(self) -> ResultInternals:
        problem, timeline = self._problem, self._timeline
        return ResultInternals(
            problem, timeline, self._title, self._held_arguments, self._coefficient_table, self._process
        )

    def __repr__(self) -> str:
        return f"<{self._title}: {self._problem.aggregation.N} values to {len(self._values)}>"


def internals(result: Result) -> ResultInternals:
    """The one way into a result for other modules."""
    return result._internals()  # noqa: SLF001


@unpack.register
def _as_input(result: Result, owner: str, least: int | None = None) -> SeriesTable:
    """One fit may be the indicator of the next."""
    return SeriesTable(
        [internals(result).problem.name], [result.values], dates_of_timeline(owner, internals(result).timeline)
    )


@stored("series")
@dataclass(frozen=True, eq=False, repr=False)
class SeriesResult(Result):
    """A series with no statistical model behind it, and so with no standard errors or likelihood."""

    _report: str = ""
    _limits: Limits = None

    def _allowed(self) -> Limits:
        return self._limits

    def summary(self) -> str:
        """The method, the span, and what was held or assumed."""
        return f"{heading(self._title, self._problem)}\n{self._report}"


class StatisticalResult(Result):
    """A result with a model behind it, and so with standard errors."""

    @stored_property
    def stderr(self) -> Floats:
        """Each period's standard error. It counts the error in the coefficients, but takes ρ as known."""
        return frozen(self._standard_errors())

    def conf_int(self, level: float = 0.95) -> Table:
        """Each period's `lower` and `upper` bound. Those of the models allow for the error in their parameters."""
        level = options.probability("level", level, "0.95")
        return Table(self._bounds(level), ("lower", "upper"), _timeline=self._problem.timeline)

    def _bounds(self, level: float) -> Floats:
        return self._values[:, None] + np.outer(self._half_widths(level), [-1, 1])

    def _half_widths(self, level: float) -> Floats:
        return stdtrit(self._degrees_of_freedom(), (1 + level) / 2) * self.stderr

    def _band(self) -> Table | None:
        return self.conf_int()

    @abstractmethod
    def _standard_errors(self) -> Floats: ...

    @abstractmethod
    def _degrees_of_freedom(self) -> float:
        """Those of the estimated variance: infinite if it is known."""
