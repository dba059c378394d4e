"""In a call that R could make, years stay mere labels. They are still checked against the count."""

from typing import NoReturn

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import Frequency, Periods, month_numbers
from tsdisagg2py.dates.reading import repeated
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.errors import DateWarning
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.warning import collecting, warn

_TARGET_NAMES = {12: "Y", 6: "H", 3: "Q", 1: "M"}


class Labels:
    """Each row's first month, and the months that a label names."""

    def __init__(self, dates: Dates, source: TableInput) -> None:
        self.dates, self.source, self.owner = dates, source, dates.owner
        self.months = month_numbers(dates.stamps)
        self.length = dates.frequency.step if dates.frequency else 1
        self.distinct = len(np.unique(self.months)) == len(self.months)

    def text(self, month: int) -> str:
        return Periods(Frequency("month", self.length), month - month % self.length, 1).label(0)

    def follow_on(self, rows: int) -> bool:
        """Whether they label all these rows, in order and without a gap."""
        return len(self.months) == rows and bool((np.diff(self.months) == self.length).all())

    def refuse_repeats(self) -> NoReturn:
        with collecting():
            self.source.totals()  # which names the series of a long table
        months, counts = np.unique(self.months, return_counts=True)
        raise repeated(self.owner, self.text(months[np.argmax(counts > 1)]))

    def first_unlike(self, counted: Ints) -> int | None:
        """The first row whose label does not hold the month that the count gives it."""
        unlike = (counted < self.months) | (counted >= self.months + self.length)
        return int(np.argmax(unlike)) if unlike.any() else None


def labels_of(table: TableInput | None) -> Labels | None:
    dates = table.labels if table else None
    return Labels(dates, table) if table and dates and dates.stamps.dtype == "M8[M]" else None


def check_against_count(y: Labels | None, x: Labels | None, s: int, da: object) -> None:
    months = 3 if s == 3 else 12  # of a period of y, as R counts
    first = (da - 1970) * 12 if isinstance(da, int) and 1600 <= da < 2200 and months == 12 else None
    for own in filter(None, (y, x)):
        if len(own.months) != len(own.source):
            text = f"{own.owner} has a row of totals, or periods as headings, but its rows are used as in R"
            warn(f"{text}; to go by the periods, name the target, as in s='Q'", DateWarning)
            return
    if y:
        months = _check_y(y, s, months)
        if first is not None and first != y.months[0]:
            warn(f"da={da} contradicts y's first label, {y.text(y.months[0])}; leave da out", DateWarning)
        first = int(y.months[0])
    if not x:
        return
    if not x.distinct and (x.length < 12 or (np.diff(x.months) < 0).any()):
        x.refuse_repeats()
    if not y and x.length < 12:
        months = x.length * s
    counted = (x.months[0] if first is None else first) + np.arange(len(x.months)) * months // s
    if (row := x.first_unlike(counted)) is not None:
        by_name = y and x.distinct and x.length in _TARGET_NAMES
        remedy = f"to align by the labels, use s={_TARGET_NAMES[x.length]!r}" if by_name else "give y and x real dates"
        warn(
            f"x's row {row + 1} is labelled {x.text(x.months[row])}, but is taken as {x.text(counted[row])}, "
            f"by counting {s} rows to each value of y; {remedy}",
            DateWarning,
        )


def _check_y(y: Labels, s: int, months: int) -> int:
    """Gives the months from one value of y to the next."""
    rows = np.arange(len(y.months))
    if not y.distinct:
        by_quarters = y.length == 12 and months == 3 and np.array_equal(y.months, y.months[0] + rows // 4 * 12)
        return months if by_quarters else y.refuse_repeats()
    steps = np.diff(y.months)
    steady = len(steps) > 0 and not np.ptp(steps) and steps[0] > y.length
    if steady and (y.length == 1 or steps[0] == y.length * s):
        return int(steps[0])
    if (row := y.first_unlike(y.months[0] + rows * y.length)) is not None:
        remedy = "use s='Y' to fill the years between" if steady else "sort y, and add any absent period as NaN"
        warn(
            f"y's labels go from {y.text(y.months[row - 1])} to {y.text(y.months[row])}, "
            f"but its rows are taken to follow each other; {remedy}",
            DateWarning,
        )
    return y.length
