"""The engine against a dense computation, its two routes against each other, and statsmodels' traps."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from dense_model import dense_estimates
from support import TYPES, assert_close

from tsdisagg2py import errors
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.statespace.banded import BandedLikelihood
from tsdisagg2py.statespace.bands import NestedDissection
from tsdisagg2py.statespace.likelihood import kalman_terms
from tsdisagg2py.statespace.smoothing import Smoothed
from tsdisagg2py.statespace.system import Sample, arima, moving_average_autocovariances

SIGMA = np.array([[2.0, 0.6], [0.6, 0.5]])
MA = np.array([[[0.4, -0.2], [0.3, -0.5]]])
AR = np.array([[[0.5, 0.2], [-0.1, 0.3]]])
NONE = np.zeros((0, 2, 2))


def ragged_sample(type="sum", start=2, unit=1.0):
    """A target with unequal periods and a gap; an indicator with a gap; a regressor and a late step."""
    rng, edges = np.random.default_rng(0), start + np.cumsum([0, 4, 3, 5, 4, 4, 1, 6, 4, 4, 4])
    n = edges[-1] + 3
    low = Aggregation(edges, np.arange(10) != 4, n, type)
    high = Aggregation(np.arange(1, n + 1), np.arange(n - 1) != 20, n, "last")
    truth, X = 100 + rng.normal(size=(n, 2)).cumsum(axis=0), np.zeros((n, 2, 2))
    X[:, 0, 0], X[-11:, 0, 1] = rng.normal(size=n), 1
    return Sample((low, high), (unit * low.apply(truth[:, 0]), high.apply(truth[:, 1])), np.zeros((n, 2)), X)


@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize("type", TYPES)
def test_every_period_equals_the_dense_computation(type, d):
    """The first periods too, where the exact diffuse smoother and a large prior both go wrong."""
    system, sample = arima(AR, d, MA, SIGMA), ragged_sample(type)
    smoothed = Smoothed(system, sample)
    values, variances, loglik = dense_estimates(system, sample)
    assert_close(smoothed.values, values)
    assert_close(smoothed.variances, variances, 1e-7)
    assert smoothed.terms.with_diffuse(2).loglik()[0] == pytest.approx(loglik, abs=1e-6)
    smoothed.verify()


def test_filtered_values_are_the_smoothed_ones_of_a_shorter_sample():
    system, sample = arima(AR, 1, MA, SIGMA), ragged_sample()
    sample = replace(sample, X=sample.X[:, :, :1])
    values, variances = Smoothed(system, sample).filtered
    assert np.isnan(values[:8, 0]).all()  # two totals are spent on the level and the coefficient
    for t in (8, 9, 13, 24, 40):
        early = [replace(C, observed=C.observed & (C.edges[1:] <= t + 1)) for C in sample.aggregations]
        totals = [Y[: C.N] for C, Y in zip(early, sample.totals, strict=True)]
        mean, variance, _ = dense_estimates(system, replace(sample, aggregations=early, totals=totals))
        assert_close(values[t], mean[t])
        assert_close(variances[t], variance[t], 1e-7)


@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize("type", TYPES)
def test_the_banded_likelihood_differs_by_a_constant(type, d):
    sample = ragged_sample(type)
    mas, sigmas = np.array([MA, -MA, 0 * MA]), np.array([SIGMA, np.eye(2), 3 * SIGMA])
    banded = BandedLikelihood.build(sample, d, 1).terms(moving_average_autocovariances(mas, sigmas))
    general = kalman_terms([arima(NONE, d, ma, sigma) for ma, sigma in zip(mas, sigmas, strict=True)], sample)
    assert_close(banded.squares, general.squares[:, 2 * d :])
    assert np.ptp(banded.loglik() - general.loglik()) < 1e-7


@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize("type", TYPES)
def test_days_beside_long_totals(type, d):
    rng, edges = np.random.default_rng(0), np.array([5, 65, 127, 186, 247, 310, 371])
    Cs = (
        Aggregation(edges, np.arange(6) != 2, 400, type),
        Aggregation(np.arange(401), np.arange(400) % 97 != 9, 400, "sum"),
    )
    sample = Sample(Cs, tuple(rng.normal(size=C.N) for C in Cs), np.zeros((400, 2)), rng.normal(size=(400, 2, 1)))
    mas, sigmas = np.array([MA, -MA, 0 * MA]), np.array([SIGMA, np.eye(2), 3 * SIGMA])
    banded = BandedLikelihood.build(sample, d, 1)
    assert isinstance(banded.layout, NestedDissection)
    found = banded.terms(moving_average_autocovariances(mas, sigmas))
    general = kalman_terms([arima(NONE, d, ma, sigma) for ma, sigma in zip(mas, sigmas, strict=True)], sample)
    assert_close(found.squares, general.squares[:, 2 * d :])
    assert np.ptp(found.loglik() - general.loglik()) < 1e-6


@pytest.mark.parametrize("unit", [1e9, 1e-6, 1e-30])
def test_small_variances_lose_no_observation_and_scaled_regressors_no_digit(unit):
    units = np.array([unit, 1.0])
    plain = Smoothed(arima(NONE, 2, MA, SIGMA), ragged_sample())
    sample = ragged_sample(unit=unit)
    system = arima(NONE, 2, MA * units[:, None] / units, SIGMA * np.outer(units, units))
    scaled = Smoothed(system, replace(sample, X=sample.X / unit))
    assert_close(scaled.values / units, plain.values, 1e-10)
    assert_close(scaled.variances / units**2, plain.variances)


def test_a_long_observed_stretch_does_not_freeze_the_gain():
    """statsmodels' steady-state shortcut would keep the filter's variances fixed across the later gaps."""
    C = Aggregation(np.arange(201), (np.arange(200) < 150) | (np.arange(200) % 4 == 3), 200, "last")
    sample = Sample((C,), (1e-5 * np.sin(np.arange(C.N)),), np.zeros((200, 1)), np.zeros((200, 1, 0)))
    system = arima(AR[:, :1, :1], 0, MA[:, :1, :1], np.array([[1e-10]]))
    assert Smoothed(system, sample).terms.loglik()[0] == pytest.approx(dense_estimates(system, sample)[2], abs=1e-8)


def test_a_late_target_keeps_its_variances():
    system, sample = arima(NONE, 1, MA, SIGMA), ragged_sample(start=200)
    assert_close(Smoothed(system, sample).variances[200:], dense_estimates(system, sample)[1][200:], 1e-7)


@pytest.mark.parametrize("sigma", [np.zeros((2, 2)), np.ones((2, 2))])
def test_a_degenerate_model_gets_no_likelihood(sigma):
    system, sample = arima(NONE, 1, NONE, sigma), ragged_sample()
    assert np.isnan(kalman_terms([system], sample).loglik()).all()
    with pytest.raises(errors.NumericalError):
        Smoothed(system, sample)


def test_a_constant_beside_a_diffuse_level_is_refused():
    sample = ragged_sample()
    sample.X[:, 0, 0] = 1
    with pytest.raises(errors.IdentificationError):
        Smoothed(arima(NONE, 1, NONE, SIGMA), sample)


def test_only_the_state_space_methods_need_statsmodels():
    script = (
        "import sys; sys.modules['statsmodels'] = None\n"
        "from tsdisagg2py import models; models.denton([4, 8]); models.regression([4, 8, 9])"
    )
    failure = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert failure.splitlines()[-1].endswith('[statespace] brings: pip install "statsmodels>=0.14.4,<0.16"')
