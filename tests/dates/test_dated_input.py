"""Dated input gives the numbers of the same data without dates, under the caller's own dates."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import assert_close, quietly, sample

from tsdisagg2py import errors

YEARS, QUARTERS = pd.period_range("1995", periods=6, freq="Y"), pd.period_range("1995", periods=24, freq="Q")
Y, X = sample(6, 4, k=1)
X = X[:, 0]
PLAIN = quietly(Y, X, method="f")
ANNUAL, QUARTERLY = pd.Series(Y, YEARS, name="gdp"), pd.Series(X, QUARTERS)


def stamped(index, style):
    if style == "period":
        return index
    stamps = index.to_timestamp(how="end" if style.startswith("end") else "start")
    return pd.DatetimeIndex(list(stamps.normalize() if style == "end of day" else stamps))


@pytest.mark.parametrize(("y_style", "x_style"), [("period", "end"), ("start", "period"), ("end of day", "start")])
@pytest.mark.parametrize(
    ("start", "low", "high", "s"),
    [
        ("1995-01", "Y", "Q", 4),
        ("1995-01", "Y", "M", 12),
        ("1995-01", "Y", "2Q", 2),
        ("1995-04", "Y-MAR", "Q", 4),
        ("1995-07", "Y-JUN", "M", 12),
        ("1995-03", "Y-FEB", "M", 12),
        ("1995-07", "2Q", "Q", 2),
        ("1995-07", "6M", "M", 6),
        ("1965-10", "Q", "M", 3),
        ("1995-02", "Q-JAN", "M", 3),
    ],
)
def test_frequencies_and_stamps(start, low, high, s, y_style, x_style):
    y, x = sample(7, s, extra=1, k=1)
    y_index = stamped(pd.period_range(start, periods=7, freq=low), y_style)
    x_index = stamped(pd.period_range(start, periods=len(x), freq=high), x_style)
    shuffled = [
        pd.Series(v, i, name="gdp").sample(frac=1, random_state=0) for v, i in ((y, y_index), (x[:, 0], x_index))
    ]
    series = quietly(*shuffled, method="f").to_pandas()
    assert_close(series, quietly(y, x, s=s, method="f").values, 1e-13)
    assert series.index.equals(x_index)
    assert series.name == "gdp"


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("form", [datetime.datetime.date, lambda stamp: stamp, lambda stamp: f"{stamp:%d/%m/%Y}"])
def test_frames_with_a_date_column(library, form):
    def dates(index):
        return [form(stamp) for stamp in index.to_timestamp().to_pydatetime()]

    y, x = library.DataFrame({"gdp": Y, "when": dates(YEARS)}), library.DataFrame({"when": dates(QUARTERS), "x": X})
    series = quietly(y[::-1], x, method="f").to_pandas()
    assert_close(series, PLAIN.values, 1e-13)
    assert (series.name, series.index.name, series.index[1]) == ("gdp", "when", pd.Timestamp("1995-04-01"))


@pytest.mark.parametrize(
    "y",
    [
        pd.Series(Y, range(1995, 2001)),
        pd.DataFrame({"year": range(1995, 2001), "y": Y}),
        pl.DataFrame({"y": Y, "Year": range(1995, 2001)}),
        {"year": list(map(str, YEARS)), "y": Y},
        pd.DataFrame({"p": YEARS, "y": Y}),
    ],
)
def test_years_as_numbers_align_with_dated_x(y):
    early = pd.Series([X[0], *X], pd.period_range("1994Q4", periods=25, freq="Q"))
    assert_close(quietly(y, early).values[1:], quietly(Y, X).values, 1e-13)


def test_year_and_quarter_columns_are_dates_only_beside_real_dates():
    x = pd.DataFrame({"year": QUARTERS.year, "quarter": QUARTERS.quarter, "x": X})
    assert_close(quietly(ANNUAL, x, method="f").values, PLAIN.values, 1e-13)
    with pytest.warns(errors.DateColumnWarning):
        assert len(quietly(Y, x).BETA_ESTIMATION) == 3


def test_dates_on_one_side_only():
    for y, x in ((ANNUAL, X), (Y, QUARTERLY)):
        res = quietly(y, x, method="f")
        assert res.summary() == quietly(Y, X, da=1995, method="f").summary()
        assert pickle.loads(pickle.dumps(res)).to_pandas().index.equals(QUARTERS)


def test_time_zones_keep_their_local_dates():
    y = pd.Series(Y, pd.date_range("1995", periods=6, freq="YS", tz="Asia/Tokyo"))
    index = quietly(y, method="bfl1", s="M").to_pandas().index
    assert index.equals(pd.date_range("1995", periods=72, freq="MS", tz="Asia/Tokyo"))


@pytest.mark.parametrize("s", ["D", "B"])
@pytest.mark.parametrize("low", ["M", "Q", "Y"])
def test_days_have_their_true_counts(low, s):
    y = pd.Series([900.0, 950, 1000], pd.period_range("1999-12", periods=3, freq=low))
    res = quietly(y.to_timestamp(), method="bfl1", s=s)
    series = res.to_pandas()
    assert series.index.equals(pd.date_range(y.index[0].start_time, y.index[-1].end_time, freq=s))
    groups = series.groupby(series.index.to_period(low))
    assert_close(groups.sum(), y, 1e-12)
    assert_close(res.Y_HAT["period"], groups.cumcount() + 1, 0)
    assert_close(res.Y_HAT["year"], series.index.year, 0)


def test_a_calendar_with_holidays():
    days = pd.bdate_range("2024-01-01", "2024-03-31", freq="C", holidays=["2024-01-01", "2024-03-29"])
    y = pd.Series([22.0, 21, 20], pd.period_range("2024-01", periods=3, freq="M"))
    assert_close(quietly(y, pd.Series(1.0, days)).values, np.ones(63), 1e-14)


def test_labels_of_fiscal_years_and_mid_year_starts():
    fiscal = quietly(pd.Series(Y, pd.period_range("1996", periods=6, freq="Y-MAR")), method="bfl1", da=1996)
    assert fiscal.Y_HAT[3:5, :2].tolist() == [[1996, 4], [1997, 1]]
    assert fiscal.to_pandas().index[0].start_time == pd.Timestamp("1995-04-01")
    late = quietly(pd.Series(Y, pd.period_range("1995Q4", periods=6, freq="Q")), method="bfl1")
    assert late.Y_HAT[2:4, :2].tolist() == [[1995, 12], [1996, 1]]


def test_quarters_dated_by_their_last_month():
    x = pd.Series(X, pd.DatetimeIndex(list(pd.date_range("1995-03", periods=24, freq="3MS"))))
    assert_close(quietly(ANNUAL, x, method="f").values, PLAIN.values, 1e-13)
    with pytest.raises(errors.InputError, match="first or the last month"):
        quietly(x, method="bfl1")


def test_x_need_not_cover_unobserved_years():
    y = pd.Series([np.nan, *Y, np.nan], pd.period_range("1994", periods=8, freq="Y"))
    res = quietly(y, QUARTERLY, method="f")
    assert_close(res.values, PLAIN.values, 1e-13)
    assert len(res.RESIDUALS) == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": QUARTERLY.iloc[[*range(24), 5]]}, "more than one row for 1996Q2"),
        ({"x": QUARTERLY.drop(QUARTERS[[5, 9]]).to_timestamp()}, "no row for 1996Q2, 1997Q2"),
        ({"y": ANNUAL.drop(YEARS[2])}, "no row for 1997"),
        ({"y": ANNUAL.iloc[::2].to_timestamp()}, "no row for 1996, 1998"),
        ({"x": QUARTERLY.iloc[:-1]}, "ends too early.*2000Q3.*2000Q4"),
        ({"x": QUARTERLY.iloc[1:]}, "starts too late.*1995Q2.*1995Q1"),
        ({"x": QUARTERLY.where(QUARTERS != "1997Q3")}, r"row 11 \(1997Q3\)"),
        ({"s": 12}, "contradicts.*years from 1995 to 2000.*quarters from 1995Q1"),
        ({"s": "M"}, "asks for months, which contradicts"),
        ({"x": X, "s": 5}, "s=5 contradicts.*1995 to 2000"),
        ({"da": 1990}, "da=1990 contradicts.*1995"),
        ({"y": QUARTERLY, "x": ANNUAL}, "cannot be split"),
        ({"x": pd.Series(X, pd.period_range("1995-01", periods=24, freq="Q-JAN"))}, "straddle"),
        ({"x": pd.Series(X, pd.period_range("1995", periods=24, freq="W"))}, "ends too early"),
        ({"y": Y, "x": X, "s": "Q"}, "y has no dates"),
        ({"y": pd.Series(Y, pd.period_range("1995", periods=6, freq="M")), "x": X}, "s='D'"),
        ({"y": pd.Series(Y, pd.DatetimeIndex([*YEARS.to_timestamp()[:5], None]))}, "no date in row 6"),
        ({"y": ANNUAL * np.nan}, "no observed value"),
    ],
)
def test_errors_name_the_dates(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        quietly(**{"y": ANNUAL, "x": QUARTERLY, **arguments})
