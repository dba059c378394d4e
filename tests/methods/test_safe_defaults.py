"""The models at their defaults, on the short and awkward series that people have."""

import threading
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import ROOT, aggregate, assert_close, sample

from tsdisagg2py import errors, models, tsdisagg2
from tsdisagg2py.methods.structural import fit as structural_fit
from tsdisagg2py.statespace.kalman import Kalman

OPTIONS = {
    "denton": [{}, {"order": 2}, {"proportional": False}, {"start": "zero"}],
    "regression": [
        {},
        *({"residuals": name} for name in ("rwar1", "wn", "rw2", "ima11", "sar1", (2, 0, 0))),
        {"dynamic": True},
        {"c": False},
        {"log": "exact"},
    ],
    "structural": [{}, {"slope": None}, {"ar": True}],
    "sutse": [{}, {"ranks": (2, 2, 2)}],
    "varma": [{}],
}


def simulated(kind, seed, N=8):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=4 * N).cumsum()
    truth, x = (common + lfilter([1], [1, -0.5], rng.normal(size=4 * N)) for _ in range(2))
    if kind == "zeros":
        return np.maximum(truth - np.median(truth), 0), np.maximum(x - np.quantile(x, 0.2), 0)
    if kind == "signs":
        return truth - truth.mean(), x - x.mean()
    return 100 + truth, 50 + (x if kind == "related" else 5 * rng.normal(size=4 * N))


def rmse(values, truth):
    return np.sqrt(np.mean((values - truth) ** 2))


@pytest.mark.parametrize("kind", ["related", "unrelated", "zeros", "signs"])
@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.slow
def test_no_fit_is_wild_without_a_word(method, kind):
    fitted = 0
    for seed, options in enumerate(OPTIONS[method]):
        truth, x = simulated(kind, seed)
        y = aggregate(truth, 4)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                fit = getattr(models, method)(y, x, **options)
            except errors.InputError:
                continue
        fitted += 1
        assert said or rmse(fit.values, truth) <= 5 * rmse(np.repeat(y / 4, 4), truth), options
    assert fitted


def test_chow_lin_does_not_zigzag_on_its_own_model():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = 100 + rng.normal(size=100).cumsum()
        y = aggregate(2 * x + lfilter([1], [1, -0.5], rng.normal(size=100)), 4)
        assert models.regression(y, x).params["rho"] >= 0


@pytest.mark.parametrize("type", ["sum", "last"])
def test_a_dynamic_start_stays_of_the_size_of_y(type):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = 100 + rng.normal(size=48).cumsum()
        truth = 2 * x + rng.normal(size=48)
        assert rmse(models.regression(aggregate(truth, 4, type), x, type=type, dynamic=True).values, truth) < 4


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.ConvergenceWarning")
@pytest.mark.slow
def test_a_cycle_does_not_invent_seasons():
    truth, x = simulated("related", 0, N=10)
    with pytest.warns(errors.IdentificationWarning, match="seasonal="):
        fit = models.sutse(aggregate(truth, 4), x + np.tile([9, 0, -9, 0], 10), cycle=True)
    assert fit.params["cycle_period"] >= 6 - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_exact_logs_settle_on_volatile_totals(seed):
    y = 100 * np.exp(np.random.default_rng(seed).normal(size=8))
    values = models.regression(y, log="exact").values
    assert values.min() > 0
    assert_close(aggregate(values, 4), y, 1e-10)


def test_bands_allow_for_estimated_parameters_and_repeat():
    truth, x = simulated("related", 1, N=10)
    first, second = (models.sutse(aggregate(truth, 4), x) for _ in range(2))
    assert "_mixture" not in vars(first)
    np.testing.assert_array_equal(first.conf_int(), second.conf_int())
    assert np.mean(first.conf_int()["upper"] - first.values) > 1.1 * 1.96 * first.stderr.mean()
    given = models.sutse(aggregate(truth, 4), x, params=first.params)
    assert_close(given.conf_int()["upper"] - given.values, 1.959964 * given.stderr, 1e-6)


@pytest.mark.slow
def test_bands_cover_at_ten_totals():
    inside = []
    for seed in range(12):
        shocks = np.random.default_rng(seed).normal(size=(3, 40))
        truth = 500 + np.cumsum(0.3 * shocks[0].cumsum() + shocks[1]) + shocks[2]
        lower, upper = models.structural(aggregate(truth, 4)).conf_int().values.T
        inside.append((lower <= truth) & (truth <= upper))
    assert np.mean(inside) >= 0.92


def test_zeros_do_not_silence_the_warning_of_negative_values():
    with pytest.warns(errors.NegativeValuesWarning):
        tsdisagg2([400, 0, 400], method="bfl1", quiet=True)
    with pytest.warns(errors.NegativeValuesWarning):
        models.denton([400, 1, 400], np.arange(12.0), proportional=False)


def test_a_proportional_x_that_changes_sign_warns():
    with pytest.warns(errors.IdentificationWarning, match="changes sign.*proportional=False"):
        models.denton([4, 8], [1, 2, -1, 3, 2, 2, 2, 2])


@pytest.mark.parametrize(("low", "high", "s"), [("Y", "Q", 4), ("Q", "M", 3), ("W", "D", 7)])
def test_reused_parameters_keep_their_trend(low, high, s):
    totals, x = sample(s=s, k=1)
    y = pd.Series(totals, pd.period_range("2001-01-01", periods=12, freq=low))
    x = pd.Series(x[:, 0], pd.period_range("2001-01-01", periods=12 * s, freq=high))
    fit = models.regression(y, x, residuals="wn", trend=True)
    later = models.regression(y[4:-1], x[4 * s :], residuals="wn", trend=True, params=fit.params)
    expected = fit.params["c"] + fit.params["t"] * np.arange(12 * s) + fit.params["X1"] * x.to_numpy()
    assert_close(later.values[-s:], expected[-s:])


def test_the_warning_filters_are_never_touched():
    assert not [path for path in (ROOT / "tsdisagg2py").rglob("*.py") if "catch_warnings" in path.read_text("utf-8")]
    y, x = sample(k=1)
    models.revisions("regression", y, x, samples=2)
    before = list(warnings.filters)
    threads = [threading.Thread(target=models.revisions, args=("regression", y, x)) for _ in range(4)]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert warnings.filters == before


def test_figures_do_not_pile_up(tmp_path):
    fit = models.denton([4, 8, 9])
    figures = [fit.plot() for _ in range(4)]
    assert len(plt.get_fignums()) == 1
    figures[0].savefig(tmp_path / "first.png")
    assert (tmp_path / "first.png").stat().st_size


def test_size_is_checked_before_any_search(monkeypatch):
    monkeypatch.setattr(structural_fit, "climb", None)
    monkeypatch.setattr(Kalman, "__init__", None)
    y = np.random.default_rng(0).normal(size=250_000).cumsum()
    with pytest.raises(errors.SizeLimitError):
        models.structural(y, cycle=True, ar=True)
    with pytest.raises(errors.SizeLimitError):
        models.sutse(y, np.repeat(y, 4))
