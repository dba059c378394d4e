"""Any calendar. A level that is constant in time meets every total and has no differences, so it is Denton's answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, quietly, reference

from tsdisagg2py import errors, models
from tsdisagg2py.cli import main
from tsdisagg2py.models import denton

DAY = pd.Timedelta(days=1)
MONTHS = pd.period_range("2021-01", periods=14, freq="M")
PER_MONTH = pd.Series(10.0 * MONTHS.days_in_month, MONTHS)


def spans(starts, ends, values=None):
    starts, ends = pd.to_datetime(starts), pd.to_datetime(ends)
    return pd.DataFrame(
        {"start": starts, "end": ends, "y": 10.0 * ((ends - starts).days + 1) if values is None else values}
    )


BILLS = spans(
    ["2022-08-18", "2022-09-15", "2022-10-25", "2022-11-16"], ["2022-09-14", "2022-10-18", "2022-11-15", "2022-12-16"]
)
INTERVALS = {
    closed: pd.IntervalIndex.from_arrays(
        BILLS.start - DAY * int(closed in ("right", "neither")),
        BILLS.end + DAY * int(closed in ("left", "neither")),
        closed,
    )
    for closed in ("left", "right", "both", "neither")
}


def extent(series):
    return [str(label)[:10] for label in series.index[[0, -1]]]


@pytest.mark.parametrize(
    "y",
    [
        BILLS,
        BILLS[::-1],
        BILLS.set_index("start"),
        BILLS.set_index(["start", "end"])["y"],
        BILLS.astype({"start": str, "end": str}),
        {"From": list(BILLS.start), "To": list(BILLS.end), "y": list(BILLS.y)},
        *(pd.Series(BILLS.y.to_numpy(), index) for index in INTERVALS.values()),
    ],
)
def test_bills_with_a_gap_go_to_their_own_days(y):
    days = denton(y, s="D").to_pandas()
    assert extent(days) == ["2022-08-18", "2022-12-16"]
    assert_close(days, np.full(121, 10.0))


def test_bills_go_to_whole_months():
    res = denton(BILLS, s="M")
    assert_close(res.values, [310, 300, 310, 300, 310])
    assert extent(res.daily.to_pandas()) == ["2022-08-01", "2022-12-31"]
    assert_close(pickle.loads(pickle.dumps(res)).to_pandas(), res.values)


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.date_range("2023-01-08", periods=6, freq="W"), "2023-01-02"),
        (pd.date_range("2023-01-07", periods=6, freq="W-SAT"), "2023-01-01"),
        (pd.period_range("2023-01-04", periods=6, freq="W-TUE"), "2023-01-04"),
        ([f"2023-W{week:02}" for week in range(1, 7)], "2023-01-02"),
    ],
)
@pytest.mark.parametrize("s", [None, "D", 7])
def test_weeks_to_days(index, first, s):
    days = denton(pd.Series(70.0, index), s=s).to_pandas()
    assert extent(days)[0] == first
    assert_close(days, np.full(42, 10.0))


def test_a_week_that_may_open_or_close_shows_the_other_reading():
    with pytest.warns(errors.DateWarning, match="2023-01-02 to 2023-01-08; if it means 2022-12-27 to 2023-01-02"):
        denton(pd.Series(70.0, pd.date_range("2023-01-02", periods=6, freq="7D")), s="D")


@pytest.mark.parametrize(("s", "last_day"), [("W", 6), ("W-SAT", 5), ("W-MON", 0)])
@pytest.mark.parametrize(("type", "level"), [("sum", 70), ("average", 10)])
def test_months_to_weeks(s, last_day, type, level):
    weeks = denton(PER_MONTH if type == "sum" else PER_MONTH * 0 + 10, s=s, type=type).to_pandas()
    assert_close(weeks, np.full(len(weeks), level))
    assert set(weeks.index.end_time.day_of_week) == {last_day}
    assert weeks.index[0].start_time <= MONTHS[0].start_time <= weeks.index[0].end_time


WEEKS = pd.date_range("2021-01-03", "2022-03-06", freq="W")
WEEKLY = pd.Series(100 + np.random.default_rng(0).normal(size=len(WEEKS)).cumsum(), WEEKS, name="x")
BY_DAY = (WEEKLY / 7).reindex(pd.date_range(WEEKS[0] - 6 * DAY, WEEKS[-1])).bfill()
TOTALS = (2 * BY_DAY).groupby(BY_DAY.index.to_period("M")).sum()[MONTHS] + np.cos(np.arange(14) ** 2)


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.IdentificationWarning")
@pytest.mark.parametrize("method", [quietly, denton, models.auto, models.regression, models.structural, models.sutse])
def test_a_weekly_indicator_is_spread_over_its_days(method):
    res = method(TOTALS, WEEKLY)
    days = res.daily.to_pandas()
    assert res.to_pandas().index.equals(WEEKS)
    assert_close(res.values, days.resample("W").sum(), 1e-12)
    assert_close(days.groupby(days.index.to_period("M")).sum()[MONTHS], TOTALS, 1e-10)
    assert hasattr(res, "stderr") == (method.__name__ in ("quietly", "auto"))
    assert res.summary()
    if method is not models.sutse:
        assert_close(days, method(TOTALS, BY_DAY).values)


def test_r_fields_of_a_gathered_fit():
    res = quietly(TOTALS, WEEKLY, method="cl2")
    assert list(res) == list(res.daily)
    assert_close(res["Y_HAT"]["y-hat"], res.values)
    assert res.RHO == res.daily.RHO
    assert len(models.revisions("f", TOTALS, WEEKLY, samples=2).extrapolation) == 2


@pytest.mark.parametrize("weeks", [[4] * 6, [4, 4, 5] * 2])
def test_retail_periods(weeks):
    ends = pd.Timestamp("2024-02-03") + pd.to_timedelta(7 * np.cumsum(weeks), "D")
    y = spans(ends - pd.to_timedelta(7 * np.array(weeks) - 1, "D"), ends)
    assert_close(denton(y, s="W-SAT").values, np.full(sum(weeks), 70.0))
    assert_close(denton(y, s="M").values, [290, 310, 300, 310, 300, 310, 310][: 6 + (5 in weeks)])


@pytest.mark.parametrize(("start", "lengths"), [("2021-03-27", [24, 23, 24]), ("2021-10-30", [24, 25, 24])])
@pytest.mark.parametrize("s", ["h", "hour", None])
def test_days_of_23_and_25_hours(start, lengths, s):
    y = pd.Series(2.0 * np.array(lengths), pd.date_range(start, periods=3, tz="Europe/Berlin"))
    hours = pd.date_range(y.index[0], periods=sum(lengths), freq="h")
    res = denton(y, None if s else pd.Series(1.0, hours.tz_convert("UTC")), s=s).to_pandas()
    assert (res.index == hours).all()
    assert_close(res, np.full(sum(lengths), 2.0))


def test_hours_to_minutes():
    y = pd.Series(60.0, pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Berlin"))
    assert_close(denton(y, s="15min").values, np.full(20, 15.0))
    assert_close(denton(y, s=60).values, np.ones(300))


def test_h_is_still_half_years():
    y = pd.Series([8760.0, 8784, 8760], pd.period_range("2019", periods=3, freq="Y"))
    with pytest.warns(errors.DateWarning, match="s='hour'"):
        assert len(denton(y, s="h").values) == len(denton(y, s="H").values) == 6
    assert_close(denton(y, s="hour").values, np.ones(26304))


@pytest.mark.parametrize("years", [[2000, 2005, 2010], [1991, 2001, 2006, 2020]])
@pytest.mark.parametrize("form", ["{}", "{}-01-01", "{}-04-21"])
def test_censuses_on_a_line(years, form):
    labels = [form.format(year) for year in years]
    y = pd.Series(2.0 * np.array(years), pd.PeriodIndex(labels, freq="Y") if form == "{}" else pd.to_datetime(labels))
    assert_close(denton(y, s="Y", type="first").values, 2 * np.arange(years[0], years[-1] + 1))


def test_totals_of_five_years():
    assert_close(denton(pd.Series(50.0, pd.date_range("2000", periods=3, freq="5YS"))).values, np.full(15, 10))
    assert_close(denton(pd.Series(50.0, ["2000-2004", "2005-2009"])).values, np.full(10, 10))
    with pytest.warns(errors.DateWarning, match="2000 to 2004.*s=5"):
        denton(pd.Series(50.0, [2000, 2005, 2010]), s="Y")
    assert len(denton(pd.Series(50.0, pd.PeriodIndex(["2000", "2005", "2010"], freq="Y")), s=5).values) == 15


@pytest.mark.parametrize(
    ("y", "s"),
    [
        ([50, 200, 250, 500], [1, 4, 5, 10]),
        (pd.Series([50, 200, 250, 500], pd.IntervalIndex.from_breaks([0, 1, 5, 10, 20], "left")), None),
        (pd.Series([50, 200, 250, 500], ["0", "1-4", "5-9", "10-19"]), None),
        ({"start": [0, 1, 5, 10], "end": [0, 4, 9, 19], "people": [50, 200, 250, 500]}, None),
    ],
)
def test_age_bands(y, s):
    assert_close(denton(y, s=s).to_pandas(), np.full(20, 50))
    assert_close(quietly(y, s=s, method="bfl1").Y_HAT["y-hat"], np.full(20, 50))


def test_years_followed_by_quarters():
    y = pd.Series([400.0, 420, 107, 109], ["2016", "2017", "2018Q1", "2018Q2"])
    res = denton(y, s="Q").to_pandas()
    assert_close([res["2016"].sum(), res["2017"].sum(), *res["2018"]], y, 1e-12)


@pytest.mark.parametrize("day", ["{}-04-05", "{}-04-06"])
def test_tax_years(day):
    y = pd.Series(365.0, pd.to_datetime([day.format(year + day.endswith("5")) for year in (2020, 2021, 2022)]))
    assert extent(denton(y, s="D").to_pandas()) == ["2020-04-06", "2023-04-05"]


def test_stamps_in_mid_month_show_the_other_reading():
    y = pd.Series([310.0, 280, 310], pd.to_datetime(["2021-01-15", "2021-02-15", "2021-03-15"]))
    with pytest.warns(errors.DateWarning, match="2021-01-01 to 2021-01-31; if it means 2020-12-16 to 2021-01-15"):
        assert_close(denton(y, s="D").values, np.full(90, 10))


def test_holidays_are_listed_and_get_nothing():
    x = pd.Series(1.0, pd.bdate_range("2021-01-04", "2021-05-31").drop("2021-04-02"))
    with pytest.warns(errors.DateWarning) as caught:
        res = denton(5 * x.groupby(x.index.to_period("M")).sum(), x).to_pandas()
    assert [str(warning.message)[17:27] for warning in caught] == ["2021-04-02", "2021-01-01"]
    assert res.index.equals(x.index)
    assert_close(res, 5 * x)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (BILLS.assign(end=BILLS.end + DAY), {"s": "D"}, "2022-08-18 to 2022-09-15 and 2022-09-15 to .* overlap"),
        (BILLS.set_index("end")["y"], {"s": "D"}, "no steady step.*start and end"),
        (pd.Series([1, 2, 3], ["0-4", "5-9", "10+"]), {}, "'10\\+'"),
        ([1, 2, 3], {"s": [1, 2]}, "2 entries.*3 values"),
        (PER_MONTH, {"s": "Y"}, "cannot be split"),
        (PER_MONTH, {"s": "7hour"}, "straddle"),
        (PER_MONTH, {"s": "fortnight"}, "such as 'Y'"),
        (pd.Series(1.0, pd.period_range("2000", periods=30, freq="Y")), {"s": "s"}, "limit"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(errors.InputError, match=message):
        denton(y, **options)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(2, 70)), min_size=3, max_size=9), st.sampled_from("DWMQ"))
def test_random_spans_meet_their_totals(pieces, s):
    bounds = pd.Timestamp("2019-12-20") + pd.to_timedelta(np.cumsum(pieces), "D")
    y = spans(bounds[::2], bounds[1::2] - DAY)
    y["y"] *= 1 + np.sin(np.arange(len(y))) / 50
    for method in (denton, lambda y, s: quietly(y, s=s, method="bfl1")):
        res = method(y, s=s)
        days = getattr(res, "daily", res).to_pandas()
        assert_close([days[row.start : row.end].sum() for row in y.itertuples()], y["y"], 1e-10)
        assert_close(res.values, days.groupby(days.index.to_period(s)).sum(), 1e-10)


@pytest.mark.parametrize("case", [c for c in reference("benchmarking")["cases"] if c["kind"] == "calendarize"])
def test_calendarization_matches_jdemetra(case):
    inputs = case["inputs"]
    x = pd.Series(inputs["x"], pd.date_range(inputs["first_day"], periods=len(inputs["x"])))
    y = spans(*(x.index[side] for side in np.transpose(inputs["spans"])), inputs["totals"])
    assert_close(denton(y, x).values, case["outputs"]["values"])
    if x.index[0].day == 1:
        assert_close(denton(y, x, s="M").values, case["outputs"]["period_values"])
    else:
        with pytest.warns(errors.DateWarning, match="only a part of 2021-01 and 2021-05"):
            assert_close(denton(y, x, s="M").values, case["outputs"]["period_values"][1:-1])


def test_the_command_line_takes_bounds_hours_and_known_values(tmp_path, capsys):
    def lines(text, *flags):
        (tmp_path / "y.csv").write_text(text)
        assert main([str(tmp_path / "y.csv"), "--method", "denton", "-o", "-", *map(str, flags)]) == 0
        return [
            (label, round(float(value), 8))
            for label, value in (line.split(",") for line in capsys.readouterr().out.split()[1:])
        ]

    assert lines(BILLS.to_csv(index=False), "--s", "M")[:2] == [("2022-08", 310), ("2022-09", 300)]
    assert lines("date,y\n2021-03-01,48\n2021-03-02,48\n", "--s", "hour")[-1] == ("2021-03-02T23:00", 2)
    assert [value for _, value in lines("y\n50\n200\n", "--s", "1,4")] == [50] * 5
    (tmp_path / "known.csv").write_text("period,y\n2020Q1,7\n")
    assert lines("year,y\n2020,40\n2021,44\n", "--known", tmp_path / "known.csv", "--upper", 12)[0] == ("2020Q1", 7)


def test_published_weeks_stay_although_they_straddle_months():
    published = denton(TOTALS[:8], WEEKLY).to_pandas()[:30]
    res = denton(TOTALS, WEEKLY, known=published, lower=0)
    days = res.daily.to_pandas()
    assert_close(res.values[:30], published, 1e-12)
    assert_close(days.groupby(days.index.to_period("M")).sum()[MONTHS], TOTALS, 1e-12)
    with pytest.raises(errors.InputError, match="the totals and the known or held values contradict"):
        denton(TOTALS * 1.1, WEEKLY, known=published)
