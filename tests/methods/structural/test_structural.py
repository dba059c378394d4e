"""`structural` and `sutse` against KFAS 1.5.1 (values 1e-8, variances and likelihood 1e-6), and on simulations."""

import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from support import ROOT, aggregate, assert_close, macrodata, oracle_cases, oracle_data, reference, sample

from tsdisagg2py import errors
from tsdisagg2py.methods.structural import trend_tests
from tsdisagg2py.models import regression, revisions, structural, sutse
from tsdisagg2py.statespace import lockstep, optimise

LEVEL, SLOPE = np.array([[2.0, 0.8], [0.8, 0.5]]), np.array([[0.02, 0.008], [0.008, 0.005]])


def trends(n, seed=0, level=LEVEL, slope=SLOPE):
    rng = np.random.default_rng(seed)
    eta, zeta = (rng.multivariate_normal(np.zeros(len(cov)), cov, n) for cov in (level, slope))
    return 1e5 + eta.cumsum(axis=0) + np.vstack([0 * zeta[:1], zeta.cumsum(axis=0).cumsum(axis=0)[:-1]])


TRUTH = trends(120)
Y, X = aggregate(TRUTH[:, 0], 4), TRUTH[:, 1]


@pytest.mark.parametrize("case", oracle_cases("kfas", lambda settings: settings["family"] == "structural"))
def test_kfas(case):
    settings, expected = case["settings"], case["expected"]
    y, x = oracle_data("kfas", case)
    params = {name: value for name, value in settings.items() if name not in ("conversion", "family", "equations")}
    if x is None:
        options = {"slope": "stochastic" if "slope_cov" in params else None, "cycle": "cycle_cov" in params}
    else:
        options = {"ranks": (2, 2, 2), "seasonal": "similar" if "seasonal_var" in params else None}
    model, n = structural if x is None else sutse, len(expected["values"])
    res = model(y, x, type=settings["conversion"], params=params, **options)
    assert_close(res.values[:n], expected["values"])
    assert_close(res.stderr[:n] ** 2, expected["variance"], 1e-6)
    assert_close(res.components["level"][:n].T, expected["level"])
    assert res.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    assert_close(sum(np.asarray(part) for name, part in res.components.items() if name != "slope"), res.series, 1e-12)
    if "indicator_values" in expected:
        assert_close(res.series["indicator"], expected["indicator_values"])
        assert_close(res.series_stderr["indicator"] ** 2, expected["indicator_variance"], 1e-6)

    fit = pickle.loads(pickle.dumps(model(y, x, type=settings["conversion"], **options)))
    again = model(y, x, type=settings["conversion"], params=fit.params, **options)
    assert fit.loglik >= expected["loglik"]
    assert again.loglik == pytest.approx(fit.loglik, abs=1e-8)
    assert "Ljung-Box" in fit.summary()


@pytest.mark.slow
def test_simulation_recovers_the_covariances():
    truth = trends(8000)
    res = sutse(aggregate(truth[:, 0], 4), truth[:, 1])
    np.testing.assert_allclose(res.params["level_cov"], LEVEL, rtol=0.1)
    np.testing.assert_allclose(res.params["slope_cov"], SLOPE, rtol=0.25)
    assert res.correlations["level"][0, 1] == pytest.approx(0.8, abs=0.03)
    assert res.deviations["level", "X1"] == pytest.approx(np.sqrt(0.5), rel=0.03)
    assert np.mean(np.abs(res.values - truth[:, 0]) < 1.96 * res.stderr) == pytest.approx(0.95, abs=0.015)


@pytest.mark.slow
def test_simulation_recovers_a_cycle():
    rng, angle, psi, states = np.random.default_rng(0), 2 * np.pi / 24, np.zeros(2), []
    for kappa in rng.normal(size=(1200, 2)):
        psi = 0.95 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) @ psi + kappa
        states.append(100 + psi[0])
    params = structural(aggregate(states, 4), level="fixed", slope=None, irregular=None, cycle=True).params
    assert (params["cycle_period"], params["cycle_damping"]) == pytest.approx((24, 0.95), rel=0.04)
    assert params["cycle_cov"].item() == pytest.approx(1, rel=0.2)


def test_a_fixed_trend_plus_ar1_is_a_regression():
    y = sample(20, 12)[0]
    res = structural(y, s=12, level="fixed", slope="fixed", irregular=None, ar=True)
    same = regression(y, s=12, trend=True, diffuse=True, min_rho=0)
    assert res.loglik == pytest.approx(same.loglik, abs=1e-6)
    assert_close(res.values, same.values, 1e-6)


def test_a_level_with_regressors_is_fernandez():
    res, same = structural(Y, X, slope=None, irregular=None), regression(Y, X, residuals="rw")
    assert_close(res.values, same.values, 1e-12)
    assert (res.loglik, res.params["X1"]) == pytest.approx((same.loglik, same.params["X1"]))
    assert_close(res.components["regression"]["y"], res.params["X1"] * X)


