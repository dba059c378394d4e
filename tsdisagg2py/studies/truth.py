"""A known high-frequency series as the totals that a statistician would have had."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import period_weights
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.stamps import dates_of_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.pairing import only_reading
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.inputs.year_labels import check_against_count, labels_of
from tsdisagg2py.tables.series_table import SeriesTable


def aggregated(truth: Any, s: Any, type: str, name: Hashable) -> tuple[SeriesTable, int, Floats]:
    """The totals of its whole periods, counted from its start; s; and the values that they cover."""
    given = TableInput(truth, "truth")
    table = given.totals(coarsest=False) if given.has_dates else given.as_in_r(last_only=True)
    values = table.numbers(-1, "truth")
    periods = only_reading(table.dates).periods if table.dates else None
    months = periods.months if periods else 0
    s = options.whole("s", (12 // months if months else 4) if s is None else s, least=2)
    if not periods:
        check_against_count(None, labels_of(given), s, None)
    if not np.isfinite(values).all():
        raise InputError(f"truth ({name}) must be complete, but row {np.argmin(np.isfinite(values)) + 1} is not finite")
    if len(values) < s:
        raise InputError(f"truth ({name}) has {len(values)} values, fewer than s={options.shown(s)}")
    values = values[: len(values) // s * s]
    totals = values.reshape(-1, s) @ period_weights(type, s)
    dates = None
    if periods and periods.spans is None and not periods.frequency.skips_days:
        frequency = replace(periods.frequency, step=periods.frequency.step * s)
        dates = dates_of_periods("truth", replace(periods, frequency=frequency, count=len(totals)))
    return SeriesTable([name], [totals], dates), s, values
