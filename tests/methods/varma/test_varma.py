"""`varma` against statsmodels' VARMAX, against dense linear algebra, and on simulations."""

import pickle
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.varmax import VARMAX
from support import ROOT, TYPES, aggregate, assert_close, macrodata, quietly

from tsdisagg2py import errors
from tsdisagg2py.models import aggregate_model, regression, revisions, varma
from tsdisagg2py.statespace.system import spectral_radius

AR, MA = np.array([[[0.5, 0.2], [-0.1, 0.3]]]), np.array([[[0.4, -0.3], [0.2, -0.5]]])
SIGMA = np.array([[2.0, 0.9], [0.9, 1.0]])
PARAMS = {"ar": AR, "ma": MA, "sigma": SIGMA}
FEEDBACK = [[np.nan, np.nan], [0, np.nan]]
OWN = np.array([np.diag([0.5, -0.4])])


def simulate(n, ar=AR[:0], d=1, ma=OWN, sigma=SIGMA, seed=0):
    a = np.random.default_rng(seed).multivariate_normal(np.zeros(len(sigma)), sigma, n + 100)
    w = np.zeros_like(a)
    for t in range(5, len(a)):
        w[t] = a[t] + sum(A @ w[t - 1 - j] for j, A in enumerate(ar)) + sum(M @ a[t - 1 - j] for j, M in enumerate(ma))
    z = w[100:]
    for _ in range(d):
        z = z.cumsum(axis=0)
    return z


TRUTH = simulate(160)
Y, X = aggregate(TRUTH[:, 0], 4), TRUTH[:, 1]


def varmax(data, order, trend="n"):
    with warnings.catch_warnings(action="ignore"):  # it warns of every VARMA model
        return VARMAX(data, order=order, trend=trend, tolerance=0)


def varmax_parameters(ar, ma, sigma):
    return np.concatenate([*(np.hstack(list(own)).ravel() for own in (ar, ma) if len(own)), _root(sigma)])


def _root(sigma):
    return np.linalg.cholesky(sigma)[np.tril_indices(len(sigma))]


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 1), (0, 1, 1), (2, 0, 0), (0, 2, 2), (1, 3, 0)])
def test_likelihood_is_varmax_without_aggregation(order):
    p, d, q = order
    ar, ma = np.concatenate([AR, -0.3 * AR])[:p], np.concatenate([MA, 0.2 * AR])[:q]
    z = simulate(60, ar, d, ma)
    if not d:
        z[[0, 17, 59], 0] = z[[17, 30], 1] = np.nan
    fit = varma(z[:, 0], z[:, 1], s=1, order=order, params={"ar": ar, "ma": ma, "sigma": SIGMA})
    expected = varmax(np.diff(z, d, axis=0), (p, q)).loglike(varmax_parameters(ar, ma, SIGMA))
    assert fit.loglik == pytest.approx(expected, abs=1e-8)


def test_estimates_and_their_errors_are_varmax_without_aggregation():
    z = simulate(150, d=1, ma=MA)
    fit, model = varma(z[:, 0], z[:, 1], s=1, ma="full"), varmax(np.diff(z, axis=0), (0, 1))
    with warnings.catch_warnings(action="ignore"):
        theirs = model.fit(disp=False, cov_type="approx", maxiter=200)
    assert fit.loglik >= theirs.llf - 1e-7
    assert_close(fit.coefficients["estimate"], theirs.params[:4], 1e-3)
    assert_close(fit.coefficients["standard error"], theirs.bse[:4], 1e-3)


