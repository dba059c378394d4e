"""Inputs for a caller's own method, in forms that NumPy and pandas can read."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from tsdisagg2py.dates import zones
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import pandas_index
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.tables.series_table import SeriesTable


def is_ours(method: Callable[..., Any]) -> bool:
    while isinstance(method, partial):
        method = method.func
    return getattr(method, "__module__", "").startswith("tsdisagg2py.")


def _index(pandas: Any, dates: Dates) -> Any:
    """Stamps stay stamps, with the frequency that they were declared to have."""
    if dates.as_periods or dates.stops is not None or dates.hint or (dates.side and not dates.frequency):
        return pandas_index(pandas, dates)
    index = pandas.DatetimeIndex(dates.stamps[dates.order], name=dates.name)
    if dates.instants is not None and zones.is_known(dates.zone):
        index = pandas.DatetimeIndex(dates.instants[dates.order], name=dates.name).tz_localize("UTC")
        index = index.tz_convert(zones.as_tzinfo(dates.zone))
    frequency = dates.frequency
    if frequency and frequency.skips_days:
        weekmask = [day == "1" for day in frequency.weekmask]
        return pandas.DatetimeIndex(index, pandas.offsets.CDay(weekmask=weekmask, holidays=frequency.holidays))
    return pandas.DatetimeIndex(index, freq="infer") if frequency else index


def public(table: Any) -> Any:
    """A pandas Series, or a DataFrame of several series. Without dates or names, an array."""
    if not isinstance(table, SeriesTable):
        return table
    table = table.as_floats("the series")
    if table.dates is None and table.bands is None and all(name is None for name in table.names):
        return np.asarray(table)
    if find_spec("pandas") is None:
        return table
    pandas = import_pandas()
    frame = table.to_pandas().set_axis(_index(pandas, table.dates)) if table.dates else table.to_pandas()
    return frame.iloc[:, 0] if len(table.names) == 1 else frame


def call(method: Callable[..., Any], y: Any, x: Any, /, **keywords: Any) -> Any:
    if is_ours(method):
        return method(y, x, **keywords)
    return method(public(y), public(x), **{name: public(value) for name, value in keywords.items()})
