"""Totals that overlap, weights, bounds by period and settings by name, against dense solutions written here."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

from tsdisagg2py import errors, models, read, tsdisagg2
from tsdisagg2py.cli import main
from tsdisagg2py.models import auto, cholette, denton, panel

MONTHS = pd.period_range("2015-01", periods=66, freq="M")
SPANS = {
    "years and quarters": [(a, a + 12) for a in range(0, 60, 12)] + [(12, 15), (15, 18), (57, 60), (60, 63)],
    "redundant": [(a, a + 12) for a in range(0, 60, 12)] + [(a, a + 3) for a in range(12, 24, 3)] + [(0, 60)],
    "moving annual": [(a, a + 12) for a in range(50)],
    "rolling three months": [(a, a + 3) for a in range(2, 60)],
    "three years, every year": [(a, a + 36) for a in (0, 12, 24)],
}


def series(seed=0):
    random = np.random.default_rng(seed)
    x = 100 + 10 * np.sin(np.arange(66)) + random.normal(size=66).cumsum()
    return pd.Series(x, MONTHS), 2 * x * np.exp(0.02 * random.normal(size=66).cumsum())


def totals(spans, truth, weights=None):
    C = np.array([[a <= t < b for t in range(66)] for a, b in spans], float)
    C = C if weights is None else C * weights / (C @ weights)[:, None]
    starts, stops = zip(*spans, strict=True)
    table = {"start": MONTHS[list(starts)].start_time, "end": MONTHS[np.array(stops) - 1].end_time.normalize()}
    return pd.DataFrame(table | {"value": C @ truth}), C


def least(R, centre, C, Y, lower=None):
    """Minimise |R(v − centre)| subject to Cv = Y and v ≥ lower, in the null space of C, by Lawson and Hanson."""
    from scipy.linalg import null_space

    start, N = np.linalg.lstsq(C, Y, rcond=1e-12)[0], null_space(C, 1e-12)
    Q, U = np.linalg.qr(R @ N)
    free = start + N @ np.linalg.solve(U, Q.T @ R @ (centre - start))
    if lower is None:
        return free
    rows, K = np.isfinite(lower), N @ np.linalg.inv(U)
    E = np.vstack([K[rows].T, (lower - free)[rows]])
    rest = E @ nnls(E, np.eye(len(E))[-1], maxiter=10_000)[0] - np.eye(len(E))[-1]
    return free - K @ rest[:-1] / rest[-1]


def by_denton(x, order=1):
    return np.diff(np.eye(66), order, axis=0) / x.to_numpy(), x.to_numpy()


def by_cholette(x, rho):
    covariance = rho ** np.abs(np.subtract.outer(*[np.arange(66)] * 2)) * np.outer(x, x)
    return np.linalg.inv(np.linalg.cholesky(covariance)), x.to_numpy()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", SPANS)
def test_totals_that_overlap(name, weighted):
    x, truth = series()
    weights = MONTHS.days_in_month.to_numpy(float) if weighted else None
    y, C = totals(SPANS[name], truth, weights)
    keywords, Y = {"type": "average", "weights": "days"} if weighted else {}, y["value"].to_numpy()
    for order in (1, 2):
        found = denton(y[::-1], x, order=order, **keywords).values
        np.testing.assert_allclose(found, least(*by_denton(x, order), C, Y), rtol=1e-8)
    found = cholette(y, x, rho=0.8, bias=None, **keywords).values
    np.testing.assert_allclose(found, least(*by_cholette(x, 0.8), C, Y), rtol=1e-8)
    for result in (auto(y, x, **keywords), auto(y, s="M", **keywords)):
        np.testing.assert_allclose(
            C
            @ result.to_pandas()
            .set_axis(pd.PeriodIndex(result.to_pandas().index, freq="M"))
            .reindex(MONTHS, fill_value=0),
            Y,
            rtol=1e-10,
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["plain", *SPANS])
def test_bounds_by_period_and_known_values(name, seed):
    x, truth = series(seed)
    y, C = totals(SPANS.get(name, SPANS["redundant"][:5]), truth)
    lower = np.where(np.random.default_rng(seed).random(66) < 0.6, truth - 0.2, -np.inf)
    kept = [3, 12, 13, 14]
    known, lower[kept] = pd.Series(truth, MONTHS).iloc[kept], -np.inf
    expected = least(*by_denton(x), np.vstack([C, np.eye(66)[kept]]), np.append(y["value"], known), lower)
    found = denton(y, x, known=known, lower=pd.Series(lower, MONTHS)[np.isfinite(lower)]).values
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert (auto(y, x, known=known, lower=lower).values >= lower).all()


@pytest.mark.parametrize("seed", range(6))
def test_moving_sums_of_days_that_are_mostly_dry(seed):
    random, days = np.random.default_rng(seed), pd.date_range("2020", periods=400)
    sums = np.convolve(random.gamma(0.3, 5, 400) * (random.random(400) < 0.7), np.ones(7), "valid")
    y = pd.DataFrame({"start": days[:-6], "end": days[6:], "rain": sums})
    for found in (auto(y).values, denton(y, lower=0).values):
        assert found.min() >= 0
        np.testing.assert_allclose(np.convolve(found, np.ones(7), "valid"), sums, atol=1e-9)


def test_the_general_route_equals_the_fast_one():
    x, truth = series()
    plain, redundant = (totals(SPANS["redundant"][:5] + more, truth)[0] for more in ([], [(0, 24), (12, 60)]))
    for method in (denton, cholette, auto):
        np.testing.assert_allclose(method(redundant, x).values, method(plain, x).values, rtol=1e-10)


def test_each_way_to_write_overlapping_periods(tmp_path):
    labels, values = ["2020", "2021", "2022", "2021Q1", "2022Q4"], [100.0, 120, 130, 20, 40]
    periods = [pd.Period(label) for label in labels]
    intervals = pd.IntervalIndex.from_tuples([(p.start_time, (p + 1).start_time) for p in periods], closed="left")
    pd.DataFrame({"period": labels, "value": values}).to_csv(tmp_path / "y.csv", index=False)
    forms = [pd.Series(values, index) for index in (labels, periods, intervals)] + [read(tmp_path / "y.csv")]
    for y in forms:
        found = denton(y).values
        np.testing.assert_allclose([*found.reshape(3, 4).sum(axis=1), found[4], found[11]], values)
    for method in (tsdisagg2, models.grp, models.regression, models.sutse):
        with pytest.raises(errors.InputError, match="denton, cholette and auto"):
            method(forms[1], pd.Series(np.arange(1.0, 13), pd.period_range("2020Q1", periods=12, freq="Q")))
    with pytest.warns(errors.FileReadingWarning, match="left out"):
        models.grp(forms[3], s="Q")


def test_a_contradiction_gives_its_periods_and_its_size():
    x, truth = series()
    y = totals(SPANS["redundant"][:-1], truth)[0]
    y.loc[1, "value"] += 2
    with pytest.raises(errors.InputError, match=r"off by 2, since the values for .*2016-01 to 2016-12"):
        denton(y, x)
    assert cholette(y, x, y_alterability=y.assign(value=[0, 1] + [0] * 7)).values[12:24].sum() == pytest.approx(
        truth[12:24].sum()
    )
    with pytest.raises(errors.InputError, match="no series within lower and upper"):
        denton(pd.Series([100.0, 60, 100], ["2020", "2020Q1", "2021"]), lower=20)


def test_weights_by_volume():
    x, truth = series()
    volume = np.random.default_rng(1).integers(0, 9, 66).astype(float)
    y, C = totals(SPANS["redundant"][:5], truth, volume)
    found = denton(y, x, type="average", weights=pd.Series(volume, MONTHS)[:60]).values
    np.testing.assert_allclose(found, least(*by_denton(x), C, y["value"]), rtol=1e-8)
    for keywords, cause in (
        ({"weights": volume}, "type='average'"),
        ({"weights": -volume, "type": "average"}, "negative"),
        ({"weights": 0 * volume, "type": "average"}, "all zero in 2015-01 to 2015-12"),
        ({"weights": pd.Series(volume, MONTHS)[2:], "type": "average"}, "no value for 2015-01"),
    ):
        with pytest.raises(errors.InputError, match=cause):
            denton(y, x, **keywords)


def test_one_periods_shares_are_told_how_to_repeat():
    with pytest.raises(errors.InputError, match=r"numpy.tile\(shares, 3\)"):
        denton([10, 20, 30], [0.1, 0.2, 0.3, 0.4])


QUARTERS = pd.period_range("2020Q1", periods=12, freq="Q")
X = pd.DataFrame(np.random.default_rng(2).uniform(20, 30, (12, 3)), QUARTERS, ["a", "b", "c"])
Y = pd.DataFrame(
    [[101.0, 99, 98], [108, 104, 101], [111, 103, 109]], pd.period_range("2020", "2022", freq="Y"), X.columns
)


@pytest.mark.parametrize("keyword", ["alterability", "y_alterability", "known", "lower", "upper", "weights"])
def test_a_table_is_matched_by_name(keyword):
    table = {"y_alterability": Y / 50, "known": X[:2], "lower": X - 2, "upper": X + 6}.get(keyword, X / 9)[["c", "a"]]
    shared = {"type": "average"} if keyword == "weights" else {}
    for given in (table, dict(table.items())):
        result = panel(Y, X, method="cholette", **shared, **{keyword: given})
        for name in Y:
            own = cholette(Y[name], X[name], **shared, **{keyword: table.get(name)} if name in table else {})
            np.testing.assert_array_equal(result[name].values, own.values)
    np.testing.assert_array_equal(cholette(Y["c"], X["c"], **shared, **{keyword: table}).values, result["c"].values)
    with pytest.raises(errors.InputError, match="none is named 'b'"):
        cholette(Y["b"], X["b"], **shared, **{keyword: table})
    with pytest.raises(errors.InputError, match="'d', which is not a series"):
        panel(Y, X, method="cholette", **shared, **{keyword: table.rename(columns={"a": "d"})})


def test_methods_and_keywords_by_name(tmp_path):
    result = panel(
        Y, X, method={"a": "cholette", "b": "regression"}, rho=pd.Series({"a": 0.5}), params={"b": {"rho": 0.3}}
    )
    expected = [cholette(Y.a, X.a, rho=0.5), models.regression(Y.b, X.b, params={"rho": 0.3}), auto(Y.c, X.c)]
    np.testing.assert_allclose(result.values.T, [own.values for own in expected], rtol=1e-12)
    with pytest.raises(errors.InputError, match="the method of 'b' cannot take"):
        panel(Y, X, method={"a": "cholette"}, rho=0.5)

    for name, table in (("y", Y), ("x", X), ("low", X[["b"]] - 1)):
        table.to_csv(tmp_path / f"{name}.csv", index_label="period")
    files = [str(tmp_path / f"{name}.csv") for name in ("y", "x", "low", "out")]
    flags = ["--method", '{"a": "cholette", "b": "denton"}', "--rho", '{"a": 0.5}', "--lower", files[2], "--round", "1"]
    assert main([*files[:2], "--all", "--match", "--quiet", *flags, "-o", files[3]]) == 0
    written = pd.read_csv(files[3])
    np.testing.assert_array_equal(written["a"], expected[0].round(1).values)
    np.testing.assert_array_equal(written["b"], denton(Y.b, X.b, lower=X.b - 1).round(1).values)
