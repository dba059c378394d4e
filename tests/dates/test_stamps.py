"""Stamps that do not simply open their periods, and totals on the rows of shorter periods."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import assert_close

from tsdisagg2py import errors
from tsdisagg2py.models import denton, panel

MONTHS = pd.period_range("2020-01", periods=36, freq="M")
X = pd.Series(50.0 + np.arange(36), MONTHS)


@pytest.mark.parametrize(("long", "short", "count"), [("Y", "M", 48), ("Q", "M", 24), ("M", "D", 121), ("D", "h", 96)])
@pytest.mark.parametrize("row", [0, -1])
def test_totals_on_one_row_of_each_longer_period(long, short, count, row):
    x = pd.Series(50.0 + np.arange(count), pd.period_range("2020-01-01", periods=count, freq=short))
    groups = x.groupby(x.index.asfreq(long))
    y = 2 * groups.transform("sum").where(x.index.isin(groups.nth(row).index))
    with pytest.warns(errors.DateWarning, match="most rows of y are empty"):
        assert_close(denton(y, x).values, 2 * x)
    with pytest.raises(errors.InputError, match="repeat the same value"):
        denton(2 * groups.transform("sum"), x)


def test_a_stock_on_decembers_row_is_decembers():
    assert_close(denton(2 * X.where(MONTHS.month == 12), X, type="last").values, 2 * X)


def test_totals_on_the_rows_of_march_are_doubted():
    with pytest.warns(errors.DateWarning, match="only every 12 months"):
        denton(X.where(MONTHS.month == 3), X)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_days_that_start_at_six(zone):
    y = pd.Series(48.0, pd.date_range("2023-03-24 06:00", periods=4, freq="D", tz=zone))
    hours = pd.date_range(y.index[0], y.index[-1] + pd.Timedelta(hours=23), freq="h")
    with pytest.warns(errors.DateWarning, match="time of day"):
        assert denton(y, s="hour").to_pandas().index.equals(hours)
    assert_close(denton(y, pd.Series(1.0, hours)).to_pandas()[-24:].sum(), 48)


@pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.DateWarning")
@pytest.mark.parametrize("step", ["MS", "QS", "YS"])
@pytest.mark.parametrize("form", ["middle", "variable", "coordinate"])
def test_climate_data(step, form):
    edges = pd.date_range("2020-01-01", periods=6, freq=step)
    rain = 2.0 * (edges[1:] - edges[:-1]).days.to_numpy()
    y = xr.DataArray(rain, coords={"time": edges[:-1] + (edges[1:] - edges[:-1]) / 2})
    if form != "middle":
        bounds = ("time", "nv"), np.stack([edges[:-1], edges[1:]], axis=1)
        y = xr.Dataset({"rain": ("time", rain), "time_bnds": bounds}, {"time": edges[1:]})
        y = y.set_coords("time_bnds") if form == "coordinate" else y
    days = denton(y, s="D").to_pandas()
    assert str(days.index[0])[:10] == "2020-01-01"
    assert_close(days, np.full((edges[-1] - edges[0]).days, 2))


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_a_model_calendar_is_refused_where_days_count(calendar):
    time = xr.date_range("2020-01-01", periods=4, freq="QS", calendar=calendar, use_cftime=True)
    y = xr.DataArray([30.0] * 4, coords={"time": time})
    assert_close(denton(y, s="M").values, np.full(12, 10))
    with pytest.raises(errors.InputError, match=calendar):
        denton(y, s="D")


def test_a_grid_is_refused_with_the_way_to_stack_it():
    axes = {"time": pd.date_range("2020", periods=3, freq="YS"), "lat": [1, 2], "lon": [5, 6, 7]}
    y = xr.DataArray(np.full((3, 2, 3), 40.0), axes)
    with pytest.raises(errors.InputError, match=r"y.stack\(cell=\('lat', 'lon'\)\).*panel"):
        denton(y)
    assert_close(panel(y.stack(cell=("lat", "lon")), method="denton").values, np.full((12, 6), 10))


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        (pd.DataFrame({"fiscal_year": [2020, 2021, 2022], "y": 9.0}), X, "fiscal years"),
        (pd.Series(9.0, ["FY20", "FY21", "FY22"]), X, "fiscal years"),
        ([9.0] * 3, X.to_numpy(), "use s=12"),
    ],
)
def test_what_the_labels_leave_open_is_said(y, x, message):
    with pytest.warns(errors.DateWarning, match=message):
        denton(y, x)
