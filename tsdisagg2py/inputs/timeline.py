"""The labels of the high-frequency periods."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints


@dataclass(frozen=True)
class CountedTimeline:
    """Undated periods, labelled as R labels them: s to a year, from `first_year` on."""

    first_year: int
    s: int
    n: int

    def year_and_period(self) -> tuple[Ints, Ints]:
        years, periods = np.divmod(np.arange(self.n), self.s)
        return years + self.first_year, periods + 1

    def axis(self) -> Any:
        """Where each period starts on a plot's axis, and where the last one ends."""
        return self.first_year + np.arange(self.n + 1) / self.s

    def pandas_index(self, pandas: Any) -> Any:
        return pandas.MultiIndex.from_arrays(self.year_and_period(), names=["year", "period"])
