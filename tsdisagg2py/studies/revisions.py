"""How a method's estimates change as totals arrive, after Palate (2005, section 4)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import DisaggregationError, InputError
from tsdisagg2py.inputs.by_name import for_one_series
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.constraints import NO_BOUND
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.inputs.table_input import TableInput, read_one
from tsdisagg2py.methods.alterability import is_series, read_y_alterability
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.gathered import on_its_rows
from tsdisagg2py.outputs.progress import with_progress
from tsdisagg2py.outputs.result import Result, internals
from tsdisagg2py.outputs.stored import Storable, stored
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.studies.own_methods import call, is_ours
from tsdisagg2py.studies.registry import Method, resolve
from tsdisagg2py.tables.cells import is_vector
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_SAMPLES = 10
STATISTICS = ("mean", "mean percent", "root mean square", "mean absolute percent")


@stored("revisions")
@dataclass(frozen=True, eq=False, repr=False)
class Revisions(Storable):
    """Each sample is named after the last period that its totals cover. The last is the full one."""

    _estimates: Table
    _coefficients: Table
    _coefficient_stderr: Table
    _parameters: Table
    _extrapolation: Table
    _statistics: Table
    _problem: Problem
    _title: str
    _ends: tuple[int, ...]

    @property
    def estimates(self) -> Table:
        """A column for each sample, up to one period of y past its end, and NaN beyond."""
        return self._estimates

    @property
    def coefficients(self) -> Table:
        """The estimated coefficients, with a row for each sample."""
        return self._coefficients

    @property
    def coefficient_stderr(self) -> Table:
        """The standard errors of `coefficients`."""
        return self._coefficient_stderr

    @property
    def parameters(self) -> Table:
        """The other parameters, with a row for each sample."""
        return self._parameters

    @property
    def extrapolation(self) -> Table:
        """A row for each total: as the earlier totals foretold it, as observed, and the error."""
        return self._extrapolation

    @property
    def statistics(self) -> Table:
        """Of the revisions, final less earlier: to each sample's last period of y, and to the next."""
        return self._statistics

    def summary(self) -> str:
        """The revisions, the extrapolated totals and the paths of the parameters, as text."""
        sections = {"Revisions, final less earlier": self.statistics, "Extrapolated totals": self.extrapolation}
        sections |= {"Coefficients": self.coefficients, "Parameters": self.parameters}
        shown = (f"{name}\n{table}" for name, table in sections.items() if table.columns)
        return "\n\n".join([self._title, *shown]) + "\n"

    def plot(self, ax: Any = None) -> "Figure":
        """The estimates of each sample, the extrapolation errors, and the paths of the parameters."""
        from tsdisagg2py.outputs.model_plots import revision_plots

        paths = self.coefficients, self.parameters
        return revision_plots(self._problem, self._ends, self.estimates, self.extrapolation, paths, ax)

    def _repr_html_(self) -> str:
        return markup.chart(self.plot, "The revisions", 9) + markup.preformatted(self.summary())

    def __repr__(self) -> str:
        return f"<Revisions of {self._title}: {len(self._ends) - 1} shorter samples>"


