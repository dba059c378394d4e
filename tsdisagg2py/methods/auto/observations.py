"""Known values, and totals that overlap the others, as further observations of the same model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.inputs.constraints import Constraints
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.adjustment import checked_forest
from tsdisagg2py.methods.auto.layout import SampleLayout

MOST_IN_A_WINDOW = 400  # further observations; of more, those nearest to an unknown row are used


@dataclass(frozen=True, eq=False)
class Observations:
    """Weighted means of the rows, none of which follows from the others. A total is that of its unknown rows."""

    M: Any  # sparse
    values: Floats
    starts: Ints
    stops: Ints
    kinds: Ints  # 0 for a known row, 1 for one of the layout's totals, and 2 for any other

    @classmethod
    def of(cls, problem: Problem, constraints: Constraints) -> "Observations | None":
        """None if there are only the layout's totals."""
        from scipy.sparse import csr_array, identity, vstack

        totals, known = problem.all_totals + constraints.gathered, ~np.isnan(constraints.known)
        if len(totals) == problem.aggregation.N and not known.any():
            return None
        kept, rows = checked_forest(problem, totals, constraints.known).independent, np.flatnonzero(known)
        kinds = np.append(np.zeros(len(rows), int), 1 + (np.flatnonzero(kept) >= problem.aggregation.N))
        if (kinds == 1).all():
            return None
        M = problem.matrix(totals[kept])
        values = np.append(constraints.known[rows], totals.values[kept] - M @ np.nan_to_num(constraints.known))
        M.data = M.data * ~known[M.indices]
        M = csr_array(vstack([identity(len(known), format="csr")[rows], M], format="csr"))
        return cls(M, values, np.append(rows, totals.starts[kept]), np.append(rows + 1, totals.stops[kept]), kinds)

    def of_model(self, profile: Floats, addition: Floats) -> "Observations":
        """Those of b, where the series is profile × b + addition. A row that is all but zero says nothing of b."""
        from scipy.sparse import csr_array, diags

        sizes = self.M @ profile
        kept = np.flatnonzero(
            (sizes > 0.01 * profile.mean() * (self.M @ np.ones(len(profile)))) | (self.kinds == 1) & (sizes > 0)
        )
        M = csr_array(diags(1 / sizes[kept]) @ self.M[kept] @ diags(profile))
        values = (self.values - self.M @ addition)[kept] / sizes[kept]
        return Observations(M, values, self.starts[kept], self.stops[kept], self.kinds[kept])

    @cached_property
    def _distances(self) -> Ints:
        """Of each known row from the nearest unknown one."""
        unknown = np.setdiff1d(np.arange(self.M.shape[1]), self.starts[self.kinds == 0])
        unknown = np.concatenate([[-(10**9)], unknown, [10**9]])
        after = np.searchsorted(unknown, self.starts)
        return np.minimum(unknown[after] - self.starts, self.starts - unknown[after - 1]) * (self.kinds == 0)

    def within(self, window: SampleLayout, rows: slice) -> "ObservedLayout | None":
        """None if this window has only the layout's totals."""
        first = rows.start or 0
        inside = (self.starts >= first) & (self.stops <= rows.stop)
        further = np.flatnonzero(inside & (self.kinds != 1))
        further = further[np.argsort(self._distances[further], kind="stable")[:MOST_IN_A_WINDOW]]
        chosen = np.append(further, np.flatnonzero(inside & (self.kinds == 1)))
        if not len(further) or len(chosen) < 2:
            return None
        chosen = chosen[np.argsort((self.starts + self.stops)[chosen], kind="stable")]
        starts, stops, kinds = self.starts[chosen] - first, self.stops[chosen] - first, self.kinds[chosen]
        owner = np.maximum(np.searchsorted((starts + stops - 1) / 2, np.arange(window.C.n), side="right") - 1, 0)
        for i in np.argsort(-kinds, kind="stable").tolist():
            owner[starts[i] : stops[i]] = i
        spread = np.asfortranarray(self.M[chosen][:, rows].toarray().T)
        return ObservedLayout(window.C, window.cycle, window.spacing, spread, owner, self.values[chosen])


@dataclass(frozen=True, eq=False)
class ObservedLayout(SampleLayout):
    """A window in which all the observations, in the order of time, take the place of the totals."""

    _spread: Floats
    _owner: Ints
    values: Floats

    @cached_property
    def spread(self) -> Floats:
        return self._spread

    @cached_property
    def owner(self) -> Ints:
        return self._owner

    def means(self, high: Floats) -> Floats:
        return self.spread.T @ high

    @property
    def sees_rows(self) -> bool:
        return True
