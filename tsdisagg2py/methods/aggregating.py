"""`aggregate`: the way back, from a high frequency to a low one."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS, Aggregation
from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.containers.unpacking import unpack
from tsdisagg2py.dates.periods import DAYS, Periods, year_numbers
from tsdisagg2py.dates.reading import INDICATOR, STOCKS, Reading
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.targets import Target
from tsdisagg2py.dates.timeline import CountedTimeline, DatedTimeline, Timeline, dates_of_timeline
from tsdisagg2py.errors import DateWarning, InputError
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.inputs.alignment import read_s
from tsdisagg2py.inputs.many_series import matrix
from tsdisagg2py.inputs.pairing import only_reading
from tsdisagg2py.inputs.table_input import TableInput
from tsdisagg2py.inputs.weights import weights_by_row
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.stored import Storable, stored
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored("aggregate")
@dataclass(frozen=True, eq=False, repr=False)
class Aggregate(Storable):
    """One series, or a table of them, at a lower frequency."""

    _values: Floats  # periods × series
    _names: tuple[Hashable, ...]
    _timeline: Timeline
    _type: str

    @property
    def values(self) -> Floats:
        """The series, or periods × series. An incomplete period is NaN."""
        return self._values[:, 0] if len(self._names) == 1 else self._values

    def to_pandas(self) -> Any:
        """A Series, or a DataFrame of several, under its dates."""
        pandas = import_pandas()
        index = self._timeline.pandas_index(pandas)
        if len(self._names) == 1:
            return pandas.Series(self.values.copy(), index, name=self._names[0])
        return pandas.DataFrame(self._values.copy(), index, None if None in self._names else list(self._names))

    def summary(self) -> str:
        """The span, and how many values are missing."""
        first, last = self._timeline.labels(np.array([0, self._timeline.n - 1]))
        missing = np.count_nonzero(np.isnan(self._values))
        span = f"{self._timeline.n} periods, {first} to {last}"
        return f"Aggregate ({self._type})\n{span}; {missing} values are incomplete\n"

    def plot(self, ax: Any = None) -> "Figure":
        """Each series as steps."""
        from tsdisagg2py.outputs.plots import steps_plot

        return steps_plot(self._timeline, self._names, self._values, ax)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype)

    def _repr_html_(self) -> str:
        names = ["value" if name is None else name for name in self._names]
        return markup.preformatted(self.summary()) + markup.numbers(names, self._timeline.labels, self._values)

    def __repr__(self) -> str:
        return f"<Aggregate ({self._type}): {self._timeline.n} periods>"


@unpack.register
def _as_input(result: Aggregate, owner: str, least: int | None = None) -> SeriesTable:
    return SeriesTable(list(result._names), list(result._values.T), dates_of_timeline(owner, result._timeline))  # noqa: SLF001


def _over(values: Floats, weights: Floats, starts: Ints, stops: Ints, type: str) -> Floats:
    """Periods that follow each other. Those that reach past the rows are NaN."""
    found, whole = (
        np.full((len(starts), values.shape[1]), np.nan),
        (starts >= 0) & (stops <= len(values)) & (stops > starts),
    )
    if not whole.any():
        return found
    if type in STOCKS:
        found[whole] = values[(starts if type == "first" else stops - 1)[whole]]
        return found
    C = Aggregation(np.append(starts[whole], stops[whole][-1]), np.ones(whole.sum(), bool), len(values), "sum")
    sums, sizes = C.apply(np.where(weights[:, None] == 0, 0.0, values * weights[:, None])), C.apply(weights)
    found[whole] = sums if type == "sum" else sums / np.where(sizes > 0, sizes, np.nan)[:, None]
    return found


def _through_days(values: Floats, weights: Floats, high: Periods, low: Periods, type: str) -> Floats:
    """Where the periods straddle the longer ones, or leave gaps, each is spread evenly over its days."""
    opens, closes, starts, stops = (DAYS.ticks(own) for own in (high.starts(), high.stops(), low.starts(), low.stops()))
    if type in STOCKS:
        days = opens if type == "first" else closes - 1
        first, stop = np.searchsorted(days, starts), np.searchsorted(days, stops)
        is_cut = (starts < opens[0]) if type == "first" else (stops > closes[-1])
        return _over(values, weights, np.where(is_cut, -1, first), stop, type)
    options.check_size("the series by day", int(closes[-1] - opens[0]), values.shape[1])
    days = np.arange(opens[0], closes[-1])
    holder, lengths = np.searchsorted(opens, days, side="right") - 1, closes - opens
    is_gap = days >= closes[holder]
    daily = np.where(is_gap[:, None], np.nan, values[holder])
    return _over(daily, np.where(is_gap, 1.0, (weights / lengths)[holder]), starts - opens[0], stops - opens[0], type)


def _reading(dates: Dates, type: str) -> Reading:
    try:
        return only_reading(dates, INDICATOR)
    except InputError:
        return only_reading(dates, type)


def _longer(high: Periods, s: int | Target) -> Periods:
    if isinstance(s, Target):
        low = s.meant_for(None).covering(high, own_phase=False)
        if low.mean_seconds < high.mean_seconds * 0.9:
            raise InputError(f"series is in {high}, which are longer than {s}; use a method such as models.auto")
        return low
    if high.spans is not None or high.frequency.skips_days:
        raise InputError(f"series is in {high}, so name the longer periods, as in s='M'")
    return replace(high, frequency=replace(high.frequency, step=high.frequency.step * s), count=-(-high.count // s))


def aggregate(series: Any, s: int | str, type: options.Type = "sum", *, weights: Any = None) -> Aggregate:
    """Take a series, or a table of them, to a lower frequency. An incomplete period is NaN.

    Args:
        series: Any container or result.
        s: The name of the longer periods, such as "Y", "Q" or "Y-MAR"; or how many rows make one, from the first on.
        type: "sum", "average", "first" or "last".
        weights: With type="average": "days", or a series such as a volume.

    Examples:
        >>> from tsdisagg2py import aggregate
        >>> aggregate([1, 2, 3, 4, 5, 6, 7], 3).values.tolist()
        [6.0, 15.0, nan]
    """
    type, ratio = options.choice("type", type, WEIGHTS), read_s(s)
    table = TableInput(series, "series").indicators(trim=False)
    values, n = matrix(table, "series")[table.order], len(table)
    if np.isinf(values).any():
        raise InputError("series has an infinite value; make it NaN if it is missing")
    if ratio is None or (table.dates and isinstance(ratio, tuple)):
        raise InputError("s must be a count, or the name of the longer periods, such as 'Y'")

    def weights_on(timeline: Timeline) -> Floats:
        return np.ones(n) if weights is None else weights_by_row(timeline, weights, type)

    if not table.dates:
        if isinstance(ratio, Target):
            raise InputError(f"s asks for {ratio}, but series has no dates; give it dates, or s as a number")
        lengths = np.array(ratio) if isinstance(ratio, tuple) else np.full(-(-n // ratio), ratio)
        if lengths.sum() < n:
            raise InputError(f"s covers {lengths.sum()} rows, but series has {n}")
        found = _over(
            values, weights_on(CountedTimeline(1, 1, n)), np.cumsum(lengths) - lengths, np.cumsum(lengths), type
        )
        return Aggregate(found, tuple(table.names), CountedTimeline(1, 1, len(found), np.arange(len(found)), 0), type)
    assert not isinstance(ratio, tuple)
    reading = _reading(table.dates, type)
    high, year = reading.periods, int(year_numbers(reading.periods.starts([0]))[0])
    if high.overlap:
        raise InputError("series has periods that overlap, which cannot be added up; disaggregate it first")
    low, rows = _longer(high, ratio), DatedTimeline(high, None, year, table.dates, reading.side, own_stamps=True)
    starts, stops, is_exact = high.locate(low)
    if is_exact and high.spans is None:
        found = _over(values, weights_on(rows), starts, stops, type)
    elif "second" in (high.frequency.unit, low.frequency.unit):
        raise InputError(f"{high} straddle the {low.frequency}; use longer periods that they divide")
    else:
        if type not in STOCKS and (low.locate(high)[0] < low.holding(low.frequency.ticks(high.last_days()))).any():
            warn(f"some {high} straddle two {low.frequency}, and are shared out by their days", DateWarning)
        found = _through_days(values, weights_on(rows), high, low, type)
    side = (
        "end" if low.frequency.unit == "day" and low.frequency.step == 7 and isinstance(ratio, Target) else reading.side
    )
    return Aggregate(found, tuple(table.names), replace(rows, periods=low, own_stamps=False, side=side), type)
