"""The result of `tsdisagg2()`: R's list, as an immutable mapping."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, frozen, root_mean_square
from tsdisagg2py.dates.timeline import Timeline
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.gls import explicit
from tsdisagg2py.gls.fit import GLSFit, errors_of_sums, standard_errors
from tsdisagg2py.gls.methods import Residual, design_matrix
from tsdisagg2py.outputs.internals import Process
from tsdisagg2py.outputs.report import named_values, r_report
from tsdisagg2py.outputs.result import StatisticalResult
from tsdisagg2py.outputs.stored import stored
from tsdisagg2py.outputs.table import Table, coefficient_table
from tsdisagg2py.statespace.system import arima

MAX_MATRIX_PERIODS = 10_000
NAMES = (
    *("RHO", "LOGLIK", "SIGMA_GLS", "SIGMA_OLS", "SMOOTH", "BETA_ESTIMATION", "OBJECTIVE_FUNCTION"),
    *("Y_HAT", "X_DATA", "Y_DATA", "RESIDUALS"),
)


stored("residual")(Residual)
stored("gls estimates")(GLSFit)


def smoothness(values: Floats) -> float:
    return root_mean_square(np.diff(values, n=2, prepend=[0.0, 0.0]), len(values))


def estimated_table(timeline: Timeline, values: Floats) -> Table:
    columns = np.column_stack([*timeline.year_and_period(), values])
    return Table(columns, ("year", "period", "y-hat"), _whole_columns=("year", "period"))


@stored("tsdisagg2")
@dataclass(frozen=True, eq=False, repr=False)
class RResult(StatisticalResult, Mapping[str, Any]):  # type: ignore[misc]
    """R's fields in R's order: `res.RHO` or `res["RHO"]`, and `list(res)` for `names(res)`.

    `values` is the estimated series, as on every result, and not the method of a dict.
    """

    _residual: Residual
    _names: tuple[str, ...]
    _fit: GLSFit
    _objective: Table | None
    _caption: str

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __iter__(self) -> Iterator[str]:
        absent = {"OBJECTIVE_FUNCTION": self._objective is None, "X_DATA": not self._problem.x_names}
        return (name for name in NAMES if not absent.get(name))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return getattr(self, name)

    @property
    def RHO(self) -> float:
        """ρ, as searched, given or set by the method."""
        return self._residual.rho

    @property
    def LOGLIK(self) -> float:
        """R's figure, which is the Gaussian log-likelihood `loglik` less N ln N."""
        N = self._problem.aggregation.N
        return float(self.loglik - N * np.log(N))

    @property
    def SIGMA_GLS(self) -> float:
        """√(e′W⁻¹e/(N − k)), the deviation of the residual's innovations."""
        return self._fit.sigma

    @property
    def SIGMA_OLS(self) -> float:
        """√(e′e/(N − k)), the deviation of the low-frequency residuals."""
        return root_mean_square(self._fit.residuals, self._degrees_of_freedom())

    @property
    def SMOOTH(self) -> float:
        """The root mean square of the second differences, with zeros before the sample."""
        return smoothness(self._values)

    @property
    def BETA_ESTIMATION(self) -> Table:
        """The coefficients c, t, X1, X2, … with their standard errors and two-sided normal tests."""
        stderr = np.hypot.reduce(self._fit.beta_root, axis=1, initial=0.0)
        return coefficient_table(self._names, self._fit.beta, stderr)

    @property
    def OBJECTIVE_FUNCTION(self) -> Table:
        """The `value` at each `rho` of the grid. Present only after a search."""
        if self._objective is None:
            raise AttributeError("OBJECTIVE_FUNCTION is present only after a search for rho")
        return self._objective

    @property
    def Y_HAT(self) -> Table:
        """The estimated series `y-hat`, beside each `year` and `period`."""
        return estimated_table(self._timeline, self._values)

    @property
    def X_DATA(self) -> Table:
        """The indicators, without c and t. Present only with x."""
        if not self._problem.x_names:
            raise AttributeError("X_DATA is present only with x")
        return Table(self._problem.x, self._names[-len(self._problem.x_names) :])

    @property
    def Y_DATA(self) -> Floats:
        """y as it was read, with NaN where it is unobserved."""
        return self._problem.y

    @property
    def RESIDUALS(self) -> Floats:
        """Y − CXβ, with NaN where y is unobserved."""
        residuals = self._problem.y.copy()
        residuals[~np.isnan(residuals)] = self._fit.residuals
        return frozen(residuals)

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood."""
        return self._fit.loglik

    @property
    def params(self) -> dict[str, float]:
        """`rho`, `sigma2` and the coefficients by name."""
        coefficients = dict(zip(self._names, self._fit.beta.tolist(), strict=True))
        return {"rho": self.RHO, "sigma2": self.SIGMA_GLS * self.SIGMA_GLS, **coefficients}

    @property
    def omega(self) -> Floats:
        """Ω, the n × n covariance of the residual, built on demand."""
        self._check_matrix_size()
        return explicit.omega(self._residual, len(self._values))

    @property
    def C(self) -> Floats:
        """The N × n aggregation matrix, built on demand."""
        self._check_matrix_size()
        return self._problem.aggregation.matrix()

    @property
    def W(self) -> Floats:
        """W = CΩC′, built on demand."""
        aggregate = self._problem.aggregation.apply
        return aggregate(aggregate(self.omega).T)

    def _main_estimates(self) -> str:
        figures = {name: self[name] for name in ("RHO", "LOGLIK", "SIGMA_GLS")}
        return f"{named_values(figures)}\n\n{self.BETA_ESTIMATION}"

    def _held_arguments(self) -> dict[str, Any]:
        return {} if self._objective is None else {"rho": self.RHO}

    def _coefficient_table(self) -> Table:
        return self.BETA_ESTIMATION

    def _process(self) -> Process:
        if not self.SIGMA_GLS > 0:
            raise InputError("the fit leaves no residual variance, so there is no model to aggregate")
        problem, beta = self._problem, self._fit.beta
        ar = np.full((1, 1, 1), self.RHO)
        sigma = np.full((1, 1), self.SIGMA_GLS**2)
        system = arima(ar, int(self._residual.integrated), ar[:0], sigma, zero_start=True)
        noise = self._values - design_matrix(self._names, problem.x) @ beta
        forcing = np.zeros((len(system.T), len(beta)))
        names = problem.series_names
        return Process(system, beta[None], forcing, names, self._names, (problem.aggregation,), noise[:, None])

    def _standard_errors(self) -> Floats:
        X = design_matrix(self._names, self._problem.x)
        return standard_errors(self._fit, X, self._problem.aggregation, self._residual)

    def _gathered_errors(self) -> Floats:
        problem, X = self._problem, design_matrix(self._names, self._problem.x)
        return errors_of_sums(self._fit, X, problem.aggregation, self._residual, problem.gathering)

    def _degrees_of_freedom(self) -> int:
        return self._problem.aggregation.N - len(self._names)

    def _check_matrix_size(self) -> None:
        if len(self._values) > MAX_MATRIX_PERIODS:
            raise SizeLimitError(
                f"omega, C and W are built for at most {MAX_MATRIX_PERIODS:,} periods, "
                f"and this series has {len(self._values):,}"
            )

    def summary(self) -> str:
        """The report that R prints."""
        return self._report(self)

    def _report(self, fields: Mapping[str, Any]) -> str:
        return r_report(fields, self._title, self._caption)