def test_the_recipe_example(capsys):
    errors_by_model = runpy.run_path(str(ROOT / "examples" / "filter_then_denton.py"))["errors"]
    assert all(
        smoothed < filtered and corrected < filtered for filtered, corrected, smoothed in errors_by_model.values()
    )
    assert "smoothed" in capsys.readouterr().out


@pytest.mark.slow
def test_the_us_gdp_example(tmp_path):
    """With investment as the indicator, for which a separate implementation's errors are recorded."""
    macrodata()[["realgdp", "realinv"]].to_csv(tmp_path / "us.csv")
    found = runpy.run_path(str(ROOT / "examples" / "us_gdp.py"))["figures"](tmp_path / "us.csv")
    pair = reference("accuracy_macrodata")["pairs"][0]
    assert (pair["target"], pair["indicator"]) == ("realgdp", "realinv")
    names = {
        "RMSPE, SUTSE: local linear trend": "sutse",
        "RMSPE, SUTSE: our default, without irregulars": "sutse_no_irregular",
        "RMSPE, structural, no indicator": "uni_structural",
    }
    for ours, theirs in names.items():
        assert found[ours] == pytest.approx(pair["rmspe"][theirs], abs=1e-4)


@pytest.mark.parametrize("units", [(1e9, 1), (1, 1e-6), (1e-6, 1e9)])
def test_units_change_nothing_else(units):
    plain, scaled = sutse(Y, X), sutse(Y * units[0], X * units[1])
    assert_close(scaled.values / units[0], plain.values)
    assert_close(scaled.stderr / units[0], plain.stderr, 1e-3)


@pytest.mark.parametrize("ranks", [(2, None, None), (2, 0, 2), (0, 2, 2), (1, 1, 1), (2, 1, 0), (1, 2, None)])
def test_ranks_restrict_the_covariances(ranks):
    res = sutse(Y, X, ranks=ranks)
    for part, rank in zip(("level", "slope", "irregular"), ranks, strict=True):
        assert part not in res.components if rank is None else np.linalg.matrix_rank(res.params[f"{part}_cov"]) <= rank
    if ranks[1] is not None:
        assert res.loglik <= sutse(Y, X, ranks=(2, 2, 2)).loglik + 1e-4


def test_three_frequencies_with_their_own_types_and_spans():
    level = 0.9 + 0.1 * np.eye(3)
    truth, months = trends(240, level=level, slope=level / 1000), pd.period_range("2000-01", periods=240, freq="M")
    annual, quarterly = aggregate(truth[:, 0], 12), aggregate(truth[:, 1], 3, "last")
    dated = sutse(
        pd.Series(annual, months[::12].asfreq("Y"), name="a")[2:],
        {"q": pd.Series(quarterly, months[::3].asfreq("Q")), "m": pd.Series(truth[:, 2], months)[5:-2]},
        type=["sum", "last", "sum"],
        horizon=2,
    )
    annual[:2] = truth[:5, 2] = np.nan
    counted = sutse(
        annual, [quarterly, truth[:-2, 2]], s=[12, 3, 1], type=["sum", "last", "sum"], horizon=2, params=dated.params
    )
    assert_close(dated.series, counted.series, 1e-12)
    frame = dated.series.to_pandas()
    assert (list(frame), str(frame.index[0]), str(frame.index[-1])) == (["a", "q", "m"], "2000-01", "2020-02")
    assert_close(frame["q"][2:240:3], quarterly, 1e-12)
    assert np.std(frame["a"][24:240] - truth[24:, 0]) < 0.6 * np.std(
        structural(annual, s=12).values[24:] - truth[24:, 0]
    )
    assert len(dated.trend_tests()) == 12


@pytest.mark.parametrize(("kind", "loading"), [("identical", 1.0), ("similar", 1.7), ("common", 1.7)])
@pytest.mark.slow
def test_seasonals(kind, loading):
    rng, truth = np.random.default_rng(0), trends(96, slope=SLOPE / 10)
    gamma = np.tile([6.0, -2, -7, 3], 24) + np.cumsum(rng.normal(0, 0.4, 96) * (-1) ** np.arange(96)) * (
        -1
    ) ** np.arange(96)
    season = np.outer(gamma, [loading, 1]) + np.outer(np.tile([4, 4, -4, -4], 24), [kind == "common", 0])
    y, x = aggregate((truth + season)[:, 0], 2), (truth + season)[:, 1]
    res = sutse(y, x, s=2, seasonal=kind, seasonal_period=4, params={"slope_cov": SLOPE / 10})
    if kind != "common":  # with fixed effects, only the seasonal's slow changes speak of the loading
        assert res.params["seasonal_loadings"] == pytest.approx([loading, 1], abs=0.15)
        assert np.std(res.seasonally_adjusted - truth) < 0.15 * np.std(season)
    assert np.std(aggregate(res.seasonally_adjusted[:, 0] - truth[:, 0], 2)) < 0.15 * np.std(aggregate(season[:, 0], 2))