def revisions(
    method: Method | options.MethodName,
    /,
    y: Any,
    x: Any = None,
    *,
    samples: int | None = None,
    hold: bool = False,
    **arguments: Any,
) -> Revisions:
    """Refit a method without its last total, without its last two, and so on.

    Each shorter sample sees the indicators up to the end of the next observed period of y.

    Args:
        method: `tsdisagg2`, any of the models, or a name such as "cl2" or "regression".
        y, x, arguments: What the method takes.
        samples: How many totals to drop at most. By default 10, but no more than half of them.
        hold: Keeps the full sample's parameters, such as ρ. Coefficients are always estimated again.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> y = (2 * x + own).reshape(20, 4).sum(axis=1)
        >>> len(models.revisions("auto", y, x, samples=3).extrapolation)
        3
    """
    estimate, hold = resolve(method), options.flag("hold", hold)
    samples = None if samples is None else options.whole("samples", samples, least=1)
    final = on_its_rows(estimate(y, x, **arguments))
    problem = internals(final).problem
    C = problem.aggregation
    samples = max(1, min(DEFAULT_SAMPLES, C.N // 2)) if samples is None else samples
    if samples >= C.N:
        raise InputError(f"y has {C.N} observed values, so {options.shown(samples)} cannot be dropped")
    options.check_size("the table of estimates", C.n, samples + 1)
    starts = C.starts[-samples - 1 :].tolist()
    ends = C.stops[-samples - 1 :].tolist()
    labels = tuple(problem.label(end - 1) for end in ends)
    arguments |= internals(final).held() if hold else {}

    estimates, records = np.full((C.n, samples + 1), np.nan), []
    for j in with_progress(range(samples), "samples"):
        try:
            short = problem.cut(ends[j], ends[j + 1])
            inputs = (short, None) if is_ours(estimate) else _earlier(y, x, short, problem)
            fit = on_its_rows(call(estimate, *inputs, **_cut(arguments, problem, short)))
        except DisaggregationError as error:
            raise type(error)(f"in the sample up to {labels[j]}: {error}. A smaller `samples` avoids it") from error
        estimates[: ends[j + 1], j] = fit.values[: ends[j + 1]]
        records.append(_record(fit))
    estimates[:, -1] = final.values
    coefficients, stderr, parameters = (_paths(rows, labels) for rows in zip(*records, _record(final), strict=True))

    spans = [slice(start, end) for start, end in zip(starts, ends, strict=True)]
    foretold = np.array([C.weights[span] @ estimates[span, j] for j, span in enumerate(spans[1:])])
    observed = problem.totals[-samples:]
    errors = np.column_stack([foretold, observed, observed - foretold, _percent(observed - foretold, observed)])
    statistics = [_statistics(estimates, spans[shift : samples + shift]) for shift in (0, 1)]
    return Revisions(
        Table(estimates, labels, _timeline=problem.timeline),
        coefficients,
        stderr,
        parameters,
        Table(errors, ("extrapolated", "observed", "error", "percent"), labels[1:]),
        Table(np.array(statistics), STATISTICS, ("last period", "next period")),
        problem,
        internals(final).title,
        tuple(ends),
    )


def _earlier(y: Any, x: Any, short: Problem, full: Problem) -> tuple[SeriesTable, Any]:
    """The caller's own y and x for a shorter sample, since the caller's method may transform them."""
    with collecting():
        low = read_one(y, "y", by_date=isinstance(full.timeline, DatedTimeline)).as_floats("y")
        high = None if x is None else TableInput(x, "x", len(full.x)).indicators().as_floats("x")
    order = np.arange(len(low))[low.order]
    observed = np.flatnonzero(~np.isnan(low.cells[0][order]))
    low = low.rows(order[: observed[short.aggregation.N] + 1])
    low.cells[0][-1] = np.nan  # the next total, which is foretold
    is_by_row = high is not None and len(high) == len(full.x)
    return low, high.rows(np.arange(len(high))[high.order][: len(short.x)]) if high and is_by_row else x


def _cut(arguments: dict[str, Any], problem: Problem, short: Problem) -> dict[str, Any]:
    """The arguments that have a value for each period, for a shorter sample."""
    n = len(short.x)
    by_period = [
        name for name in ("known", "alterability", "lower", "upper", "weights") if is_series(arguments.get(name))
    ]
    if by_period and problem.target:
        raise InputError(f"revisions cannot take {by_period[0]} where the target straddles y's periods; use s='D'")
    cut = {}
    for name in by_period:
        given, is_strict = for_one_series(name, arguments[name], problem.own_names), name in ("known", "alterability")
        cut[name] = by_row(problem.timeline, given, name, not is_strict, NO_BOUND.get(name, 0.0))[:n]
    if is_vector(arguments.get("y_alterability")):
        cut["y_alterability"] = read_y_alterability("y_alterability", arguments["y_alterability"], problem)[
            : len(short.y)
        ]
    return arguments | cut


def _percent(errors: Floats, levels: Floats) -> Floats:
    return 100 * errors / np.where(levels != 0, levels, np.nan)


def _statistics(estimates: Floats, spans: list[slice]) -> list[float]:
    final = np.concatenate([estimates[span, -1] for span in spans])
    revised = final - np.concatenate([estimates[span, j] for j, span in enumerate(spans)])
    percent = _percent(revised, final)
    return [revised.mean(), percent.mean(), np.sqrt(np.mean(revised**2)), np.abs(percent).mean()]


def _record(fit: Result) -> tuple[dict[str, float], ...]:
    """A fit's coefficients, their standard errors, and its other parameters one number at a time."""
    table = internals(fit).coefficients()
    beta, stderr = ({} if table is None else dict(zip(table.index, table[:, j], strict=True)) for j in (0, 1))
    parameters = {
        name + (str(list(position)) if position else ""): float(number)
        for name, value in getattr(fit, "params", {}).items()
        if name not in (*beta, "origin")
        for position, number in np.ndenumerate(value)
    }
    return beta, stderr, parameters


def _paths(rows: tuple[dict[str, float], ...], labels: tuple[str, ...]) -> Table:
    names = tuple(dict.fromkeys(name for row in rows[::-1] for name in row))
    return Table(np.array([[row.get(name, np.nan) for name in names] for row in rows]), names, labels)
