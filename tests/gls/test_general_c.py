"""Gaps, backcasts, unequal periods and standard errors, against dense formulas written here."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import METHODS, TYPES, aggregate, assert_close, quietly, sample

from tsdisagg2py import errors
from tsdisagg2py.gls import fit, recursive


def dense(method, rho, Y, X, C):
    """The estimate, its variance and the ML objective."""
    n = len(X)
    A, D = np.eye(n) - rho * np.eye(n, k=-1), np.eye(n) - np.eye(n, k=-1)
    if method.startswith("cl"):
        A[0, 0] = np.sqrt(1 - rho**2)
    root = np.linalg.inv(A if method.startswith("cl") else A @ D)
    omega, Z = root @ root.T, C @ X
    W = C @ omega @ C.T
    V = np.linalg.inv(Z.T @ np.linalg.solve(W, Z))
    beta = V @ Z.T @ np.linalg.solve(W, Y)
    e, G = Y - Z @ beta, np.linalg.solve(W, C @ omega).T
    q, left = e @ np.linalg.solve(W, e), X - G @ Z
    variance = q / (len(Y) - len(beta)) * np.diag(omega - G @ C @ omega + left @ V @ left.T)
    return X @ beta + G @ e, variance, -np.linalg.slogdet(W)[1] - len(Y) * np.log(q)


def by_date(low, high, type):
    rows = []
    for period in low:
        inside = np.flatnonzero((high >= period.start_time) & (high <= period.end_time))
        row = np.zeros(len(high))
        row[{"first": inside[0], "last": inside[-1]}.get(type, inside)] = 1 / len(inside) if type == "average" else 1
        rows.append(row)
    return np.array(rows)


SHAPES = {
    "even": ("Y", pd.date_range("2000", periods=34, freq="QS"), []),
    "gaps": ("Y", pd.date_range("2000", periods=32, freq="QS"), [0, 3, 4, 7]),
    "backcast": ("Q", pd.date_range("1999-08", periods=31, freq="MS"), [2]),
    "days": ("M", pd.date_range("1999-12-29", "2000-09-03"), []),
    "business days": ("M", pd.bdate_range("2000-01-01", "2000-08-31"), [5]),
}


@pytest.mark.parametrize("ordinary_size", [0, 400])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", METHODS[:4])
def test_fit_and_variance_equal_the_dense_formulas(method, type, shape, ordinary_size, monkeypatch):
    monkeypatch.setattr(fit, "ORDINARY_SIZE", ordinary_size)
    monkeypatch.setattr(recursive, "BLOCK", 3)
    frequency, high, gaps = SHAPES[shape]
    low, rng = pd.period_range("2000-01", periods=8, freq=frequency), np.random.default_rng(1)
    C, x = by_date(low, high, type), 50 + rng.normal(size=len(high))
    y = C @ (2 * x + rng.normal(size=len(x)).cumsum())
    y[gaps] = np.nan
    res = quietly(pd.Series(y, low), pd.Series(x, high), method=method, type=type, c=1, ML=1, neg=len(gaps) % 2)

    seen, X = ~np.isnan(y), np.column_stack([np.ones(len(x)), x])
    assert_close(res.C, C[seen], 1e-15)
    values, variance, _ = dense(method, res.RHO, y[seen], X, C[seen])
    assert_close(res.values, values)
    assert_close(res.stderr**2, variance, 1e-7)
    for rho, value in res.get("OBJECTIVE_FUNCTION", np.empty((0, 2)))[::27]:
        assert value == pytest.approx(dense(method, rho, y[seen], X, C[seen])[2], abs=1e-6)


@pytest.mark.parametrize("method", ["bfl1", "bfl2"])
def test_smoothing_methods_bridge_gaps(method, monkeypatch):
    monkeypatch.setattr(fit, "ORDINARY_SIZE", 0)
    y = np.array([np.nan, 40, 44, np.nan, 47, 55, 54, np.nan])
    res, seen = quietly(y, method=method), ~np.isnan(y)
    X = np.vander(np.arange(32.0), 1 + (method == "bfl2"))
    values, variance, _ = dense("l", res.RHO, y[seen], X, np.kron(np.eye(8), np.ones(4))[seen])
    assert_close(res.values, values)
    assert_close(res.stderr**2, variance)


def test_a_long_series_with_gaps_keeps_its_totals():
    y = sample(4000)[0]
    y[5::7] = y[2000:2100] = np.nan
    res = quietly(y, method="bfl2")
    np.testing.assert_allclose(aggregate(res.values, 4)[~np.isnan(y)], y[~np.isnan(y)], rtol=1e-12)
    # Far from the ends and the long gap, the variance repeats with the gaps.
    assert_close(res.stderr[12_000:12_028], res.stderr[4020:4048])


def test_an_observed_stock_has_no_error():
    y, x = sample(type="last")
    stderr = quietly(y, x, method="l", type="last").stderr.reshape(-1, 4)
    assert not stderr[:, 3].any()
    assert stderr[:, :3].all()


@pytest.mark.parametrize(("method", "N", "searched"), [("cl2", 6, False), ("f", 6, False), ("cl2", 40, True)])
@pytest.mark.slow
def test_bands_cover_95_percent(method, N, searched):
    rng, n, hits = np.random.default_rng(0), 4 * N + 4, []
    for _ in range(600):
        x, u = 100 + rng.normal(size=n).cumsum(), rng.normal(size=n)
        rho = 0.8 if method == "cl2" else 1.0
        u[0] /= 0.6 if method == "cl2" else 1.0
        for t in range(1, n):
            u[t] += rho * u[t - 1]
        truth = 10 + 2 * x + u
        fixed = {"rho": rho} if method == "cl2" and not searched else {}
        band = quietly(aggregate(truth[:-4], 4), x, method=method, c=1, ML=1, **fixed).conf_int()
        hits.append((band["lower"] <= truth) & (truth <= band["upper"]))
    assert np.mean(hits) == pytest.approx(0.95, abs=0.012)


def test_the_level_of_a_band():
    res = quietly(*sample(), method="f")
    assert_close(res.conf_int(0.8)["upper"], res.values + stats.t.ppf(0.9, 10) * res.stderr, 1e-12)
    with pytest.raises(errors.InputError, match="between 0 and 1"):
        res.conf_int(95)