def dense(n, d, observations):
    """The covariance of both series from the moving-average weights; the rows of C; and the diffuse columns."""
    psi = [np.eye(2), AR[0] + MA[0]]
    while len(psi) < n + 150:
        psi.append(AR[0] @ psi[-1])
    weights = np.zeros((2, n, 2, n + 150))
    for t in range(n):
        weights[:, t, :, : t + 151] = np.transpose(psi[: t + 151][::-1] + psi[:1] * (t + 151 > len(psi)), (1, 2, 0))
    for _ in range(d):
        weights = weights.cumsum(axis=1)
    V = np.einsum("itak,ab,jubk->itju", weights, SIGMA, weights, optimize=True).reshape(2 * n, 2 * n)
    return V, np.vstack(observations), np.kron(np.eye(2), np.vander(np.arange(n), d, increasing=True))


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("d", [0, 1, 2])
def test_dense_computation_with_gaps_and_ragged_edges(type, d):
    n, z = 48, simulate(48, AR, d, MA)
    y, x = aggregate(z[:36, 0], 4, type).copy(), z[:42, 1].copy()
    y[[0, 4]] = x[[0, 1, 20]] = np.nan
    fit = varma(y, x, type=type, order=(1, d, 1), params=PARAMS, horizon=6)
    rows = np.array([aggregate(unit, 4, type) for unit in np.eye(2 * n)]).T
    V, C, Z = dense(n, d, [rows[:9][~np.isnan(y)], np.eye(2 * n)[n : n + 42][~np.isnan(x)]])
    data, W = C @ z.T.ravel(), C @ V @ C.T
    bordered = np.block([[W, C @ Z], [(C @ Z).T, np.zeros((2 * d, 2 * d))]])
    right = np.vstack([C @ V, Z.T])
    solved = np.linalg.solve(bordered, right)
    mean, covariance = solved[: len(C)].T @ data, V - right.T @ solved
    assert_close(fit.series.values.T.ravel(), mean)
    assert_close(fit.series_stderr.values.T.ravel() ** 2, covariance.diagonal(), 1e-6)
    q = data @ np.linalg.solve(bordered, np.append(data, np.zeros(2 * d)))[: len(C)]
    assert_close(fit.loglik, -((len(C) - 2 * d) * np.log(2 * np.pi) + np.linalg.slogdet(bordered)[1] + q) / 2)
    if not d:
        assert_close(fit.loglik, multivariate_normal(cov=W).logpdf(data))
    forecast = varma(y, x, type=type, order=(1, d, 1), params=PARAMS).forecast(3)
    assert forecast.index == ("10Q4", "11Q4", "12Q4")
    assert_close(forecast["forecast"], rows[9:12] @ mean)
    assert_close(forecast["standard error"] ** 2, np.diag(rows[9:12] @ covariance @ rows[9:12].T), 1e-6)


@pytest.mark.slow
def test_simulation_recovers_a_moving_average():
    z = simulate(12_000)
    fit = varma(aggregate(z[:, 0], 3), z[:, 1], s=3)
    assert fit.converged
    assert (np.abs(fit.coefficients["estimate"] - OWN[0].diagonal()) < 3 * fit.coefficients["standard error"]).all()
    assert_close(fit.params["ma"], OWN, 0.1)
    assert_close(fit.params["sigma"], SIGMA, 0.1)


@pytest.mark.slow
def test_simulation_recovers_feedback_and_drifts():
    z = simulate(900, AR, ma=MA[:0]) + np.outer(np.arange(900), [1.0, -2.0])
    table = varma(aggregate(z[:, 0], 3), z[:, 1], s=3, order=(1, 1, 0), c=True).coefficients
    assert table.index == ("ar1[y, y]", "ar1[y, X1]", "ar1[X1, y]", "ar1[X1, X1]", "c_y", "c_X1")
    assert (np.abs(table["estimate"] - [*AR.ravel(), 1, -2]) < 3 * table["standard error"]).all()
    assert table["standard error"].max() < 0.15


def test_one_series_is_a_regression_without_regressors():
    fit, expected = varma(Y, order=(1, 1, 0), c=True), regression(Y, residuals="rwar1", trend=True)
    assert_close(fit.loglik, expected.loglik)
    assert_close(fit.values, expected.values, 1e-4)


@pytest.mark.parametrize(("a", "b"), [(1e9, 1), (1e-6, 1e9)])
def test_units(a, b):
    fit, scaled = varma(Y, X, params={"ma": FEEDBACK}), varma(a * Y, b * X, params={"ma": FEEDBACK})
    assert_close(scaled.values / a, fit.values, 1e-5)  # the search stops at a slope of 1e-4
    assert_close(scaled.coefficients["z-statistic"], fit.coefficients["z-statistic"], 1e-2)
    repeated = varma(Y, X, params={"ma": MA, "sigma": SIGMA})
    unit = np.array([a, b])
    params = {"ma": MA * np.outer(unit, 1 / unit), "sigma": SIGMA * np.outer(unit, unit)}
    assert_close(varma(a * Y, b * X, params=params).stderr / a, repeated.stderr)


