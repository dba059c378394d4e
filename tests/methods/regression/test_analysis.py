"""Disturbances, recursive estimates and a residual's own matrices, against dense formulas and statsmodels."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.recursive_ls import RecursiveLS
from statsmodels.tsa.statespace.structural import UnobservedComponents
from support import TYPES, aggregate, assert_close, sample

from tsdisagg2py import errors
from tsdisagg2py.cli import main
from tsdisagg2py.models import aggregate_model, regression, revisions

Y, X = sample(14, extra=3)
n, PAST = len(X), 200
MODELS = {  # keywords; the AR and MA polynomials; the differences
    "ar1": ({"params": {"rho": 0.7}}, [1, -0.7], [1], 0),
    "wn": ({}, [1], [1], 0),
    "rw": ({}, [1], [1], 1),
    "rwar1": ({"params": {"rho": 0.5}}, [1, -0.5], [1], 1),
    "ima22": ({"params": {"ma": [-0.5, 0.2]}}, [1], [1, -0.5, 0.2], 2),
}


def dense(name, type):
    """C, the regressors with the starting values first, and the residual's weights on all shocks since long ago."""
    _, ar, ma, d = MODELS[name]
    weights = lfilter(ma, ar, np.eye(PAST + n), axis=0)[PAST:]
    for _ in range(d):
        weights = weights.cumsum(axis=0)
    C = np.array([aggregate(row, 4, type) for row in np.eye(n)]).T
    return C, np.column_stack([np.vander(np.arange(n), max(d, 1)), X]), weights


def gls(y, Z, W):
    information = Z.T @ np.linalg.solve(W, Z)
    return np.linalg.solve(information, Z.T @ np.linalg.solve(W, y)), np.linalg.inv(information)


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("name", MODELS)
def test_disturbances(name, type):
    y, seen = sample(14, type=type, extra=3)[0], np.arange(14) != 5
    fit = regression(np.where(seen, y, np.nan), X, type=type, residuals=name, **MODELS[name][0])
    C, Z, weights = dense(name, type)
    G, Z = C[seen] @ weights, C[seen] @ Z
    inverse = np.linalg.inv(G @ G.T)
    M = inverse - inverse @ Z @ gls(y[seen], Z, G @ G.T)[1] @ Z.T @ inverse
    estimates, variances = (G.T @ M @ y[seen])[PAST:], np.diag(G.T @ M @ G)[PAST:]
    assert_close(fit.disturbances["estimate"], estimates, 1e-6)
    informed = variances > 1e-9
    expected = estimates[informed] / np.sqrt(fit.params["sigma2"] * variances[informed])
    assert_close(fit.disturbances["standardised"][informed], expected, 1e-6)
    assert np.isnan(fit.disturbances["standardised"][~informed]).all()


def test_disturbances_are_those_of_statsmodels_for_a_stock():
    y = np.random.default_rng(0).normal(size=20).cumsum()
    high = np.column_stack([np.full((20, 3), np.nan), y]).ravel()
    theirs = UnobservedComponents(high, "rwalk", use_exact_diffuse=True).smooth([1.0]).smoothed_state_disturbance[0]
    assert_close(regression(y, type="last", residuals="rw").disturbances["estimate"][1:], theirs[:-1])


def test_a_break_stands_out_under_its_date():
    rng, quarters = np.random.default_rng(0), pd.period_range("1990", periods=120, freq="Q")
    high = pd.Series(500 + rng.normal(size=120).cumsum() + 25 * (quarters >= "2005Q1"), quarters)
    table = regression(high.groupby(quarters.asfreq("Y")).sum(), residuals="rw").disturbances.to_pandas()
    assert str(table["standardised"].idxmax()) == "2005Q1"
    assert table["standardised"].max() > 4


@pytest.mark.parametrize("name", MODELS)
def test_recursive_estimates(name):
    fit = regression(Y, X, residuals=name, **MODELS[name][0])
    C, Z, weights = dense(name, "sum")
    Z, W, k = C @ Z, C @ weights @ weights.T @ C.T, len(fit.coefficients)
    first = Z.shape[1]
    assert fit.recursive_coefficients.columns == fit.coefficients.index
    assert np.isnan(fit.recursive_coefficients[: first - 1]).all()
    assert np.isnan(fit.recursive_residuals[:first]).all()
    for N in range(first, 15):
        beta, covariance = gls(Y[:N], Z[:N], W[:N, :N])
        assert_close(fit.recursive_coefficients[N - 1], beta[-k:], 1e-6)
        if N < 14:
            gain = np.linalg.solve(W[:N, :N], W[:N, N])
            row = Z[N] - gain @ Z[:N]
            variance = fit.params["sigma2"] * (W[N, N] - gain @ W[:N, N] + row @ covariance @ row)
            error = Y[N] - gain @ Y[:N] - row @ beta
            assert fit.recursive_residuals[N] == pytest.approx(error / np.sqrt(variance), abs=1e-6)


def test_recursive_estimates_are_those_of_statsmodels_under_white_noise():
    fit = regression(Y, X - 100, residuals="wn")
    theirs = RecursiveLS(Y, np.column_stack([np.full(14, 4), *(aggregate(x - 100, 4) for x in X.T)])).fit()
    assert_close(fit.recursive_coefficients[2:], theirs.recursive_coefficients.filtered.T[2:], 1e-7)
    assert_close(fit.recursive_residuals[3:] * np.sqrt(4 * fit.params["sigma2"]), theirs.resid_recursive[3:], 1e-7)


