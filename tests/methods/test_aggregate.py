"""`aggregate`, against pandas."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tsdisagg2py import aggregate, errors, models

BY_PANDAS = {"sum": "sum", "average": "mean", "first": "first", "last": "last"}


def series(start, count, code):
    index = pd.period_range(start, periods=count, freq=code)
    return pd.Series(np.random.default_rng(0).uniform(1, 9, count), index, name="v")


@pytest.mark.parametrize("type", BY_PANDAS)
@pytest.mark.parametrize(
    ("high", "s"),
    [(("2019-02", 40, "M"), "Q"), (("2019Q3", 15, "Q"), "Y"), (("2019-02", 40, "M"), "Y-MAR"),
     (("2020-01-09", 100, "D"), "M"), (("2020-01-09", 100, "D"), "W-SUN"), (("2020-01-09 05:00", 100, "h"), "D")],
)  # fmt: skip
def test_as_pandas_but_for_incomplete_periods(high, s, type):
    given = series(*high)
    expected = given.groupby(given.index.asfreq(s)).agg(BY_PANDAS[type])
    found = pickle.loads(pickle.dumps(aggregate(given, s, type))).to_pandas()
    assert list(found.index) == list(expected.index) and found.name == "v" and np.isnan(found.iloc[0])
    np.testing.assert_allclose(found[1:-1], expected[1:-1], rtol=1e-13)


def test_the_way_back():
    y = series("2020", 4, "Y-JUN")
    for s in ("Y-JUN", 12):
        pd.testing.assert_series_equal(aggregate(models.denton(y, s="M"), s).to_pandas(), y)
    fit = models.denton(y, s="M", type="average", weights="days")
    np.testing.assert_allclose(aggregate(fit, 12, "average", weights="days").values, y)
    np.testing.assert_array_equal(aggregate([1, 2, 3, np.nan, 5, 6, 7], 2).values, [3, np.nan, 11, np.nan])
    table = aggregate(pd.DataFrame({"a": [1.0, 2, 3, 4], "b": 1.0}), 2)
    assert table.to_pandas()["a"].tolist() == [3, 7] and table.plot().axes and "2 periods" in table.summary()


def test_weeks_and_business_days():
    weeks = pd.Series(7.0, pd.period_range("2020-01-01", periods=14, freq="W-SAT"))
    with pytest.warns(errors.DateWarning, match="shared out by their days"):
        np.testing.assert_allclose(aggregate(weeks, "M").values, [np.nan, 31, 29, 31, np.nan])
    working = pd.Series(1.0, pd.bdate_range("2020-02-01", "2020-04-30"))
    assert aggregate(working, "M").values.tolist() == [20, 22, 22]
    with pytest.raises(errors.InputError, match="longer than"):
        aggregate(series("2020", 4, "Y"), "Q")
