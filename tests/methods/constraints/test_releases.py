"""What a release needs: frozen history, totals that disagree by rounding, doubts, and a rounded table."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tsdisagg2py import errors, models, tsdisagg2
from tsdisagg2py.models import auto, denton, panel, reconcile

QUARTERS, YEARS = pd.period_range("2020Q1", periods=14, freq="Q"), pd.period_range("2020", "2022", freq="Y")
RULES = ["north = a + b", "total = north + c"]


def accounts(seed=0, scale=1.0):
    random = np.random.default_rng(seed)
    truth = pd.DataFrame(scale * random.uniform(80, 120, (14, 3)) * [2, 3, 5], QUARTERS, ["a", "b", "c"]).round()
    truth = truth.eval("north = a + b").eval("total = north + c")
    y = pd.DataFrame(truth.to_numpy()[:12].reshape(3, 4, 5).sum(axis=1), YEARS, truth.columns)
    return y, truth * random.uniform(0.98, 1.02, truth.shape), truth


def by_year(values):
    return values[:12].reshape(3, 4, -1).sum(axis=1)


def test_frozen_history_against_a_dense_solution():
    y, x, truth = accounts()
    flat, k = x.to_numpy().T.ravel(), np.eye(5)
    V = np.kron(k, 0.7 ** np.abs(np.subtract.outer(*[np.arange(14)] * 2))) * np.sqrt(np.outer(flat, flat))
    years = np.kron(np.eye(3, 4), np.ones(4))[:, :14]
    C = np.vstack(
        [np.kron(k, years), np.kron([[1, 1, 0, -1, 0], [0, 0, 1, 1, -1]], np.eye(14)), np.kron(k, np.eye(6, 14))]
    )
    wanted = np.concatenate([y.to_numpy().T.ravel(), np.zeros(28), truth[:6].to_numpy().T.ravel()])
    expected = flat + V @ C.T @ np.linalg.pinv(C @ V @ C.T, 1e-11) @ (wanted - C @ flat)
    result = reconcile(y, x, RULES, rho=0.7, known=truth[:6].iloc[:, ::-1])
    np.testing.assert_allclose(result.values.T.ravel(), expected, rtol=1e-8)
    np.testing.assert_array_equal(result.round().values[:6], truth[:6])
    floor = truth[["b"]][8:] - 0.1
    assert (reconcile(y, x, RULES, lower=floor)["b"].values[8:] >= floor["b"]).all()


@pytest.mark.parametrize("scale", [1, 1e6])
@pytest.mark.parametrize("tolerance", [2, 50, {"a": 1, "b": 1.5}])
def test_totals_move_as_little_as_they_can(tolerance, scale):
    y, x, _ = accounts(scale=scale)
    y.iloc[1, 0] += 2
    with pytest.raises(errors.InputError, match="off by 2 in 2021Q1 to 2021Q4.*tolerance=2 "):
        reconcile(y, x, RULES)
    result = reconcile(y, x, RULES, tolerance=tolerance)
    moves = by_year(result.values) - y.to_numpy()
    assert np.abs(moves).sum() == pytest.approx(2, abs=1e-8 * scale)
    assert np.abs(moves[[0, 2]]).max() < 1e-8 * scale and "for 2021Q1 to 2021Q4 moved by" in result.summary()
    with pytest.raises(errors.InputError, match="contradict"):
        reconcile(y, x, RULES, tolerance={"c": 5})


def test_doubts_name_the_series_and_the_cause():
    y, x, _ = accounts(scale=10)
    index = x.assign(a=100 * x.a / x.a[:4].mean())
    for totals, given, cause in (
        (None, x.assign(b=x.b.where(x.index < "2021Q3", 0)), "2021Q3 to 2023Q2; 'b' is zero"),
        (None, index, "'a' looks like an index"),
        (y, index, "'a' gives 400 for 2020Q1 to 2020Q4.*index"),
        (y, x.assign(c=x.c / 1000), "'c' .* other units"),
    ):
        with pytest.warns(errors.LargeAdjustmentWarning, match=cause):
            reconcile(totals, given, RULES, lower=0)


def test_a_long_identity_is_named_whole():
    x = pd.DataFrame(1.0, QUARTERS, [f"industry_{j}" for j in range(20)]).assign(total=21.0)
    rule = f"total = {' + '.join(x.columns[:20])}"
    assert rule in reconcile(None, x, rule).summary()
    with pytest.raises(errors.InputError) as caught:
        reconcile(None, x, rule, alterability=0)
    assert rule in str(caught.value)


@pytest.mark.parametrize("decimals", [-1, 0, 2])
@pytest.mark.parametrize("method", [denton, auto, models.regression, lambda y, x: tsdisagg2(y, x, quiet=True)])
def test_rounding_is_the_best_that_adds_up(method, decimals):
    y, x, _ = accounts(1)
    result, digit = method(y.a + 0.123, x.a), 10.0**-decimals
    rounded = pickle.loads(pickle.dumps(result.round(decimals)))
    np.testing.assert_array_equal(rounded.values, rounded.values.round(decimals))
    assert rounded.to_pandas().index.equals(QUARTERS) and "Rounded" in rounded.summary()
    for total, exact, found in zip(
        y.a + 0.123, *(own.values[:12].reshape(3, 4) for own in (result, rounded)), strict=True
    ):
        choices = (np.floor(exact / digit) + np.array(list(product((0, 1), repeat=4)))) * digit
        choices = choices[np.isclose(choices.sum(axis=1), np.round(total, decimals), rtol=1e-12)]
        np.testing.assert_allclose(found, choices[np.abs(choices - exact).sum(axis=1).argmin()])


def test_rounding_keeps_bounds_overlapping_totals_and_averages():
    assert denton([40, 9, 40], lower=1.6).round().values.min() == 2
    with pytest.raises(errors.InputError, match="no rounding to 0 decimals adds up"):
        denton([40, 7, 40], lower=1.6).round()
    months = denton(pd.Series([100.0, 131, 40, 29], ["2020", "2021", "2021Q2", "2020Q1"]), s="M").round().values
    assert [months[:12].sum(), months[12:].sum(), months[15:18].sum(), months[:3].sum()] == [100, 131, 40, 29]
    prices, days = pd.Series([10.4, 12.7, 11.1], YEARS), np.diff(pd.date_range("2020", "2023", freq="MS")).astype(float)
    for weights, w in ((None, np.ones(36)), ("days", days)):
        found = denton(prices, s="M", type="average", weights=weights).round(1).values
        np.testing.assert_allclose(np.average(found.reshape(3, 12), 1, w.reshape(3, 12)).round(1), prices)
    weeks = denton(100 * prices, s="W-SAT", lower=0)
    assert weeks.round().values.sum() == round(weeks.values.sum())


@pytest.mark.parametrize("seed", range(5))
def test_a_rounded_system_adds_up_both_ways(seed):
    y, x, _ = accounts(seed)
    for totals in (y, y[["total", "a"]] + 0.4, None):
        result = reconcile(totals, x, RULES)
        table = result.round().to_pandas()
        assert (table == table.round()).all(axis=None) and np.abs(table - result.values).max(axis=None) < 1.5
        assert table.eval("north == a + b and total == north + c").all()
        for name in () if totals is None else totals:
            np.testing.assert_array_equal(by_year(table[name].to_numpy())[:, 0], totals[name].round())


def test_totals_that_round_apart_are_refused():
    y, x, _ = accounts()
    with pytest.raises(errors.InputError, match="no rounding to 0 decimals adds up: .*202"):
        reconcile(y + [0.4, 0.4, 0, 0.8, 0.8], x, RULES).round()


def test_a_rounded_panel_is_its_rounded_series():
    random = np.random.default_rng(0)
    y, x = random.integers(380, 420, (6, 12)).astype(float), random.uniform(90, 110, (24, 12))
    result = panel(y, x, method="cholette").round()
    np.testing.assert_array_equal(result.values.reshape(6, 4, 12).sum(axis=1), y)
    np.testing.assert_array_equal(result.values[:, 7], result[7].values)
