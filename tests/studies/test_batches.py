"""A series' numbers do not depend on its batch, or on what was computed before it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import aggregate, assert_close, quietly

from tsdisagg2py import errors, models
from tsdisagg2py.caches import SmallCache
from tsdisagg2py.warning import collecting, warn


def tables(s, type, k=1, count=24, N=12):
    random, n = np.random.default_rng(s), N * s + 2
    seasons = np.resize(random.normal(0, 4, (4 if s == 4 else 12, count * k)), (n, count * k)) * (
        np.arange(count * k) % 2
    )
    x = (100 + seasons + 2 * random.normal(size=(n, count * k)).cumsum(axis=0)).reshape(n, count, k)
    truth = 2 * x.sum(axis=2) + random.normal(size=(n, count)).cumsum(axis=0)
    truth[:, 5] -= truth[:, 5].mean()
    x[::s, 7], x[:, 9] = 0.0, x[:, 9] - 100
    return np.column_stack([aggregate(own[: N * s], s, type) for own in truth.T]), x


@pytest.mark.parametrize(
    ("s", "type", "k"), [(4, "sum", 1), (3, "average", 1), (4, "last", 1), (12, "sum", 0), (4, "sum", 2)]
)
@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        ("auto", {}),
        ("denton", {}),
        ("denton", {"order": 2, "proportional": 0}),
        ("cholette", {}),
        ("cholette", {"lower": 190.5}),
        ("grp", {}),
    ],
)
def test_a_batch_gives_what_each_call_gives(method, keywords, s, type, k):
    y, x = tables(s, type, max(k, 1))
    x, keywords = x[:, :, : k if method == "auto" else min(k, 1)], keywords | {"s": s, "type": type}
    with collecting():
        result = models.panel(y, {j: x[:, j] for j in range(24)} if k else None, method=method, **keywords)
    result = pickle.loads(pickle.dumps(result))
    assert sum(len(batch.positions) for batch in result._batches) > (0 if "lower" in keywords else 12)
    for j, outcome in result.status.items():
        if outcome.status != "error":
            with collecting() as warnings:
                own = getattr(models, method)(y[:, j], x[:, j] if k else None, **keywords)
                np.testing.assert_array_equal(result[j].values, result.values[:, j])
            assert_close(result.values[:, j], own.values, 1e-9)
            assert outcome.message == "; ".join(map(str, warnings))
            if method == "auto":
                assert_close(result.stderr[:, j], own.stderr, 1e-7)


@pytest.mark.parametrize("method", ["cl2", "l"])
def test_the_standard_errors_of_weeks_against_dense_matrices(method):
    y = pd.Series([310.0, 300, 350, 330, 380], pd.period_range("2021-01", periods=5, freq="M"))
    fit = quietly(y, s="W-SAT", method=method, c=1, rho=0.8)
    omega, C, X = fit.daily.omega, fit.daily.C, np.ones((len(fit.daily.values), 1))
    gain, G = omega @ C.T @ np.linalg.inv(fit.daily.W), np.kron(np.eye(len(fit.values)), np.ones(7))
    rest = X - gain @ C @ X
    V = omega - gain @ C @ omega + rest @ np.linalg.inv(X.T @ C.T @ np.linalg.solve(fit.daily.W, C @ X)) @ rest.T
    assert_close(fit.stderr, fit.SIGMA_GLS * np.sqrt(np.diag(G @ V @ G.T)), 1e-8)
    assert (fit.conf_int()["upper"] > fit.values).all()


def test_the_bands_of_weeks_from_auto_cover():
    days, covered = pd.period_range("2021-01-03", periods=7 * 104, freq="D"), []
    for seed in range(8):
        truth = pd.Series(100 + np.random.default_rng(seed).normal(size=len(days)).cumsum(), days)
        y = truth.groupby(days.asfreq("M")).sum()[1:]
        bands = models.auto(y, s="W-SAT").conf_int(0.9).to_pandas()
        weeks = truth.groupby(days.asfreq("W-SAT")).sum()[bands.index]
        covered.append(weeks.between(bands["lower"], bands["upper"]).mean())
    assert 0.75 < np.mean(covered) < 0.98


def test_a_cache_repeats_its_warnings_and_forgets_the_oldest():
    cache, calls = SmallCache(2), []
    for key in (1, 1, 2, 3, 1, []):
        with pytest.warns(errors.DateWarning):
            cache.get(key, lambda key=key: calls.append(key) or warn("doubt", errors.DateWarning))
    assert calls == [1, 2, 3, 1, []]


def test_calls_on_the_same_dates_share_nothing_else():
    y, x = tables(4, "sum")
    years, quarters = pd.period_range("2000", periods=12, freq="Y"), pd.period_range("2000", periods=50, freq="Q")
    calls = [
        (j, type, method, neg)
        for j in (0, 1)
        for type in ("sum", "average")
        for method in ("cl2", "l")
        for neg in (0, 1)
    ]
    forwards, backwards = (
        [
            quietly(
                pd.Series(y[:, j], years + shift),
                pd.Series(x[:, j, 0], quarters + 4 * shift),
                type=type,
                method=method,
                neg=neg,
            ).values
            for shift, (j, type, method, neg) in order
        ]
        for order in ([(0, call) for call in calls], list(enumerate(calls, start=1))[::-1])
    )
    np.testing.assert_array_equal(forwards, backwards[::-1])
