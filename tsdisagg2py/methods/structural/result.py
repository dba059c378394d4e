"""The result of `structural` and `sutse`."""

from dataclasses import dataclass, replace

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import IdentificationError
from tsdisagg2py.methods.structural import trend_tests
from tsdisagg2py.methods.structural.model import Structure
from tsdisagg2py.outputs.model_result import JointResult
from tsdisagg2py.outputs.stored import kept, stored
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.diagnostics import MIN_RESIDUALS
from tsdisagg2py.statespace.posterior import Posterior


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

    def trend_tests(self) -> Table:
        """Tests that only r of the N series' trends are stochastic, on the series at the lowest frequency.

        eta(r,N) and eta'(r,N) test the levels, without and with a fixed slope. zeta(r,N) tests the slopes
        of smooth trends, and slope eta(r,N) those of trends with stochastic levels.
        """
        return self._trend_tests

    @kept
    def _trend_tests(self) -> Table:
        totals, types, s = self._at_lowest_frequency()
        variances = [
            self._covariances().get(part, np.zeros((len(types),) * 2)).diagonal() for part in ("level", "irregular")
        ]
        innovations = np.array(
            list(map(trend_tests.fixed_slope_innovations, totals, types, [s] * len(types), *variances))
        )
        tests = {
            f"{name}({rank},{len(types)})": trend_tests.rank_test(series, kind, rank)
            for name, kind, series in (
                ("eta", trend_tests.ETA, totals),
                ("eta'", trend_tests.ETA_PRIME, totals),
                ("zeta", trend_tests.ZETA, totals),
                ("slope eta", trend_tests.ETA, innovations),
            )
            for rank in range(len(types))
        }
        return Table(np.array(list(tests.values())), ("statistic", "5% critical value", "p-value"), tuple(tests))

    def _at_lowest_frequency(self) -> tuple[Floats, list[str], int]:
        """The longest run of the coarsest series' periods over which every series is fully observed."""
        Cs = self._smoothed.sample.aggregations
        coarsest = max(Cs, key=lambda C: C.lengths.mean()).complete()
        complete, totals = np.ones(coarsest.N, bool), []
        types = [C.type if C.lengths.max() > 1 else coarsest.type for C in Cs]
        for C, type, values in zip(Cs, types, self._smoothed.values.T, strict=True):
            complete &= C.determines(replace(coarsest, type=type))
            totals.append(replace(coarsest, type=type).apply(values))
        breaks = np.flatnonzero(np.concatenate([[True], ~complete, [True]]))
        longest = int(np.argmax(np.diff(breaks)))
        run = np.array(totals)[:, breaks[longest] : breaks[longest + 1] - 1]
        if run.shape[1] < MIN_RESIDUALS + len(Cs):
            raise IdentificationError(
                f"the trend tests need {MIN_RESIDUALS + len(Cs)} consecutive periods in which every series is "
                f"observed, and there are {run.shape[1]}"
            )
        return run, types, round(coarsest.lengths.mean())

    def _covariances(self) -> dict[str, Floats]:
        values = self._estimates.parameters
        covariances = {name.removesuffix("_cov"): cov for name, cov in values.items() if name.endswith("_cov")}
        if "seasonal_var" in values:
            loadings = values["seasonal_loadings"]
            covariances["seasonal"] = values["seasonal_var"] * np.outer(loadings, loadings)
        return covariances

    def _details(self) -> list[str]:
        sections = [f"Deviations of the disturbances\n{self.deviations}"]
        if len(self._names) > 1:
            sections += [
                f"Correlations of the {name} disturbances\n{table}" for name, table in self.correlations.items()
            ]
            try:
                sections.append(f"Tests of the number of stochastic trends\n{self.trend_tests()}")
            except IdentificationError as error:
                sections.append(f"No trend tests: {error}.")
        return sections