@pytest.mark.parametrize("ma", ["diagonal", "full"])
def test_too_much_differencing_stays_invertible(ma):
    z = simulate(80, d=0, ma=MA[:0])
    fit = varma(z[:, 0], z[:, 1], s=1, ma=ma)
    assert 0.999 < spectral_radius(-fit.params["ma"]) < 1
    assert "an MA root is on the unit circle" in fit.summary()
    assert {"ma1[y, y]", "ma1[X1, X1]"} <= set(fit.prune().coefficients.index)


def test_an_explosive_series_stays_stationary():
    z = 1.05 ** np.arange(80) * (1 + 0.001 * np.random.default_rng(0).normal(size=80))
    fit = varma(z, s=1, order=(2, 0, 0), params={"ar": [1.2, np.nan]})
    assert fit.params["ar"][0] == 1.2
    assert 0.99 < spectral_radius(fit.params["ar"]) < 1


def test_params_repeat_a_fit_and_restrictions_its_search():
    fit = varma(Y, X, order=(0, 1, 2), c=True, params={"ma": [FEEDBACK, [[0, 0], [0, 0.1]]]})
    assert fit.coefficients.index[:3] == ("ma1[y, y]", "ma1[y, X1]", "ma1[X1, X1]")
    assert fit.params["ma"][1].tolist() == [[0, 0], [0, 0.1]]
    for params in (fit.params, fit.restrictions):
        again = varma(Y, X, order=(0, 1, 2), c=True, params=params)
        assert_close(again.values, fit.values)
        assert_close(again.loglik, fit.loglik)
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    held = revisions(varma, Y, X, samples=2, hold=True).extrapolation["extrapolated"][-1]
    assert_close(held, varma(Y, X).update(Y[:-1], X).forecast()[0, 0])


@pytest.mark.slow
def test_pruning_finds_the_true_pattern():
    z = simulate(1200)
    pruned = varma(aggregate(z[:, 0], 2), z[:, 1], s=2, order=(0, 1, 3)).prune(0.01)
    assert pruned.coefficients.index == ("ma1[y, y]", "ma1[X1, X1]")
    assert_close(pruned.loglik, varma(aggregate(z[:, 0], 2), z[:, 1], s=2).loglik)


def test_what_totals_cannot_identify_is_named_and_pruned():
    with pytest.warns(errors.IdentificationWarning, match=r"flat in ma1\[y, y\]"):
        fit = varma(np.diff(Y), type="last", order=(0, 0, 1))  # a year apart, its values are independent
    assert np.isnan(fit.coefficients["standard error"]).any()
    assert not len(fit.prune().coefficients)


def test_each_new_quarter_narrows_the_forecast_without_a_refit():
    fit = varma(Y[:-1], X[:-4])
    updates = [fit.update(Y[:-1], X[: 156 + quarters]) for quarters in range(5)]
    assert all(np.array_equal(update.params["ma"], fit.params["ma"]) for update in updates)
    assert (np.diff([update.forecast()[0, 1] for update in updates]) < 0).all()
    assert_close(updates[2].forecast(2), varma(Y[:-1], X[:158], params=fit.params).forecast(2))
    assert_close(fit.forecast()[0, 1] ** 2, aggregate_model(fit).forecast_covariance()["partial"][0, 0])
    assert_close(fit.forecast(3)[2, 1] ** 2, aggregate_model(fit).forecast_covariance(3)["partial"][0, 0])


def test_dated_series_of_different_spans():
    data = macrodata()
    gdp = data["realgdp"].groupby(data.index.asfreq("Y")).sum()["1970":"2005"]
    fit = varma(gdp, data["realinv"]["1965":"2006Q2"], order=(0, 2, 1))
    assert fit.series.to_pandas().index.equals(pd.period_range("1965Q1", "2006Q2", freq="Q"))
    assert fit.update(gdp, data["realinv"]).forecast(2).index == ("2006Q4", "2007Q4")
    with pytest.raises(errors.InputError, match="'realinv' where the new data have 'cpi'"):
        fit.update(gdp, data["cpi"])
    with pytest.raises(errors.InputError, match="the fit has 2 series"):
        fit.update(gdp)
    with pytest.raises(errors.InputError, match="another frequency"):
        fit.update(gdp, data["realinv"].groupby(data.index.asfreq("Y")).sum())


