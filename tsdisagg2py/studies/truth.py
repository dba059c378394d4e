"""A known high-frequency series as the totals that a statistician would have had."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import period_weights
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.stamps import named_periods
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.alignment import only_reading
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.inputs.problem import in_date_order, read_table


def aggregated(truth: Any, s: Any, type: str, name: Hashable) -> tuple[Columns, int, Floats]:
    """The totals of its whole periods, counted from its start; s; and the values that they cover."""
    table = read_table(truth, "truth")
    values = in_date_order(table, -1, "truth")
    periods = only_reading(table.dates)[1] if table.dates else None
    months = periods.frequency.months if periods else 0
    s = options.whole("s", (12 // months if months else 4) if s is None else s, least=2)
    if not np.isfinite(values).all():
        raise InputError(f"truth ({name}) must be complete, but row {np.argmin(np.isfinite(values)) + 1} is not finite")
    if len(values) < s:
        raise InputError(f"truth ({name}) has {len(values)} values, fewer than s={options.shown(s)}")
    values = values[: len(values) // s * s]
    totals = values.reshape(-1, s) @ period_weights(type, s)
    dates = None
    if periods and months:
        dates = named_periods("truth", periods.first + months * s * np.arange(len(totals)), months * s)
    return Columns([name], [totals], dates), s, values
