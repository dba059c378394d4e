"""A table gives one answer as a file, a frame, a dict or an Arrow table: its first period, and totals that hold."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from support import quietly

from tsdisagg2py import errors, models, read

V = [410.5, 432.1, 455.8, 449.3]
WAYS = {
    "file": read,
    "frame": pd.read_csv,
    "dict": lambda path: pd.read_csv(path).to_dict("list"),
    "polars": lambda path: pl.read_csv(path, try_parse_dates=True),
    "arrow": pyarrow.csv.read_csv,
}


def table(header, row):
    """`row` is a format with the row's number i, its year y, its quarter q and its value v."""
    rows = (row.format(i=i, y=2017 + i, later=2018 + i, q=i + 1, v=v) for i, v in enumerate(V))
    return "\n".join([header, *rows]) + "\n"


YEARS = table("year,sales", "{y},{v}")
READ = [
    (YEARS, None, "2017Q1"),
    (YEARS + "Total,1747.7\n", "Q", "2017Q1"),
    (YEARS + ",1747.7\n", 4, "2017Q1"),
    (table("report_year,sales", "{y},{v}"), 12, "2017-01"),
    (table("t,sales", "{y},{v}"), None, "2017Q1"),
    (table("sales,Jahr", "{v},{y}"), None, "2017Q1"),
    (table("FY,sales", "FY{y},{v}"), "Q", "2017Q1"),
    (table("year,quarter,sales", "2020,{q},{v}"), None, "2020-01"),
    (table("year,part,sales", "2020,Q{q},{v}"), "M", "2020-01"),
    (table("quarter,sales", "2020{q},{v}"), "M", "2020-01"),
    (table("yyyymm,sales", "20210{q},{v}"), "D", "2021-01-01"),
    (table("yearweek,cases", "20214{q},{v}"), "D", "2021-10-11"),
    (table("year,month,day,kwh", "2021,3,{q},{v}"), "hour", "2021-03-01"),
    (table("date,hour,kwh", "2021-03-01,{i},{v}"), "15min", "2021-03-01"),
    (table("start,end,kwh", "2021030{q}.0,2021030{q}.0,{v}"), "hour", "2021-03-01"),
    (table("year,noted,sales", "{y},{later}-03-31,{v}"), "Q", "2017Q1"),
    (table("released,year,sales", "{later}-03-31,{y},{v}"), "Q", "2017Q1"),
    (table("year,sales,downloaded", "{y},{v},2024-01-05"), "Q", "2017Q1"),
    (table(",year,sales,", "{i},{y},{v},"), "Q", "2017Q1"),
    (table("year,sales,status", "{y},{v},final"), None, "2017Q1"),
    (table("year,sales,decimals", "{y},{v},1"), None, "2017Q1"),
    (table("year,sales,id", "{y},{v},{q}"), None, "2017Q1"),
    (table("region,year,value,unit,mult", "N,{y},{v},EUR,6"), "Q", "2017Q1"),
    ("Year,Q1,Q2,Q3,Q4\n2020," + ",".join(map(str, V)) + "\n2021,,,,\n", "M", "2020-01"),
    ("Item,2017,2018,2019,2020\nGDP," + ",".join(map(str, V)) + "\n", None, "2017Q1"),
]


@pytest.fixture(params=WAYS)
def given(request, tmp_path):
    def load(text):
        (tmp_path / "y.csv").write_text(text)
        return WAYS[request.param](tmp_path / "y.csv")

    with warnings.catch_warnings(action="ignore", category=errors.DisaggregationWarning):
        yield load


def test_the_same_periods_and_totals(given):
    for text, s, first in READ:
        series = models.denton(given(text), s=s).to_pandas()
        assert str(series.index[0]).startswith(first), text
        assert series.sum() == pytest.approx(sum(V)), text


def test_values_that_look_like_periods_stay_values(given):
    for row, total in (("{y},{y}", 8074), ("{y},{y}.{q}", 8075), ("{y},20200{q}", 808010)):
        assert models.denton(given(table("year,v", row))).values.sum() == pytest.approx(total)


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1-4", "5-9"],
        ["Under 1", "1 to 4 years", "5 to 9 years"],
        ["0 bis unter 1 Jahr", "1 bis unter 5 Jahre", "5 bis unter 10 Jahre"],
        ["Y_LT1", "Y1-4", "Y5-9"],
    ],
)
def test_age_bands(given, labels):
    text = "age,people\n" + "".join(f"{label},{50 * width}\n" for label, width in zip(labels, (1, 4, 5), strict=True))
    assert models.denton(given(text + "Total,500\n")).values == pytest.approx([50] * 10)


def test_the_same_refusals(given):
    for text, message in (
        ("store,year,sales\n101,2017,1.5\n101,2018,2.5\n102,2017,3.5\n102,2018,4.5\n", "long table.*pick.*panel"),
        (YEARS + ",226.3\n", "no date in"),
        ("age,n\n0-4,50\n5-9,200\n10 and over,250\n", "'10 and over'"),
        ("Year,A,Quarter,B\n2015,1.5,2018Q1,2.5\n2016,1.6,2018Q2,2.6\n2017,1.7,2018Q3,2.7\n", "tables"),
    ):
        with pytest.raises(errors.InputError, match=message):
            models.denton(given(text), s="M" if "ear" in text else None)


def test_a_long_table_is_pivoted_for_a_panel(given):
    text = "region,year,sales\nN,2017,40\nN,2018,40\nS,2017,80\nS,2018,80\n"
    for by in (None, "region"):
        assert models.panel(given(text), by=by, method="denton").values == pytest.approx(np.tile([10, 20], (8, 1)))


QUARTERS = pd.period_range("2017", periods=16, freq="Q")
X = pd.DataFrame({"orders": 100 + np.sin(np.arange(16)), "const": 1.0}, QUARTERS)


@pytest.mark.parametrize(
    "extra", [{"status": "final"}, {"decimals": 1.0}, {"year": QUARTERS.year}, {"time": QUARTERS.year * 1.0}]
)
def test_no_column_of_x_is_left_out_in_silence(extra):
    y = pd.Series(V, pd.period_range("2017", periods=4, freq="Y"))
    with pytest.warns(errors.DisaggregationWarning, match=f"'{next(iter(extra))}' .* left out"):
        assert quietly(y, X.assign(**extra)).values == pytest.approx(quietly(y, X).values)


def test_in_a_call_that_r_could_make_the_numbers_are_rs():
    y = {"year": range(2017, 2021), "sales": V, "decimals": [1] * 4}
    with pytest.warns(errors.DisaggregationWarning, match="'decimals', is used as in R"):
        assert quietly(y, method="bfl1").Y_DATA.tolist() == [1] * 4
    res = quietly(pd.Series(V, range(2017, 2021)), method="bfl1")
    assert res.summary() == quietly(V, method="bfl1").summary()
    assert res.to_pandas().index.equals(QUARTERS)
