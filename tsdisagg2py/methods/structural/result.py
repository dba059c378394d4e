"""The result of `structural` and `sutse`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError
from tsdisagg2py.methods.structural import trend_tests
from tsdisagg2py.methods.structural.components import seasonal_matrices
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.outputs.model_result import JointResult
from tsdisagg2py.outputs.result import PLOTS
from tsdisagg2py.outputs.stored import stored, stored_property
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.changes import spreads
from tsdisagg2py.statespace.diagnostics import MIN_RESIDUALS
from tsdisagg2py.statespace.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored("structural")
@dataclass(frozen=True, eq=False, repr=False)
class StructuralResult(JointResult):
    """Tables have a column for each series, y first."""

    _components: dict[str, Floats]
    _structure: Structure | None = None
    _point: Floats | None = None  # where the search ended

    def _posterior(self) -> Posterior | None:
        if self._structure is None or self._point is None or not len(self._point):
            return None
        return self._structure.posterior(self._point)

    @property
    def components(self) -> dict[str, Table]:
        """The smoothed components. All but the slope add up to the series."""
        return {name: self._by_period(values) for name, values in self._components.items()}

    def plot(self, kind: options.PlotKind = "series", ax: Any = None) -> "Figure":
        """As for any result, or y's "components"."""
        from tsdisagg2py.outputs.plots import components_plot

        if options.choice("kind", kind, (*PLOTS, "components")) != "components":
            return super().plot(kind, ax)
        components = {name: values[:, 0] for name, values in self._components.items()}
        return components_plot(self._problem.timeline, self._names[0], components, ax)

    if TYPE_CHECKING:  # only after ranks="auto"

        @property
        def ranks(self) -> tuple[int, int | None, int | None]: ...

        @property
        def candidates(self) -> Table: ...

    @property
    def seasonally_adjusted(self) -> Table:
        """Every series without its seasonal component."""
        return self._by_period(self._smoothed.values - self._components.get("seasonal", 0.0))

    @property
    def deviations(self) -> Table:
        """The standard deviation of each component's disturbance."""
        covariances = self._covariances()
        return Table(np.sqrt([cov.diagonal() for cov in covariances.values()]), self._names, tuple(covariances))

    @property
    def correlations(self) -> dict[str, Table]:
        """Those of each component's disturbances across the series; NaN where one has no variance."""
        with np.errstate(invalid="ignore"):
            return {
                name: Table(cov / np.sqrt(np.outer(cov.diagonal(), cov.diagonal())), self._names, self._names)
                for name, cov in self._covariances().items()
            }

    def trend_tests(self, parametric: bool = False) -> Table:
        """Tests that only r of the N series' trends are stochastic, on the series at the lowest frequency.

        eta(r,N) and eta'(r,N) test the levels, without and with a fixed slope. zeta(r,N) tests the slopes
        of smooth trends, and slope eta(r,N) those of trends with stochastic levels. `parametric` takes the
        innovations of this model's filter with the tested variances at zero, and so allows for cycles and seasons.
        """
        return self._parametric_tests if options.flag("parametric", parametric) else self._trend_tests

    @stored_property
    def _trend_tests(self) -> Table:
        Cs = self._at_lowest_frequency()
        totals = _totals(Cs, self._smoothed.values)
        absent = np.zeros((len(Cs), len(Cs)))
        level, irregular = (self._covariances().get(part, absent).diagonal() for part in ("level", "irregular"))
        innovations = [
            trend_tests.fixed_slope_innovations(totals[i], C.type, round(C.lengths.mean()), level[i], irregular[i])
            for i, C in enumerate(Cs)
        ]
        return _test_table(totals, totals, np.array(innovations))

    @cached_property
    def _parametric_tests(self) -> Table:
        Cs, values = self._at_lowest_frequency(), self._estimates.parameters
        totals = _totals(Cs, self._smoothed.values - self._smoothed.mean)
        units, zero = spreads(self._smoothed.sample), np.zeros((len(Cs), len(Cs)))
        stationary = {name: value for name, value in values.items() if name not in ("level_cov", "slope_cov")}
        nulls = (
            stationary | {"level_cov": zero},
            stationary | {"level_cov": zero, "slope_cov": zero},
            stationary | {"level_cov": values.get("level_cov", zero), "slope_cov": zero},
        )
        return _test_table(*(trend_tests.null_innovations(null, totals, Cs, units) for null in nulls))

    def _at_lowest_frequency(self) -> list[Aggregation]:
        """For each series, the longest run of the coarsest periods over which all are fully observed."""
        Cs = self._smoothed.sample.aggregations
        coarsest = self._smoothed.sample.coarsest.complete()
        low = [replace(coarsest, type=C.type if C.lengths.max() > 1 else coarsest.type) for C in Cs]
        complete = np.all([C.determines(own) for C, own in zip(Cs, low, strict=True)], axis=0)
        breaks = np.flatnonzero(np.concatenate([[True], ~complete, [True]]))
        longest = int(np.argmax(np.diff(breaks)))
        run = np.zeros(coarsest.N, bool)
        run[breaks[longest] : breaks[longest + 1] - 1] = True
        if run.sum() < MIN_RESIDUALS + len(Cs):
            raise IdentificationError(
                f"the trend tests need {MIN_RESIDUALS + len(Cs)} consecutive periods in which every series is "
                f"observed, and there are {run.sum()}"
            )
        return [replace(C, observed=run) for C in low]

    def _covariances(self) -> dict[str, Floats]:
        values = self._estimates.parameters
        covariances = {name.removesuffix("_cov"): cov for name, cov in values.items() if name.endswith("_cov")}
        if "seasonal_var" in values:
            cov, loadings = seasonal_matrices(values)
            covariances["seasonal"] = loadings @ cov @ loadings.T
        return covariances

    def _details(self) -> list[str]:
        sections = [f"Deviations of the disturbances\n{self.deviations}"]
        if len(self._names) > 1:
            sections += [
                f"Correlations of the {name} disturbances\n{table}" for name, table in self.correlations.items()
            ]
            try:
                sections.append(f"Tests of the number of stochastic trends\n{self.trend_tests()}")
                if self._structure and (self._structure.season or "cycle" in self._structure.ranks):
                    sections.append(f"The same on the filter's innovations\n{self._parametric_tests}")
            except IdentificationError as error:
                sections.append(f"No trend tests: {error}.")
        return sections


def _totals(Cs: list[Aggregation], series: Floats) -> Floats:
    return np.array([C.apply(own) for C, own in zip(Cs, series.T, strict=True)])


def _test_table(about_a_level: Floats, about_a_line: Floats, about_a_drift: Floats) -> Table:
    """Each argument is series × period, and under its null hypothesis white noise about that."""
    count = len(about_a_level)
    tests = {
        f"{name}({rank},{count})": trend_tests.rank_test(series, kind, rank)
        for name, kind, series in (
            ("eta", trend_tests.ETA, about_a_level),
            ("eta'", trend_tests.ETA_PRIME, about_a_line),
            ("zeta", trend_tests.ZETA, about_a_line),
            ("slope eta", trend_tests.ETA, about_a_drift),
        )
        for rank in range(count)
    }
    return Table(np.array(list(tests.values())), ("statistic", "5% critical value", "p-value"), tuple(tests))