def test_a_late_dummy_leaves_the_other_coefficients_identified():
    step = np.arange(n) >= 40
    found = regression(Y, np.column_stack([X[:, 0], 1e9 * step]), residuals="rw").recursive_coefficients
    assert np.isnan(found["X2"]).tolist() == [True] * 10 + [False] * 4
    assert found[6, "X1"] == pytest.approx(regression(Y[:7], X[:28, 0], residuals="rw").params["X1"])
    assert regression(Y, residuals="rw").recursive_coefficients.shape == (14, 0)


@pytest.mark.parametrize("start", ["diffuse", "zero"])
@pytest.mark.parametrize(
    ("matrices", "same"),
    [
        ({"T": 0.7, "Z": 1, "Q": 1}, {"residuals": "ar1", "params": {"rho": 0.7}}),
        ({"T": [[1]], "Z": [1], "Q": [[1]]}, {"residuals": "rw"}),
        (
            {"T": [[1.5, -0.5], [1, 0]], "Z": [1, 0], "R": [1, 0], "Q": 1},
            {"residuals": "rwar1", "params": {"rho": 0.5}},
        ),
        ({"T": [[2, -1], [1, 0]], "Z": [[1, 0]], "Q": np.diag([1, 0])}, {"residuals": "rw2"}),
        ({"T": [[3, -3, 1], [1, 0, 0], [0, 1, 0]], "Z": [1, 0, 0], "R": [1, 0, 0], "Q": 1}, {"residuals": (0, 3, 0)}),
        ({"T": [[0, 1], [0, 0]], "Z": [1, 0], "R": [1, 0.4], "Q": 1}, {"residuals": (0, 0, 1), "params": {"ma": 0.4}}),
    ],
)
def test_matrices_of_a_named_model_give_its_fit(matrices, same, start):
    ours, named = regression(Y, X, residuals=matrices, start=start), regression(Y, X, start=start, **same)
    for field in ("values", "stderr", "coefficients", "disturbances"):
        assert_close(np.asarray(getattr(ours, field)), getattr(named, field), 1e-6)


def test_a_slopes_shock_counts_when_it_reaches_the_series():
    smooth = {"T": [[1, 1], [0, 1]], "Z": [1, 0], "Q": np.diag([0, 1])}
    assert_close(regression(Y, X, residuals=smooth).disturbances, regression(Y, X, residuals="rw2").disturbances)


@pytest.mark.parametrize("start", [{}, {"P": np.diag([0, 2 / 0.36]), "A": [1, 0]}])
def test_a_random_walk_plus_an_ar1_plus_noise(start):
    matrices = {"T": np.diag([1, 0.8]), "Z": [1, 1], "Q": np.diag([0.3, 2]), "H": 0.5} | start
    fit = regression(Y, X, residuals=matrices, params={"sigma2": 1})
    t = np.arange(n)
    V = 0.3 * np.minimum.outer(t, t) + 2 / 0.36 * toeplitz(0.8**t) + 0.5 * np.eye(n)
    C, Z, _ = dense("rw", "sum")
    W = C @ V @ C.T
    beta, covariance = gls(Y, C @ Z, W)
    gain = np.linalg.solve(W, C @ V).T
    left = Z - gain @ C @ Z
    assert_close(fit.values, Z @ beta + gain @ (Y - C @ Z @ beta))
    assert_close(fit.stderr**2, np.diag(V - gain @ C @ V + left @ covariance @ left.T))
    assert aggregate_model(fit).ar.ravel() == pytest.approx(np.convolve([1, -1], [1, -(0.8**4)]))
    assert_close(revisions(regression, Y, X, samples=1, residuals=matrices, hold=True).estimates[:, -1], fit.values)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"transition": 1}, "needs T, Z and Q"),
        ({"T": [1, 0], "Z": 1, "Q": 1}, "must be square"),
        ({"T": np.eye(2), "Z": 1, "Q": np.eye(2)}, "one row of 2 numbers"),
        ({"T": 1, "Z": 1, "Q": -1}, "covariance matrix"),
        ({"T": 1, "Z": 1, "Q": 1, "A": [1, 0]}, "a row for each of the 1 states"),
        ({"T": 1.1, "Z": 1, "Q": 1}, "explodes"),
        ({"T": np.nan, "Z": 1, "Q": 1}, "must be finite"),
        ({"T": np.eye(300), "Z": 1, "Q": 1}, "the limit is 200 states"),
        ({"T": 0.5, "Z": 0, "Q": 1}, "without noise"),
        ({"T": -1, "Z": 1, "Q": 1}, "cannot tell the model's starting values"),
    ],
)
def test_bad_matrices(matrices, message):
    with pytest.raises(errors.DisaggregationError, match=message):
        regression(Y, X, residuals=matrices)


def test_matrices_on_the_command_line(scratch, capsys):
    tables = []
    for residuals in ("rw", json.dumps({"T": 1, "Z": 1, "Q": 1})):
        files = ["examples/annual.csv", "examples/quarterly.csv"]
        assert main([*files, "--method", "regression", "--residuals", residuals, "-o", "out.csv"]) == 0
        tables.append(pd.read_csv("out.csv")["Y"])
    assert_close(*tables)
