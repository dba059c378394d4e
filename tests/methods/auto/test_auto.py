"""`auto`: its algebra against dense formulas, its accuracy and bands, and the samples that it must handle."""

import pickle
import runpy
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import ROOT, TYPES, aggregate, assert_close, macrodata, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.methods.auto import filters, layout, residuals
from tsdisagg2py.methods.auto.candidates import candidates
from tsdisagg2py.methods.auto.design import design
from tsdisagg2py.methods.auto.thresholds import Choices
from tsdisagg2py.models import auto, compare, regression, revisions

DATA = macrodata()
GDP = DATA["realgdp"].groupby(DATA.index.asfreq("Y")).sum()
SIMULATED = runpy.run_path(str(ROOT / "benchmarks" / "simulated.py"))
PROFILE = np.array([15.0, 20, 25, 40])


def dense_parts(n, year, volatility):
    """The covariance of each part, from its moving-average weights."""
    lags = np.subtract.outer(np.arange(n), np.arange(n))
    a, b = np.exp(-1 / (year * np.array([residuals.TRANSITORY_YEARS, residuals.SLOPE_YEARS])))
    weights = [a ** np.abs(lags), np.ones((n, n)), (1 - b ** (np.abs(lags) + 1)) / (1 - b)]
    for psi, (_, first, later), local in zip(weights, residuals._processes(year), [volatility] * 2 + [1], strict=True):
        yield np.tril(psi) * (np.r_[first, np.full(n - 1, later)] * local) @ np.tril(psi).T
    yield np.outer(np.arange(n), np.arange(n)) / year**2


@pytest.mark.parametrize("type", TYPES)
def test_each_model_is_gls_with_a_flat_constant(type):
    C = Aggregation(np.array([2, 6, 9, 14, 18, 22, 27, 31, 35]), np.arange(8) != 3, 38, type)
    shape = layout.SampleLayout.of(C, 4)
    x = sample(9, k=1, extra=2)[1] / 100
    y = shape.means(x[:, 0] + 0.02 * np.sin(np.arange(38.0)))
    model = design(y[None], x.T[None], shape, log=False, has_profile=False, choices=Choices())
    found, W, high = candidates(model, shape), C.matrix() / C.row_sums[:, None], model.high[0].T
    parts, kept = np.array(list(dense_parts(38, shape.year, model.volatility[0]))), found.evidence[0] > -300
    mixes = np.column_stack([found.residuals[0], found.drifts[0]])
    for mix, beta, path in zip(mixes[kept], found.coefficients[0, kept], found.paths[0, kept], strict=True):
        V = np.tensordot(mix, parts, 1)
        system = np.block([[W @ V @ W.T, np.ones((7, 1))], [np.ones((1, 7)), np.zeros((1, 1))]])
        solved = np.linalg.solve(system, np.append(y - W @ high @ beta, 0))
        assert_close(path, high @ beta + V @ W.T @ solved[:-1] + solved[-1], 1e-10)


def test_long_kernels_take_the_same_average(monkeypatch):
    values = np.random.default_rng(0).normal(size=(90, 2))
    direct = [filters.smooth(values, 7.0, hold) for hold in (True, False)]
    monkeypatch.setattr(filters, "LONG_KERNEL", 0)
    assert_close([filters.smooth(values, 7.0, hold) for hold in (True, False)], direct, 1e-12)


def test_windows_stay_close_to_one_fit(monkeypatch):
    y, x = sample(150, k=1, extra=3)
    y[[40, 41, 90]] = np.nan
    windowed = auto(y, x)
    monkeypatch.setattr(layout, "WINDOW", 200)
    whole = auto(y, x)
    assert np.median(np.abs(windowed.values - whole.values) / whole.stderr) < 0.1
    assert np.abs(np.log(windowed.stderr / whole.stderr)).max() < 0.5


def test_beats_chow_lin_on_real_pairs():
    ratios = [
        compare(DATA[pair["target"]], DATA[pair["indicator"]], type=pair["conversion"], methods="auto").rmspe[0, 0]
        / pair["rmspe"]["chow_lin"]
        for pair in reference("accuracy_macrodata")["pairs"]
    ]
    assert np.exp(np.log(ratios).mean()) <= 0.78


@pytest.mark.parametrize(("kind", "most"), [("strong", 1.2), ("seasonal", 1.2), ("noisy", 0.9)])
@pytest.mark.slow
def test_the_price_and_the_gain_of_doubting_short_movements(kind, most):
    """It costs where an indicator is free of noise, as the regressions assume, and pays where it is not."""
    methods = {"auto": auto} | {name: partial(regression, residuals=name, min_rho=0) for name in ("ar1", "rwar1")}
    found = [compare(truth, x, s=s, methods=methods).rmse[0] for truth, x, s in SIMULATED["pairs"](kind, 48, seed=1)]
    ours, *theirs = np.exp(np.log(found).mean(axis=0))
    assert ours <= most * min(theirs)


