"""Where the periods of y lie among the high-frequency rows."""

from typing import NamedTuple

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Ints
from tsdisagg2py.dates.periods import Periods
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline


class Spans(NamedTuple):
    """The rows at which each period of a series starts and stops. They may lie outside the timeline."""

    starts: Ints
    stops: Ints

    @classmethod
    def even(cls, count: int, length: int) -> "Spans":
        options.check_size(f"the result for {count:,} values of y at s={options.shown(length)}", count * length)
        starts = np.arange(count) * length
        return cls(starts, starts + length)

    def shifted(self, rows: int) -> "Spans":
        return Spans(self.starts + rows, self.stops + rows)


class Layout(NamedTuple):
    spans: Spans  # y's
    timeline: Timeline
    target: DatedTimeline | None = None  # where the rows are days: the periods that they are gathered into
    x_periods: Periods | None = None  # where the rows are days: x's own longer periods
