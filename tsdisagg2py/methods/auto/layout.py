"""How the rows relate to the totals, which `auto` holds as means, and how it measures time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Bools, Floats, Ints

# Long samples are fitted in overlapping windows, so that time and memory grow only in step with the length.
WINDOW = 64  # totals: more of them add little to the evidence, and the cost of each grows with their square
LEAST_WINDOW = 12
OBSERVED_WINDOW = 250  # observations, on average, where there are more than the totals
WINDOW_CELLS = 2_000_000  # rows × totals, which shortens the windows of very long periods


@dataclass(frozen=True, eq=False)
class SampleLayout:
    """A "year" is the seasonal cycle, or the distance between totals if that is longer."""

    C: Aggregation
    cycle: int  # rows in the seasonal cycle
    spacing: float  # rows from one total to the next

    @classmethod
    def of(cls, C: Aggregation, cycle: int) -> "SampleLayout":
        distances = C.lengths if C.N == 1 else np.sort(np.diff(C.starts + C.stops)) / 2
        return cls(C, cycle, float(distances[(len(distances) - 1) // 2]))

    @property
    def year(self) -> float:
        return max(float(self.cycle), self.spacing)

    @property
    def per_year(self) -> int:
        """Totals in a year. If there are several, they show the seasons."""
        return round(self.year / self.spacing)

    @property
    def sees_rows(self) -> bool:
        """Whether some observations are shorter than the totals, and so show how y moves within them."""
        return False

    @cached_property
    def sizes(self) -> Floats:
        return self.C.row_sums

    @cached_property
    def centres(self) -> Floats:
        return self.means(np.arange(float(self.C.n)))

    @cached_property
    def owner(self) -> Ints:
        """For each row, the total that it is measured from: its own, or else the one before."""
        return self.C.owner

    @cached_property
    def inside(self) -> Bools:
        """The rows of periods that have a total."""
        return self.C.repeat(np.ones(self.C.N)) > 0

    @cached_property
    def spread(self) -> Floats:
        """Rows × totals: the transpose of the matrix that takes `means`."""
        spread = np.zeros((self.C.n, self.C.N), order="F")
        spread[np.arange(self.C.n), self.owner] = self.C.weights / self.sizes[self.owner]
        return spread

    @cached_property
    def covariances(self) -> dict[int, Any]:
        """Where `residuals.py` keeps those that depend on the layout alone."""
        return {}

    def means(self, high: Floats) -> Floats:
        return (self.C.apply(high).T / self.sizes).T

    def along(self, high: Floats) -> Floats:
        """`means`, along the last axis."""
        return self.means(high.reshape(-1, self.C.n).T).T.reshape(*high.shape[:-1], len(self.centres))

    def windows(self, observations: int = 0) -> Iterator[tuple["SampleLayout", slice, slice, Floats]]:
        """Each window with its totals, its rows, and each total's weight, which fades where windows overlap."""
        C = self.C
        size = int(np.clip(np.sqrt(WINDOW_CELLS / self.spacing), LEAST_WINDOW, WINDOW))
        size = max(min(size, OBSERVED_WINDOW * C.N // observations), LEAST_WINDOW) if observations else size
        if size >= C.N:
            yield self, slice(C.N), slice(C.n), np.ones(C.N)
            return
        overlap = size // 4
        firsts = np.linspace(0, C.N - size, -(-(C.N - overlap) // (size - overlap))).round().astype(int)
        rise = np.clip(np.linspace(-0.25, 1.25, overlap), 0, 1)  # a window's outermost totals count for nothing
        fades, whole = np.ones((len(firsts), size)), np.zeros(C.N)
        fades[1:, :overlap], fades[:-1, -overlap:] = rise, rise[::-1]
        np.add.at(whole, firsts[:, None] + np.arange(size), fades)
        periods, first_rows = np.flatnonzero(C.observed), np.r_[0, C.starts[1:], C.n]
        for first, fade in zip(
            firsts.tolist(), fades, strict=True
        ):  # all are of full size, so one more total moves little
            stop = first + size
            weights = fade / whole[first:stop]
            rows, a, b = slice(first_rows[first], first_rows[stop]), periods[first], periods[stop - 1] + 1
            factors = None if C.factors is None else C.factors[rows]
            part = Aggregation(
                C.edges[a : b + 1] - rows.start, C.observed[a:b], rows.stop - rows.start, C.type, factors
            )
            yield replace(self, C=part), slice(first, stop), rows, weights