def test_bands_cover_real_series():
    covered = []
    for pair in reference("accuracy_macrodata")["pairs"]:
        truth = DATA[pair["target"]].to_numpy()
        fit = auto(aggregate(truth, 4, "average"), DATA[pair["indicator"]].to_numpy(), type="average")
        lower, upper = fit.conf_int(0.9).values.T
        covered.append(np.mean((lower <= truth) & (truth <= upper)))
    assert 0.86 < np.mean(covered) < 0.95


@pytest.mark.filterwarnings("ignore:.*is left out")
@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("N", [1, 2, 3, 4, 7, 15, 70])
@pytest.mark.parametrize(("k", "s"), [(0, 4), (1, 3), (3, 4), (1, 12), (2, 2)])
def test_totals_hold_at_any_length(type, N, k, s):
    y, x = sample(N, s, type=type, k=3, extra=2, seed=N)
    fit = auto(y, x[:, :k] if k else None, s=s, type=type)
    assert_close(aggregate(fit.values[: N * s], s, type), y, 1e-10)
    assert len(fit.values) == s * N + 2 * (k > 0)
    given = {"first": 0, "last": s - 1}.get(type)
    assert np.flatnonzero(~(fit.stderr > 0)).tolist() == ([] if given is None else list(range(given, N * s, s)))
    assert np.isfinite(fit.conf_int()).all()


def test_summary_is_plain():
    fit = auto(GDP, DATA[["realcons", "unemp"]])
    for words in ("y moves with realcons", "y moves against unemp", "in logs", "random walk", "lower=None"):
        assert words in fit.summary()
    assert not hasattr(fit, "loglik")
    assert pickle.loads(pickle.dumps(fit)).to_pandas().index.equals(DATA.index)
    assert "95% band" in fit.plot().axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(("a", "b"), [(1e9, 1), (1e-6, 1e9), (1, 1e-6), (1e250, 1e-250)])
def test_units(a, b):
    x = DATA[["realinv", "realcons"]]
    scaled, plain = auto(a * GDP, b * x), auto(GDP, x)
    assert_close(scaled.values / a, plain.values, 1e-7)
    assert_close(scaled.stderr / a, plain.stderr, 1e-7)


@pytest.mark.parametrize("constant", [0, 300, -9000])
@pytest.mark.parametrize("seasons", [0, 500])
def test_an_exact_relation_is_recovered(constant, seasons):
    x = DATA["realcons"].to_numpy() + seasons * np.tile([1, 0, -2, 1], 50)
    assert_close(auto(aggregate(constant + 2 * x, 4), x, lower=None).values, constant + 2 * x)


def test_totals_on_a_line_ignore_the_indicator():
    line = 10.0 + np.arange(40)
    fit = auto(aggregate(line, 4), DATA["realinv"].to_numpy()[:40])
    assert "with X1 hardly at all" in fit.summary()
    assert np.abs(fit.values - line).max() < 0.01  # the drift has a prior, which bends the ends by a hair


def test_noise_gets_next_to_no_weight():
    noise = 100 + np.random.default_rng(0).normal(size=200)
    assert_close(auto(GDP.to_numpy(), noise).values, auto(GDP).values, 1e-2)


@pytest.mark.parametrize("useless", [2 * DATA["realinv"], 5.0, np.tile([0.0, 0, 0, 1], 50), np.arange(200.0)])
def test_a_redundant_indicator_is_named_and_left_out(useless):
    with pytest.warns(errors.IdentificationWarning, match="other is left out"):
        fit = auto(GDP, DATA[["realinv"]].assign(other=useless))
    assert_close(fit.values, auto(GDP, DATA["realinv"]).values)
    assert "other is left out" in fit.summary()


def test_one_or_two_totals():
    x = DATA["realinv"].to_numpy()[:8]
    assert_close(auto([100], x).values, 100 * x / x[:4].sum())
    assert_close(auto(3 * aggregate(x, 4), x).values, 3 * x)
    assert_close(auto([-100, -120], -x).values, -auto([100, 120], x).values, 1e-2)


@pytest.mark.parametrize("years", [1, 2, 3, 10])
def test_a_profile_is_followed(years):
    x = np.tile(PROFILE, years)
    assert_close(auto([200] * years, x).values, 2 * x)
    growing = auto(200 * 1.02 ** np.arange(years), x).values.reshape(-1, 4)
    assert np.abs(100 * growing / growing.sum(axis=1, keepdims=True) - PROFILE).max() < 0.4


