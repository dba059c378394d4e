"""y and x together: whether they are aligned by their dates, or counted off as in R."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsdisagg2py.dates.targets import Ratio, Target
from tsdisagg2py.dates.words import role_of
from tsdisagg2py.errors import DateColumnWarning
from tsdisagg2py.inputs.misplaced_totals import on_their_own_periods
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.inputs.year_labels import Labels, check_against_count, labels_of
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn


def read_inputs(
    y: Any, x: Any, s: Ratio, type: str, years: tuple[Any, Any], is_r_function: bool = False, counted: bool = True
) -> tuple[SeriesTable, SeriesTable | None]:
    """Whole numbers such as a column of years count as dates, except in a call that R could make.

    `years` are da and dz. `counted` says that x has s rows to each value of y, unless dates say otherwise.
    """
    low = TableInput(y, "y")
    ratio = s if isinstance(s, int) else 4 if s is None and not low.has_dates else 2
    high = None if x is None else TableInput(x, "x", sum(s) if isinstance(s, tuple) else len(low) * ratio)
    by_date = low.has_dates or bool(high and high.has_dates) or isinstance(s, Target)
    y_labels = x_labels = None
    if not by_date and not isinstance(s, tuple):
        y_labels, x_labels = labels_of(low), labels_of(high) if counted else None
        is_short = y_labels and x_labels and x_labels.distinct and len(x_labels.months) < len(low) * ratio
        may_align = not is_r_function and years == (None, None) and counted
        by_date = bool(is_short) or (may_align and _labels_align(y_labels, x_labels, high is not None, s))
        if not by_date:
            check_against_count(y_labels, x_labels, ratio, years[0])
    if by_date and (low.has_dates or not isinstance(s, tuple)):
        totals = on_their_own_periods(low.totals(), type)
    else:
        totals = low.as_in_r(last_only=True)
        totals = replace(totals, labels=y_labels.dates) if y_labels and y_labels.follow_on(len(totals)) else totals
    if high is None:
        return totals, None
    indicators = high.indicators() if high.has_dates or (by_date and totals.bands is None) else high.as_in_r(False)
    for name in filter(role_of, indicators.names):
        warn(
            f"x's column {name!r} is used as an indicator, although its name suggests a date; "
            "if it is one, drop it or give y and x real dates",
            DateColumnWarning,
        )
    return totals, indicators


def _labels_align(y: Labels | None, x: Labels | None, has_x: bool, s: Ratio) -> bool:
    """Whether the labels can do what dates do. Otherwise the rows are counted."""
    if x and not x.distinct:
        return False
    if y is None:
        return x is not None and x.length < 12
    splits = y.length % s == 0 if isinstance(s, int) else x is not None or y.length in (3, 12)
    in_order = (np.diff(y.months) > 0).all()
    return y.distinct and splits and bool(x or not has_x or in_order)
