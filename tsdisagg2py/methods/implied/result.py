"""The result of `aggregate_model`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import Aggregation, period_weights
from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import DisaggregationError, IdentificationError, SizeLimitError
from tsdisagg2py.methods.implied import echelon
from tsdisagg2py.methods.implied.innovations import as_system, forecast_covariance, innovations_form
from tsdisagg2py.methods.implied.process import FittedProcess
from tsdisagg2py.outputs.equations import equations
from tsdisagg2py.outputs.model_result import diagnostics_table, ljung_box_table
from tsdisagg2py.outputs.stored import Storable, stored, stored_property
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.hidden_modes import CAUSES, HiddenMode, aggregation_weights, hidden_modes
from tsdisagg2py.statespace.realisation import Realisation, aggregated
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample

MAX_OUTPUTS = 1000
MAX_STEPS = 1000


stored("realisation")(Realisation)
stored("echelon form")(echelon.Echelon)
stored("hidden mode")(HiddenMode)


@stored("aggregation request")
@dataclass(frozen=True, eq=False)
class Request:
    """A minimal high-frequency model, and how to aggregate it."""

    model: Realisation
    names: tuple[str, ...]
    input_names: tuple[str, ...]
    s: int
    types: tuple[str, ...]
    input_type: str
    kept: frozenset[int]

    def weights(self, kept: frozenset[int] = frozenset()) -> Floats:
        outputs = len(self.names) + len(kept) * (self.s - 1)
        if outputs > MAX_OUTPUTS:
            raise SizeLimitError(f"the kept series give {outputs:,} values a period, and the limit is {MAX_OUTPUTS:,}")
        return aggregation_weights([(type, 1 if i in kept else self.s) for i, type in enumerate(self.types)], self.s)

    def by_period(self, name: str) -> list[str]:
        return [f"{name}[{j + 1}]" for j in range(self.s)]


@stored("innovations form")
class InnovationsForm(NamedTuple):
    """x[T+1] = Φx[T] + Γu[T] + Ea[T] and z[T] = Hx[T] + Du[T] + a[T], in the paper's symbols."""

    Phi: Floats
    Gamma: Floats
    E: Floats
    H: Floats
    D: Floats


InnovationsForm.Phi.__doc__ = "The transition of the state."
InnovationsForm.Gamma.__doc__ = "The effect of the inputs on the state."
InnovationsForm.E.__doc__ = "The effect of the innovations on the state."
InnovationsForm.H.__doc__ = "The effect of the state on the series."
InnovationsForm.D.__doc__ = "The effect of the inputs on the series."


def solve(request: Request) -> tuple[Realisation, echelon.Echelon, tuple[HiddenMode, ...]]:
    """The aggregated model in innovations form and in echelon form, and the modes that it lacks."""
    J = request.weights(request.kept)
    stacked = aggregated(request.model, J)
    model = innovations_form(stacked)
    form = echelon.echelon_form(model)
    echelon.verify(form, stacked)
    return model, form, tuple(hidden_modes(request.model, J))