def test_a_rough_profile_and_one_with_zeros_are_followed():
    rng = np.random.default_rng(1)
    x = np.tile(PROFILE, 10) * rng.normal(1, 0.002, 40)
    assert np.abs(auto(100 + rng.normal(size=10), x).values / x - 1).max() < 0.05
    days = pd.date_range("2024-01-01", "2024-12-31")
    months = pd.Series(100.0, pd.period_range("2024-01", periods=12, freq="M"))
    fit = auto(months, pd.Series(1.0 * (days.day_of_week < 5), days))
    assert np.array_equal(fit.values > 4, days.day_of_week < 5)
    assert not fit.values[days.day_of_week >= 5].any()


def seasons_of(values):
    return (values.reshape(-1, 4) / values.reshape(-1, 4).mean(axis=1, keepdims=True)).mean(axis=0)


def test_seasons_are_not_reversed_on_thin_evidence():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        x = np.tile(PROFILE, 6) * np.exp(rng.normal(0, 0.02, 24).cumsum())
        y = 400 * np.exp(rng.normal(0, 0.1, 6).cumsum())
        assert np.corrcoef(seasons_of(auto(y, x).values), PROFILE)[0, 1] > 0.8


def test_seasons_are_reversed_on_strong_evidence():
    rng = np.random.default_rng(0)
    x = 100 + np.tile([-3.0, -1, 0, 4], 20) + rng.normal(size=80).cumsum()
    truth = 500 - 2 * x + rng.normal(0, 0.1, 80)
    with pytest.warns(errors.IdentificationWarning, match="seasons are reversed"):
        assert_close(auto(aggregate(truth, 4), x).values, truth, 0.002)


def test_non_negative_data_give_a_non_negative_series():
    y = np.array([100.0, 80, 1, 0, 2, 150, 90, 0.5])
    fit = auto(y)
    assert_close(aggregate(fit.values, 4), y, 1e-10)
    assert fit.values.min() == fit.conf_int()["lower"].min() == 0
    assert not fit.values[12:16].any() and not fit.stderr[12:16].any()
    assert "periods are at the lower bound 0" in fit.summary()
    with pytest.warns(errors.NegativeValuesWarning):
        assert auto(y, lower=None).values.min() < 0


def test_known_values_and_bounds():
    x, y = DATA["realinv"], GDP[:-2]
    known = DATA["realgdp"].iloc[[5, 40, 41, 42, 193]]
    top = DATA["realgdp"].iloc[193] + 1
    fit = auto(y, x, known=known, upper=top)
    assert_close(aggregate(fit.values, 4)[:-2], y, 1e-10)
    assert fit.to_pandas()[known.index].tolist() == known.tolist()
    assert np.flatnonzero(fit.stderr == 0).tolist() == [5, 40, 41, 42, 43, 193]
    assert fit.conf_int()["upper"].max() == top
    with pytest.raises(errors.InputError, match="upper=2000 needs at most 8000"):
        auto(GDP, x, upper=2000)
    assert auto([4.0, 4, 4], known=[2] + [np.nan] * 11).values[0] == 2


def test_gaps_backcasts_days_and_revisions():
    y = GDP["1965":].mask(lambda totals: totals.index.year == 1980)
    assert_close(aggregate(auto(y, DATA["realinv"]).values, 4)[6:][y.notna()], y.dropna(), 1e-10)
    days = auto(GDP["2000":], s="D").to_pandas()
    assert_close(days.groupby(days.index.year).sum(), GDP["2000":], 1e-10)
    last = revisions("auto", GDP, DATA["realinv"], samples=2).extrapolation["extrapolated"][-1]
    assert last == pytest.approx(auto(GDP[:-1], DATA["realinv"]).values[-4:].sum())


@pytest.mark.parametrize(("high", "low", "count"), [("h", "D", 2400), ("D", "M", 2922), ("D", "Y", 2922)])
def test_days_and_hours_follow_their_indicator(high, low, count):
    rng, t = np.random.default_rng(0), np.arange(count)
    index = pd.period_range("2000-01-01", periods=count, freq=high)
    x = pd.Series(
        200 + 20 * np.sin(2 * np.pi * t / (24 if high == "h" else 7)) + rng.normal(size=count).cumsum(), index
    )
    truth = 3 * x + rng.normal(size=count)
    fit = auto(truth.groupby(index.asfreq(low)).sum(), x)
    assert np.std(fit.values - truth) < 1.5


def test_needs_no_extra():
    script = "import sys; from tsdisagg2py import models; models.auto([1, 2, 4]); print('statsmodels' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