def test_what_is_not_identified_or_not_converged_is_said(monkeypatch):
    fixed = {"level_cov": LEVEL, "slope_cov": SLOPE}
    with pytest.warns(errors.IdentificationWarning, match="hide its seasons"):
        assert "hide its seasons" in sutse(Y, X, seasonal="similar", params=fixed).summary()
    with pytest.warns(errors.IdentificationWarning, match="flat in cycle_"):
        sutse(Y, X, cycle=True, params=fixed | {"cycle_cov": np.zeros((2, 2))})
    with pytest.warns(errors.IdentificationWarning, match="do not overlap"):
        sutse(Y[:15], np.where(np.arange(120) < 60, np.nan, X))
    with pytest.warns(errors.IdentificationWarning, match="too few"):
        structural(Y[:4])
    for search in (optimise, lockstep):
        monkeypatch.setattr(search, "MAX_ITERATIONS", 1)
    with pytest.warns(errors.ConvergenceWarning):
        assert not sutse(Y, X).converged


@pytest.mark.parametrize(
    ("kind", "rank", "count", "published"),
    [(trend_tests.ETA, 1, 2, 0.218), (trend_tests.ETA, 0, 1, 0.461), (trend_tests.ETA_PRIME, 0, 1, 0.146)],
)
def test_critical_values_match_the_published_ones(kind, rank, count, published):
    """Moauro and Savio (2005, section 4.3); Anderson and Darling (1952); Kwiatkowski et al. (1992)."""
    null = trend_tests.null_distribution(kind, rank, count, 1000)
    assert np.mean(null > published) == pytest.approx(0.05, abs=0.005)


@pytest.mark.slow
def test_trend_tests_have_their_size_and_their_power():
    def slope_tests(slope, seed):
        truth = trends(400, seed, slope=slope)
        fit = sutse(aggregate(truth[:, 0], 4), truth[:, 1], params={"level_cov": LEVEL, "slope_cov": SLOPE})
        return fit.trend_tests()[-2:, "p-value"] < 0.05

    none, one, two = (
        np.mean([slope_tests(slope, seed) for seed in range(100)], axis=0)
        for slope in (0 * SLOPE, 0.05 * np.ones((2, 2)), 0.05 * np.eye(2))
    )
    assert 0.01 <= none[0] <= 0.1
    assert one[0] > 0.95
    assert one[1] <= 0.1 < 0.9 < two[1]


def test_the_eta_statistic_follows_the_papers_formula():
    nu = np.column_stack([Y, aggregate(X, 4)])
    nu -= nu.mean(axis=0)
    C, S = nu.cumsum(axis=0).T @ nu.cumsum(axis=0) / 30**2, nu.T @ nu / 30
    assert_close(sutse(Y, X).trend_tests()["eta(0,2)", "statistic"], np.trace(np.linalg.solve(S, C)))


def test_revisions_of_a_joint_model():
    study, params = revisions(sutse, Y, X, samples=2, hold=True), sutse(Y, X).params
    assert_close(study.estimates[:116, 0], sutse(Y[:28], X[:116], params=params).values)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (structural, {"level": None}, "a slope needs a level"),
        (structural, {"level": "fixed", "slope": None, "irregular": None}, "no component is stochastic"),
        (structural, {"x": np.tile([1, -1], 60)}, "X1 aggregates to zero"),
        (structural, {"y": np.arange(30.0), "x": None}, "fits y exactly"),
        (structural, {"params": {"level_cov": -1}}, "covariance matrix"),
        (structural, {"cycle": True, "params": {"cycle_damping": 1}}, "between 0 and 1"),
        (sutse, {"x": None}, "use structural"),
        (sutse, {"x": X[:100]}, "x has 100 rows"),
        (sutse, {"y": 3 * aggregate(X, 4)}, "y is an exact linear function of X1"),
        (sutse, {"y": Y[:2]}, "y has 2 observed values, and this model needs 3"),
        (sutse, {"ranks": (3, 1, 1)}, "no rank can exceed"),
        (sutse, {"type": ["sum"]}, "type has 1 entries"),
        (sutse, {"params": {"level_cov": 1}}, r"shape \(2, 2\)"),
        (sutse, {"x": aggregate(X, 2), "s": [4, 2], "seasonal": "similar"}, "each of the 4 seasons"),
        (sutse, {"horizon": 10**12}, "the limit is"),
    ],
)
def test_errors(model, arguments, message):
    with pytest.raises(errors.InputError, match=message):
        model(**{"y": Y, "x": X, **arguments})


def test_rho_is_negative_only_on_request():
    shocks = np.random.default_rng(3).normal(size=302)
    y = aggregate(100 + 0.1 * np.arange(300) + shocks[2:] - 0.9 * shocks[1:-1], 3)
    model = {"s": 3, "level": "fixed", "slope": "fixed", "irregular": None, "ar": True}
    assert structural(y, **model).params["rho"] == 0
    expected = regression(y, s=3, trend=True, diffuse=True, min_rho=-1).params["rho"]
    assert structural(y, **model, min_rho=-1).params["rho"] == pytest.approx(expected, abs=1e-4)
    assert expected < -0.3
