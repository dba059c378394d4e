"""The same data give the same numbers in every container, and labels are used, checked or refused."""

from collections import UserList

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, quietly, sample

from tsdisagg2py import errors, models


def frame(series):
    return series.rename_axis("date").reset_index()


def numbered(series):
    return series.set_axis(series.index.year + (series.index.month - 1) / 12)


FORMS = {
    "periods": lambda s: s.to_period(),
    "dict": lambda s: {"v": s},
    "nested dict": lambda s: {"outer": {"v": s[::-1]}},
    "list": lambda s: [s],
    "tuple": lambda s: (s.to_period(),),
    "dict of columns": lambda s: dict(frame(s).items()),
    "multiindex": lambda s: pd.concat({"PT": s}, names=["geo", "date"]),
    "float years": numbered,
    "nullable": lambda s: s.astype("Float64"),
    "arrow-backed": lambda s: frame(s).convert_dtypes(dtype_backend="pyarrow"),
    "categorical dates": lambda s: frame(s).astype({"date": "category"}),
    "python dates": lambda s: {"when": list(s.index.date), "v": s.tolist()},
    "zoned": lambda s: s.tz_localize("Asia/Tokyo"),
    "polars": lambda s: pl.from_pandas(frame(s)),
    "lazy polars": lambda s: pl.from_pandas(frame(s.tz_localize("Asia/Tokyo"))).lazy(),
    "arrow": lambda s: pa.table({"date": s.index.date, "v": s.to_numpy()}),
    "zoned arrow": lambda s: pa.table({"date": s.index.tz_localize("Asia/Tokyo"), "v": s.to_numpy()}),
    "arrow from pandas": lambda s: pa.Table.from_pandas(s.to_period().to_frame()),
    "xarray": lambda s: s.rename_axis("time").to_xarray(),
    "wide xarray": lambda s: s.rename_axis("time").to_xarray().expand_dims(geo=["PT"]),
    "xarray dataset": lambda s: s.rename_axis("time").to_frame().to_xarray(),
    "xarray in a dict": lambda s: {"v": s.rename_axis("time").to_xarray()},
}


def dated(seed=0, early=4):
    y, x = sample(N=8, k=1, seed=seed)
    y = pd.Series(y, pd.date_range("2000", periods=8, freq="YS"), name="v")[2:]
    return y, pd.Series(x[:, 0], pd.date_range("2000", periods=32, freq="QS"), name="v")[8 - early :]


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=3)
@given(st.integers(0, 99), st.integers(1, 8), st.sampled_from(list(FORMS)))
def test_every_container_gives_the_same_numbers(form, seed, early, other):
    y, x = dated(seed, early)
    y = y.mask(np.arange(6) == seed % 4 + 1)
    expected = quietly(y, x, method="f").values
    assert_close(quietly(FORMS[form](y), FORMS[other](x), method="f").values, expected, 1e-13)


def test_series_in_a_dict_are_joined_on_their_dates():
    y, x = dated()
    both = pd.DataFrame({"a": x, "b": np.sqrt(x)})
    assert_close(quietly(y, {"a": x.to_period(), "b": both.b[::-1]}).values, quietly(y, both).values)
    with pytest.raises(errors.InputError, match=r"nan in row 1 \(2001Q1\), column 2 \('b'\)"):
        quietly(y, {"a": x, "b": both.b[1:]})
    with pytest.raises(errors.InputError, match="quarters from 2001Q1.*years from 2002"):
        quietly(y, [x, y])


def test_a_result_keeps_its_dates_as_an_indicator():
    y, x = dated()
    first = quietly(y, x, method="f")
    assert_close(models.denton(y[1:], first).values, first.values)


def test_two_zones_are_settled_or_refused():
    y, x = (series.tz_localize("Europe/Berlin") for series in dated())
    expected = quietly(y, x).values
    assert_close(quietly(y.tz_convert("UTC"), x).values, expected)
    assert_close(quietly(y, x.tz_convert("America/Lima")).values, expected)
    with pytest.raises(errors.InputError, match="disagree"):
        quietly(y.tz_convert("UTC"), x.tz_convert("Asia/Tokyo"))


Y, X = [400.0, 440, 470, 520], np.arange(50.0, 70)
QUARTERS = pd.MultiIndex.from_product([range(1999, 2004), range(1, 5)], names=["year", "quarter"])


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        (pd.Series(Y, [2000, 2001, 2003, 2004]), X, "from 2001 to 2003"),
        (pd.Series(Y, [2003, 2002, 2001, 2000]), X, "from 2003 to 2002"),
        ({"year": [2000, 2005, 2010, 2015], "y": Y}, X, "from 2000 to 2005.*s='Y'"),
        (pd.Series(Y, [f"crop {year}" for year in (2000, 2002, 2003, 2004)]), X, "from 2000 to 2002"),
        (pd.Series(Y, range(2000, 2004)), pd.Series(X, QUARTERS), "labelled 1999Q1, but is taken as 2000Q1.*s='Q'"),
        (pd.Series(Y, range(2000, 2004)), {"ip": pd.Series(X, np.repeat(range(1999, 2004), 4))}, "labelled 1999"),
    ],
)
def test_years_that_contradict_the_count_warn(y, x, message):
    with pytest.warns(errors.DateWarning, match=message):
        assert_close(quietly(y, x).values, quietly(Y, X).values)


def test_years_that_agree_are_silent_and_the_remedies_work():
    assert_close(quietly(pd.Series(Y, range(1999, 2003)), pd.Series(X, QUARTERS)).values, quietly(Y, X).values)
    assert quietly(pd.Series(Y, range(2000, 2004)), pd.Series(X, QUARTERS), s="Q").values[4:8].sum() == pytest.approx(
        400
    )
    census, yearly = pd.Series(Y, range(2000, 2016, 5)), pd.Series(X[:16], range(2000, 2016))
    for s in ("Y", 5):
        assert_close(models.denton(census, yearly, type="first", s=s).values[::5], Y)


class Foreign(UserList):
    time_index = (2000, 2001, 2002, 2003)


class Broken:
    def __array__(self, *_, **__):
        raise RuntimeError("the server is gone")


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ({"region": list("aabb"), "year": [2000, 2001] * 2, "y": Y}, "more than one row for 2000"),
        (pd.Series(Y, pd.MultiIndex.from_product([["a", "b"], [2000, 2001]])), "more than one row for 2000"),
        (pd.Series(Y, [list("aabb"), pd.date_range("2000", periods=4, freq="YS")]), "several series"),
        (Foreign(Y), r"\.time_index may hold dates"),
        ({"y": Foreign(Y)}, r"\.time_index may hold dates"),
        (Broken(), "the server is gone"),
        ({"date": [*pd.date_range("2000", periods=3, freq="YS").date, "Total"], "y": Y}, "'Total' in row 4"),
        ({"date": [*pd.date_range("2000", periods=3, freq="YS").date, pd.NaT], "y": Y}, "no date in row 4"),
    ],
)
@pytest.mark.parametrize("method", [models.denton, models.regression])
def test_refusals(y, message, method):
    with pytest.raises(errors.InputError, match=message):
        method(y)
