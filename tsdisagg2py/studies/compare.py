"""How close methods come to a known high-frequency series, after Moauro and Savio (2005, Tables 1 and 2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import DisaggregationError, InputError, NegativeValuesWarning
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.progress import with_progress
from tsdisagg2py.outputs.result import internals
from tsdisagg2py.outputs.stored import Storable, stored
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.studies.own_methods import call
from tsdisagg2py.studies.registry import Method, resolve
from tsdisagg2py.studies.truth import aggregated
from tsdisagg2py.warning import ignoring

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored("comparison")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Storable):
    """Errors have a row for each series and a column for each method, with NaN where a method failed."""

    _rmspe: Table
    _rmse: Table
    _mae: Table
    _failures: dict[tuple[str, str], str]

    @property
    def rmspe(self) -> Table:
        """The root mean square percentage error. NaN for a series that holds a zero."""
        return self._rmspe

    @property
    def rmse(self) -> Table:
        """The root mean square error."""
        return self._rmse

    @property
    def mae(self) -> Table:
        """The mean absolute error."""
        return self._mae

    @property
    def failures(self) -> dict[tuple[str, str], str]:
        """The message of each refusal, by series and method."""
        return self._failures

    @property
    def wins(self) -> Table:
        """The percentage of series on which the column's method beats the row's. A tie counts half."""
        return self._pairwise(lambda ratios: 50 + 50 * np.mean(-np.sign(ratios) * (np.abs(ratios) > 1e-9)))

    @property
    def ratios(self) -> Table:
        """The geometric mean of the column's error over the row's."""
        return self._pairwise(lambda ratios: np.exp(np.mean(ratios)))

    @property
    def synthesis(self) -> Table:
        """The paper's Table 2: `wins` below the diagonal, and `ratios` in percent above it."""
        table = np.tril(self.wins.values, -1) + np.triu(100 * self.ratios.values, 1)
        np.fill_diagonal(table, np.nan)
        return Table(table, self.rmspe.columns, self.rmspe.columns)

    def _pairwise(self, summarise: Any) -> Table:
        """Over the series that both methods could fit: by RMSPE, or by RMSE where there is none."""
        errors = np.where(np.isnan(self.rmspe.values), self.rmse.values, self.rmspe.values)
        logs = np.log(np.maximum(errors, np.finfo(float).tiny))
        names = self.rmspe.columns
        table = np.full((len(names),) * 2, np.nan)
        for row, column in np.ndindex(table.shape):
            ratios = logs[:, column] - logs[:, row]
            if not np.isnan(ratios).all():
                table[row, column] = summarise(ratios[~np.isnan(ratios)])
        return Table(table, names, names)

    def summary(self) -> str:
        """The errors and the synthesis, as text."""
        sections = [f"Root mean square percentage error\n{self.rmspe}", f"Root mean square error\n{self.rmse}"]
        if len(self.rmspe) > 1:
            caption = "Column against row: % of series won (below the diagonal), and mean error in % (above)"
            sections.append(
                f"{caption}\n{Table(self.synthesis.values.round(1), self.rmspe.columns, self.rmspe.columns)}"
            )
        sections += [f"{method} failed on {series}: {text}" for (series, method), text in self.failures.items()]
        return "\n\n".join(sections) + "\n"

    def plot(self, ax: Any = None) -> "Figure":
        """Each method's error, the best on top."""
        from tsdisagg2py.outputs.model_plots import comparison_plot

        if np.isnan(self.rmspe.values).all():
            return comparison_plot(self.rmse, "Root mean square error", ax)
        return comparison_plot(self.rmspe, "Root mean square percentage error", ax)

    def _repr_html_(self) -> str:
        return markup.chart(self.plot, "Each method's error") + markup.preformatted(self.summary())

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.rmspe.columns)} methods on {len(self.rmspe)} series>"


def compare(
    truth: Any,
    x: Any = None,
    *,
    s: int | None = None,
    type: options.Type | Mapping[Any, options.Type] = "sum",
    methods: Sequence[Method | options.MethodName] | Mapping[str, Method | options.MethodName] | None = None,
) -> Comparison:
    """Aggregate a known series, disaggregate it again by each method, and measure the errors.

    Args:
        truth: The true high-frequency series, or a dict of several by name.
        x: The indicators; for several series, a dict with the same names, or one x for all.
        s: The periods to aggregate. By default a year's if truth has dates, and otherwise 4.
        type: How to aggregate; for several series, it may be a dict by name.
        methods: Names or functions, or a dict of them by label. The names "cl1", "cl2", "f" and "l" run
            with c=1 and ML=1, and "bfl1" and "bfl2" without x.

    Examples:
        >>> import numpy as np
        >>> from tsdisagg2py import models
        >>> x, own = 100 + np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> models.compare(2 * x + own, x, methods=["auto", "f"]).rmse.columns
        ('auto', 'f')
    """
    series = dict(truth) if isinstance(truth, Mapping) else {_name_of(truth): truth}
    chosen = _read_methods(methods)
    if not series:
        raise InputError("truth is empty")
    errors = np.full((3, len(series), len(chosen)), np.nan)
    failures = {}
    for i, name in with_progress(list(enumerate(series)), "series"):
        own_x = x[name] if isinstance(x, Mapping) and x.keys() == series.keys() else x
        kind = options.choice("type", type.get(name) if isinstance(type, Mapping) else type, WEIGHTS)
        y, ratio, values = aggregated(series[name], s, kind, name)
        for j, (label, method) in enumerate(chosen.items()):
            try:
                with ignoring(NegativeValuesWarning):  # the error counts it
                    fit = call(method, y, own_x, s=ratio, type=kind)
            except DisaggregationError as error:
                failures[str(name), label] = str(error)
                continue
            C = internals(fit).problem.aggregation
            errors[:, i, j] = _errors(fit.values[C.edges[0] : C.edges[-1]], values)
    if len(failures) == errors[0].size:
        raise InputError(f"no method could be run: {next(iter(failures.values()))}")
    rmspe, rmse, mae = (Table(table, tuple(chosen), tuple(map(str, series))) for table in errors)
    return Comparison(rmspe, rmse, mae, failures)


def _name_of(truth: Any) -> Any:
    """A frame answers to `.name` with its column of that name."""
    name = getattr(truth, "name", None)
    return name if isinstance(name, str | int | float | tuple) and name else "y"


def _errors(estimate: Floats, truth: Floats) -> list[float]:
    error = estimate - truth
    rmspe = 100 * np.sqrt(np.mean((error / truth) ** 2)) if truth.all() else np.nan
    return [rmspe, np.sqrt(np.mean(error**2)), float(np.mean(np.abs(error)))]


def _read_methods(methods: Any) -> dict[str, Method]:
    methods = ("auto", "cl2", "f", "l", "denton", "bfl2", "sutse") if methods is None else methods
    if not isinstance(methods, Mapping):
        listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
        labels = [m if isinstance(m, str) else getattr(m, "__name__", f"method {j + 1}") for j, m in enumerate(listed)]
        if len(set(labels)) < len(labels):
            raise InputError("two methods have the same name; pass a dict with a label for each")
        methods = dict(zip(labels, listed, strict=True))
    if not methods:
        raise InputError("methods is empty")
    return {str(label): _as_usually_run(method) for label, method in methods.items()}


def _as_usually_run(method: Method | str) -> Method:
    run = resolve(method)
    r_name = getattr(run, "keywords", {}).get("method") if isinstance(method, str) else None
    if r_name in ("bfl1", "bfl2"):
        return lambda y, x, **arguments: run(y, **arguments)
    return partial(run, c=1, ML=1) if r_name else run
