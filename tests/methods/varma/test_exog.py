"""`varma` with exogenous inputs, and the Ljung-Box matrix, against dense formulas and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import ccf
from support import aggregate, assert_close

from tsdisagg2py import errors
from tsdisagg2py.cli import main
from tsdisagg2py.models import aggregate_model, panel, revisions, varma

n, ALL = 80, 88
RNG, QUARTERS = np.random.default_rng(0), pd.period_range("2000", periods=ALL, freq="Q")
SIGMA, THETA, B = np.array([[2.0, 0.9], [0.9, 1.0]]), [0.5, -0.4], np.array([[12.0, 3], [-8, 1]])
PARAMS = {"ma": [np.diag(THETA)], "sigma": SIGMA}
U = pd.DataFrame({"shift": 1.0 * (QUARTERS >= "2009Q3"), "days": RNG.normal(0, 2, ALL)}, QUARTERS)
SHOCKS = RNG.multivariate_normal([0, 0], SIGMA, ALL)
TRUTH = 500 + np.column_stack([lfilter([1, m], [1, -1], a) for m, a in zip(THETA, SHOCKS.T, strict=True)])
TRUTH += U.to_numpy() @ B.T
Y = pd.Series(aggregate(TRUTH[:n, 0], 4), pd.period_range("2000", periods=20, freq="Y"), name="y")
X = pd.Series(TRUTH[:n, 1], QUARTERS[:n], name="x")


def test_against_dense_gls():
    weights = [lfilter([1, m], [1, -1], np.eye(ALL), axis=0) for m in THETA]
    V = np.block([[SIGMA[i, j] * weights[i] @ weights[j].T for j in (0, 1)] for i in (0, 1)])
    Z = np.kron(np.eye(2), np.column_stack([np.ones(ALL), U]))
    years = np.kron(np.eye(22), np.ones(4))
    C = np.block([[years[:20], np.zeros((20, ALL))], [np.zeros((n, ALL)), np.eye(n, ALL)]])
    data, W = np.append(Y, X), C @ V @ C.T
    covariance = np.linalg.inv(Z.T @ C.T @ np.linalg.solve(W, C @ Z))
    beta, gain = covariance @ Z.T @ C.T @ np.linalg.solve(W, data), np.linalg.solve(W, C @ V).T
    left = Z - gain @ C @ Z
    values, variances = gain @ data + left @ beta, V - gain @ C @ V + left @ covariance @ left.T

    fit = varma(Y, X, exog=U, params=PARAMS, horizon=8)
    assert fit.coefficients.index == ("shift_y", "shift_x", "days_y", "days_x")
    assert_close(fit.coefficients["estimate"], beta[[1, 4, 2, 5]])
    assert_close(fit.coefficients["standard error"] ** 2, covariance.diagonal()[[1, 4, 2, 5]])
    assert_close(fit.series.values.T.ravel(), values)
    assert_close(fit.stderr**2, variances.diagonal()[:ALL])
    forecast = varma(Y, X, exog=U, params=PARAMS).forecast(2)
    assert_close(forecast["forecast"], years[20:] @ values[:ALL])
    assert_close(forecast["standard error"] ** 2, np.diag(years[20:] @ variances[:ALL, :ALL] @ years[20:].T))


@pytest.mark.filterwarnings("ignore:Non-:UserWarning")
@pytest.mark.parametrize("order", [(0, 1, 1), (1, 1, 0)])
def test_one_complete_series_is_statsmodels_arima(order):
    ours, u = varma(X.to_numpy(), s=1, exog=U[:n].to_numpy(), order=order), U[:n].to_numpy()
    theirs = ARIMA(np.diff(X), np.diff(u, axis=0), (order[0], 0, order[2]), trend="n").fit()
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    assert [ours.params["u1_y"], ours.params["u2_y"]] == pytest.approx(theirs.params[:2], abs=2e-3)


def test_the_fit_and_what_follows_from_it():
    fit = varma(Y, X, exog=U, c=True)
    found = fit.coefficients.to_pandas().loc[["shift_y", "days_y", "shift_x", "days_x"]]
    assert (np.abs(found["estimate"] - B.ravel()) < 3 * found["standard error"]).all()
    assert_close(varma(Y, X, exog=U[::-1], c=True, params=fit.params).values, fit.values)
    assert_close(fit.update(Y, X, exog=U.to_numpy()).values, fit.values)
    assert "days_y" in fit.prune().coefficients.index
    short = varma(Y[:-1], X, exog=U, c=True)
    assert_close(revisions(varma, Y, X, samples=1, exog=U, c=True).estimates[:, 0], short.values)
    assert_close(panel(Y.to_frame(), X, method="varma", exog=U, c=True).values[:, 0], fit.values)


def test_dates_place_exog():
    late = varma(Y[3:], X[12:], exog=U, params=PARAMS)
    assert_close(late.values, varma(Y[3:].tolist(), X[12:].tolist(), exog=U[12:].to_numpy(), params=PARAMS).values)


def test_inputs_aggregate_as_the_paper_says():
    """Note to its Table 2.a: a sum's coefficient is the quarterly one, and an average's four times that."""
    fit = varma(Y, X, exog=U, params=PARAMS)
    effects = fit.coefficients["estimate"].reshape(2, 2).T
    assert_close(aggregate_model(fit).beta, effects)
    assert_close(aggregate_model(fit, input_type="average").beta, 4 * effects)
    assert "shift" in aggregate_model(fit).summary()


def test_seasonal_dummies_for_the_indicator_alone():
    dummies = pd.get_dummies(QUARTERS.quarter, prefix="q", drop_first=True, dtype=float).set_axis(QUARTERS)
    seasonal = X + np.tile([30, -20, 5, -15], 20)
    with pytest.raises(errors.IdentificationError, match="q_2_y.* fix its coefficient in params"):
        varma(Y, seasonal, exog=dummies)
    fit = varma(Y, seasonal, exog=U.join(dummies), params={f"{name}_y": 0 for name in dummies})
    assert fit.params["q_2_x"] == pytest.approx(-50, abs=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: varma(Y, X, exog=U[:70]), "no value for 2017Q3"),
        (lambda: varma(Y, X, exog=U[1:]), "no value for 2000Q1"),
        (lambda: varma(Y, X, exog=U.drop(QUARTERS[9])), "2002Q2"),
        (lambda: varma(Y, X, exog=U.mask(U > 99).assign(a=[np.nan] * ALL)), "no value for 2000Q1"),
        (lambda: varma(Y, X, exog=U[:n], horizon=1), "no value for 2020Q1"),
        (lambda: varma(Y, X, exog=Y), "give it in those"),
        (lambda: varma(Y.tolist(), X.tolist(), exog=U), "exog has dates"),
        (lambda: varma(Y, X, exog=np.ones(n)), "collinear"),
        (lambda: varma(Y, X, exog=X), "fits x exactly"),
        (lambda: varma(Y, X, exog=U[:n], params=PARAMS).forecast(), "exog ends in 2019Q4"),
        (lambda: varma(Y, X, exog=U, params=PARAMS).update(Y, X), "so pass exog"),
        (lambda: varma(Y, X, exog=U, params=PARAMS).update(Y, X, exog=U[["days", "shift"]]), "exog has days, shift"),
        (lambda: varma(Y, X, params=PARAMS).update(Y, X, exog=U), "has no exog"),
    ],
)
def test_errors(call, message):
    with pytest.raises(errors.InputError, match=message):
        call()


def test_the_command_line(scratch):
    for name, table in (("y", Y), ("x", X), ("u", U)):
        table.to_csv(f"{name}.csv")
    flags = ["y.csv", "x.csv", "--method", "varma", "--exog", "u.csv", "--horizon", "4", "-o"]
    assert main([*flags, "out.csv"]) == 0
    assert_close(pd.read_csv("out.csv")["y"], varma(Y, X, exog=U, horizon=4).values)
    assert main([*flags, "u.csv"]) == 2


def test_the_ljung_box_matrix():
    def statistics(r, lags):
        """statsmodels removes the mean, which the mirror image makes zero."""
        mirrored, N = np.vstack([r, np.zeros((lags, 2)), -r]), len(r)
        k = np.arange(1, lags + 1)
        return [[N * (N + 2) * (ccf(a, b, False)[k] ** 2 / (N - k)).sum() for b in mirrored.T] for a in mirrored.T]

    implied = aggregate_model(varma(Y, X, exog=U, params=PARAMS))
    assert_close(implied.ljung_box(5), statistics(implied.residuals[1:], 5))
    annual = varma(Y, X.groupby(QUARTERS[:n].asfreq("Y")).sum(), order=(0, 1, 0))
    assert annual.ljung_box(5)["x", "x"] == pytest.approx(annual.diagnostics(5, "x")["Ljung-Box", "statistic"])


def test_the_ljung_box_matrix_finds_a_lead_across_frequencies():
    a = np.random.default_rng(0).normal(size=(404, 2))
    leading, following = a[4:, 1].cumsum(), (a[4:, 0] + a[:-4, 1]).cumsum()
    found = varma(aggregate(following, 4), leading, order=(0, 1, 0)).ljung_box(3)
    assert found["y", "X1"] > 16.3 > max(found["X1", "y"], found["X1", "X1"])  # the 0.1% point of χ²(3)