@stored("aggregated model")
@dataclass(frozen=True, eq=False, repr=False)
class AggregatedModel(Storable):
    """ar(B)z = inputs(B)u + ma(B)a with cov(a) = sigma, in echelon form. B lags by one low-frequency period."""

    _request: Request
    _model: Realisation
    _form: echelon.Echelon
    _hidden: tuple[HiddenMode, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """Those of z. A series that is kept at the high frequency has one for each of its periods."""
        request = self._request
        own = [request.by_period(name) if i in request.kept else [name] for i, name in enumerate(request.names)]
        return tuple(name for group in own for name in group)

    @property
    def ar(self) -> Floats:
        """The AR polynomial, lag × row × column, from lag 0."""
        return self._form.A.copy()

    @property
    def ma(self) -> Floats:
        """The MA polynomial, lag × row × column, from lag 0."""
        return self._form.M.copy()

    @property
    def sigma(self) -> Floats:
        """The covariance of the innovations a."""
        return self._form.sigma.copy()

    @property
    def inputs(self) -> Floats:
        """Lag × series × column, with s columns for each input, oldest period first."""
        return self._form.X.copy()

    @property
    def beta(self) -> Floats | None:
        """The coefficients of the aggregated inputs, if those are all that z depends on; otherwise None."""
        model = self._model
        w = period_weights(self._request.input_type, self._request.s)
        by_period = model.D.reshape(len(model.D), len(self._request.input_names), len(w))
        beta = by_period @ w / (w @ w)
        if not model.D.size or np.abs(np.append(by_period - beta[:, :, None] * w, model.Gamma)).max() > 1e-11:
            return None
        return beta * model.units[:, None] / self._request.model.input_units

    @property
    def innovations_form(self) -> InnovationsForm:
        """The same model as state-space matrices."""
        model = self._model
        units = model.units[:, None]
        inputs = model.input_units
        gain = model.E @ np.linalg.inv(model.L)
        return InnovationsForm(
            model.F.copy(), model.Gamma / inputs, gain / units.T, units * model.G, units * model.D / inputs
        )

    @property
    def kronecker_indices(self) -> tuple[int, ...]:
        """The degree of each series' equation."""
        return self._form.indices

    @property
    def n_states(self) -> int:
        """The size of the minimal aggregated model."""
        return len(self._model.F)

    @property
    def n_high_frequency_states(self) -> int:
        """The size of the minimal model before aggregation."""
        return len(self._request.model.F)

    @property
    def hidden_modes(self) -> tuple[HiddenMode, ...]:
        """Each has a low-frequency `root`, and a `cause`: "cancels", "aliased", "transient" or "unseen"."""
        return self._hidden

    @property
    def detectable(self) -> bool:
        """Whether every hidden mode dies out, so that the series can be disaggregated with a bounded error."""
        return all(mode.is_stationary for mode in self._hidden)

    def forecast_covariance(self, steps: int = 1) -> dict[str, Floats]:
        """That of the error in all the aggregates, `steps` low-frequency periods ahead, by what is known.

        The keys are "high_frequency", "partial" and "low_frequency". The partial history has the series in
        `keep` at the high frequency or, if there are none, all but the first. Inputs count as known.
        """
        steps = options.whole("steps", steps, least=1)
        if steps > MAX_STEPS:
            raise SizeLimitError(f"steps is {options.shown(steps)}, and the limit is {MAX_STEPS:,}")
        found = self._next_covariances if steps == 1 else self._covariances(steps)
        return {history: covariance.copy() for history, covariance in found.items()}

    @stored_property
    def _next_covariances(self) -> dict[str, Floats]:
        return self._covariances(1)

    def _covariances(self, steps: int) -> dict[str, Floats]:
        request = self._request
        full = request.weights()
        partial = request.weights(request.kept or frozenset(range(1, len(request.names))))
        to_totals = np.hstack(list(full)) @ np.linalg.pinv(np.hstack(list(partial)))
        # A trace of noise keeps a model with fewer shocks than series from being singular at the high frequency.
        too_few_shocks = np.linalg.matrix_rank(request.model.L, 1e-6) < len(request.names)
        high = request.model.with_noise(1e-6 if too_few_shocks else 0.0)
        from_partial = forecast_covariance(innovations_form(aggregated(high, partial)), steps)
        return {
            "high_frequency": forecast_covariance(aggregated(innovations_form(high), full), steps),
            "partial": to_totals @ from_partial @ to_totals.T,
            "low_frequency": forecast_covariance(innovations_form(aggregated(request.model, full)), steps),
        }

    def summary(self) -> str:
        """The equations, the hidden modes and the forecast variances, as text."""
        request, form, beta = self._request, self._form, self.beta
        if beta is None:
            X = form.X
            inputs = [column for name in request.input_names for column in request.by_period(name)]
        else:
            X, inputs = form.A @ beta, list(request.input_names)
        sections = [
            f"{self._title}\n{self.n_high_frequency_states} states at the high frequency, {self.n_states} at the low",
            equations(form.A, form.M, X, self.names, inputs, self.names),
            f"Covariance of a\n{Table(self.sigma, self.names, self.names)}",
            self._hidden_text(),
        ]
        try:
            variances = {known: cov.diagonal() for known, cov in self.forecast_covariance().items()}
            table = Table(np.array(list(variances.values())), request.names, tuple(variances))
            sections.append(f"Variance of the next aggregate's forecast error, by the history known\n{table}")
        except DisaggregationError as error:
            sections.append(f"No forecast variances: {error}.")
        return "\n\n".join(sections) + "\n"

    def _hidden_text(self) -> str:
        labels = [f"{np.round(mode.root, 4) + 0:g}".removesuffix("+0j") for mode in self._hidden]
        described = [f"with root {root}: {CAUSES[mode.cause]}" for root, mode in zip(labels, self._hidden, strict=True)]
        lines = [f"{described.count(text)} hidden {text}" for text in dict.fromkeys(described)]
        verdict = (
            "Detectable: disaggregation has a bounded error."
            if self.detectable
            else "Not detectable: a hidden mode never dies out. Adjust for seasonality before disaggregating."
        )
        return "\n".join(["Hidden modes", *(lines or ["none"]), verdict])

    @property
    def _title(self) -> str:
        request = self._request
        kinds = ["kept" if i in request.kept else type for i, type in enumerate(request.types)]
        return f"Model aggregated over {request.s} periods ({', '.join(kinds)})"

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<{self._title}: {self.n_high_frequency_states} states to {self.n_states}>"


@stored("aggregated fit")
@dataclass(frozen=True, eq=False, repr=False)
class AggregatedFit(AggregatedModel):
    """The aggregate of a fit, which can be held against the fit's data with every series aggregated."""

    _process: FittedProcess

    @stored_property
    def residuals(self) -> Table:
        """The aggregated model's standardised one-step errors, each given those of the series before it.

        NaN where the data do not give a series' total, or it is spent on a diffuse start.
        """
        request, process, s = self._request, self._process, self._request.s
        own = process.aggregations[0]
        edges = np.arange(own.edges[0] % s, own.n + 1, s)
        count, samples = len(edges) - 1, []
        for C, type, noise in zip(process.aggregations, request.types, process.noise.T, strict=True):
            blocks = Aggregation(edges, np.ones(count, bool), own.n, type)
            known = C.determines(blocks)
            if not known.any():
                raise IdentificationError(f"the data do not give every series' {type} over {s} periods")
            samples.append((Aggregation(np.arange(count + 1), known, count, "sum"), blocks.apply(noise)[known]))
        aggregations, totals = zip(*samples, strict=True)
        sample = Sample(aggregations, totals, np.zeros((count, len(totals))), np.zeros((count, len(totals), 0)))
        smoothed = Smoothed(as_system(innovations_form(aggregated(request.model, request.weights()))), sample)
        table = np.full(sample.offset.shape, np.nan)
        for i, errors in enumerate(smoothed.one_step(smoothed.diffuse)[0]):
            table[aggregations[i].observed, i] = errors
        return Table(table, request.names, tuple(process.problem.timeline.labels(edges[1:] - 1)))

    def diagnostics(self, lags: int | None = None, series: Any = 0) -> Table:
        """Tests on `residuals`. Ljung-Box takes √n lags by default."""
        return diagnostics_table(self.residuals[:, options.position("series", series, self._request.names)], lags, 0)

    def ljung_box(self, lags: int | None = None) -> Table:
        """The Ljung-Box statistic of each row's `residuals` against each column's earlier ones."""
        return ljung_box_table(self.residuals.values, lags, self._request.names)