def test_months_of_unequal_length_are_forecast_in_full():
    y = pd.Series(Y[:12], pd.period_range("2023-01", periods=12, freq="M"))
    fit = varma(y, s="D", order=(0, 1, 0), params={"sigma": 1})
    assert fit.forecast(2).index == ("2024-01-31", "2024-02-29")
    assert_close(fit.forecast(2)["forecast"], fit.values[-1] * np.array([31, 29]))
    with pytest.raises(errors.InputError, match="28 to 31 values"):
        aggregate_model(fit)


def test_the_aggregated_model_gives_the_residuals_of_the_aggregated_data():
    fit = varma(Y, X, order=(1, 1, 1), params=PARAMS)
    annual = varma(Y, aggregate(X, 4), s=[4, 4], order=(1, 1, 1), params=PARAMS)
    assert_close(aggregate_model(fit).residuals["y"], annual.residuals, 1e-7)


def test_an_undetectable_model_is_refused():
    seasonal = np.concatenate([np.zeros((3, 2, 2)), [np.eye(2)]])
    with pytest.raises(errors.IdentificationError, match="not detectable.*adjust the indicator for seasonality"):
        varma(Y, X, order=(4, 0, 0), params={"ar": seasonal})
    with pytest.raises(errors.IdentificationError, match="not detectable"):
        varma(Y, X, order=(1, 0, 0), params={"ar": [[-1, 0], [0, np.nan]]})
    with pytest.raises(errors.InputError, match="not stationary"):  # the indicator's own seasons are in view
        varma(Y, X, order=(4, 0, 0), params={"ar": seasonal * [0, 1]})


def test_warnings_of_seasons_and_of_a_missing_mean():
    with pytest.warns(errors.IdentificationWarning, match="X1 looks seasonal.*adjust the indicator"):
        varma(Y + 1e3, X + np.tile([3, -1, 2, -4], 40), order=(0, 1, 0))
    with pytest.warns(errors.IdentificationWarning, match="y lies far from zero; use c=True"):
        varma(Y + 1e4, order=(0, 0, 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": (1, 1)}, "three orders"),
        ({"ma": "upper"}, "ma must be one of"),
        ({"params": {"ma": [0.5]}}, r"shape \(1, 2, 2\)"),
        ({"params": {"ma": 2 * np.eye(2)}}, "not invertible"),
        ({"order": (1, 1, 0), "params": {"ar": np.eye(2)}}, "not stationary"),
        ({"params": {"sigma": [[1, 2], [2, 1]]}}, "covariance matrix"),
        ({"params": {"c_y": 1}}, "parameters are ar, ma, sigma"),
        ({"order": (40, 1, 0)}, "163 free parameters"),
        ({"horizon": 10**9}, "limit"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(errors.InputError, match=message):
        varma(Y, X, **options)


@pytest.mark.slow
def test_the_six_steps(capsys):
    found = runpy.run_path(str(ROOT / "examples" / "six_steps.py"))
    assert found["order"] == (0, 2, 4)
    effects = found["indicator"].coefficients.to_pandas().rename(lambda name: name.removesuffix("_realinv"))
    assert ((effects["estimate"] - found["invented"]).dropna().abs() / effects["standard error"]).max() < 3
    assert np.std(found["investment"] - found["quarters"]["realinv"]) < 0.1 * np.std(
        found["effects"] @ found["invented"]
    )
    assert effects.loc["shift", "estimate"] < -50  # which the adjusted indicator therefore keeps
    assert 0 < len(found["quarterly"].coefficients) < 8
    assert_close(aggregate(found["quarterly"].values, 4), found["gdp"], 1e-10)
    assert found["implied"].diagnostics()["Ljung-Box", "p-value"] > 0.05
    gdp, x = found["gdp"].to_numpy(), found["investment"].to_numpy()
    foretold = [quietly(gdp[:N], x[: 4 * N + 4], method="f", c=1).values[-4:].sum() for N in range(17, 22)]
    assert_close(found["table"].loc["Fernandez", "RMSE of levels"], np.sqrt(np.mean((gdp[17:] - foretold) ** 2)))
    assert np.isfinite(found["table"].to_numpy()).all()
    assert "Boot-Feibes-Lisman" in capsys.readouterr().out
