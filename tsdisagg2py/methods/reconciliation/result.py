"""What `reconcile` returns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, frozen
from tsdisagg2py.containers.unpacking import unpack
from tsdisagg2py.dates.timeline import Timeline, dates_of_timeline
from tsdisagg2py.inputs.many_series import with_totals
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.methods.reconciliation.identities import read_identities
from tsdisagg2py.methods.reconciliation.rounding import rounded_system
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.gathered import gathered, gathered_limits
from tsdisagg2py.outputs.result import PLOTS, Reviewable, SeriesResult, internals, view_of
from tsdisagg2py.outputs.review import Entry, many_in_notebook, many_page
from tsdisagg2py.outputs.rounding import Limits
from tsdisagg2py.outputs.stored import restore, stored
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.tables.series_table import SeriesTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LISTED = 10


@stored("reconciliation")
@dataclass(frozen=True, eq=False, repr=False)
class Reconciliation(Reviewable):
    """Series that satisfy their identities. `result["name"]` is one of them, as a result of its own."""

    _problem: Problem  # its indicators are the preliminary series
    _title: str
    _names: tuple[str, ...]
    _totals: Floats
    _identities: tuple[str, ...]
    _values: Floats  # like the next, for the problem's rows, which may be days
    _discrepancies: Floats
    _notes: tuple[str, ...]
    _limits: Limits = None  # of each series after the other
    _keeps_own_totals: bool = False

    @property
    def _timeline(self) -> Timeline:
        return self._problem.target or self._problem.timeline

    def _table(self, values: Floats, columns: tuple[str, ...]) -> Table:
        values = self._problem.gathering.apply(values) if self._problem.target else values
        return Table(values, columns, _timeline=self._timeline)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the series, in x's order."""
        return self._names

    @property
    def values(self) -> Floats:
        """Periods × series."""
        return frozen(self._table(self._values, self._names).values)

    @property
    def adjustments(self) -> Table:
        """How far each series moved: the result less x."""
        return self._table(self._values - self._problem.x, self._names)

    @property
    def discrepancies(self) -> Table:
        """Each identity's left side less its right, before the adjustment. An inequality that held has 0."""
        return self._table(self._discrepancies, self._identities)

    def to_pandas(self) -> Any:
        """A DataFrame under x's dates and names."""
        frame = self._table(self._values, self._names).to_pandas()
        return frame if None in self._problem.x_names else frame.set_axis(list(self._problem.x_names), axis=1)

    def round(self, decimals: int = 0) -> "Reconciliation":
        """The table with so many decimals. The totals, rounded alike, and identities with whole coefficients hold."""
        problem, totals, limits, before = self._problem, self._totals, self._limits, self._discrepancies
        is_own = self._keeps_own_totals or problem.target is not None
        if problem.target:
            limits, before = gathered_limits(problem, limits), problem.gathering.apply(before)
            problem = problem.on_target(self._values[:, 0])
            totals = problem.aggregation.apply(self.values)
        identities = read_identities(self._identities, self._names)
        values, left_out = rounded_system(
            problem, self._names, totals + np.inf if is_own else totals, identities, self.values, limits, decimals
        )
        notes = [f"rounded (decimals={decimals}), so that the table still adds up"]
        notes += [f"{identities.label(i)} has fractions, so it holds only up to rounding" for i in left_out]
        fields = {
            "_problem": problem,
            "_totals": totals,
            "_values": values,
            "_discrepancies": before,
            "_limits": limits,
        }
        rounded = replace(self, _notes=(*self._notes, *notes), _keeps_own_totals=is_own, **fields)  # type: ignore[arg-type]
        return restore(rounded, _run=self._rounded_run(decimals))

    def __getitem__(self, name: Any) -> SeriesResult:
        if str(name) not in self._names:
            raise KeyError(f"no series {name!r}; the series are {options.shown(self._names)}")
        j = self._names.index(str(name))
        own = with_totals(self._problem, self._totals[:, j].copy(), self._names[j])
        own = replace(own, x=own.x[:, [j]], x_names=("preliminary",))
        fields: dict[str, Any] = {
            "_problem": own,
            "_title": self._title,
            "_values": self._values[:, j].copy(),
            "_report": "",
        }
        fields["_limits"] = self._limits and tuple(side.reshape(len(self._names), -1)[j] for side in self._limits)
        return gathered(restore(object.__new__(SeriesResult), **fields))

    def __contains__(self, name: Any) -> bool:
        return str(name) in self._names

    def __iter__(self) -> Any:
        return iter(self._names)

    def _moved(self) -> Floats:
        """For each series, the sum of its adjustments' sizes, in percent of that of its values."""
        sizes = np.abs(self._problem.x).sum(axis=0)
        moves = np.abs(self._values - self._problem.x).sum(axis=0)
        return 100 * moves / np.where(sizes > 0, sizes, moves + (moves == 0))

    def summary(self) -> str:
        """The largest discrepancies, and the series that moved most."""
        count, before, moves, moved = (
            self._timeline.n,
            self.discrepancies.values,
            self.adjustments.values,
            self._moved(),
        )
        first, last = self._timeline.labels(np.array([0, count - 1]))

        def largest(column: Floats) -> str:
            row = np.array([np.abs(column).argmax()])
            return f"{column[row[0]]:.6g} in {self._timeline.labels(row)[0]}"

        lines = [self._title, f"{len(self._names):,} series of {count:,} periods, {first} to {last}"]
        lines += [f"Note: {note}." for note in self._notes]
        lines += ["", f"The largest discrepancies before, of {len(self._identities):,} identities"]
        for i in np.argsort(-np.abs(before).max(axis=0), kind="stable")[:LISTED]:
            lines.append(f"{self._identities[i]}: {largest(before[:, i])}")
        lines += ["", "The series that moved most"]
        for j in np.argsort(-moved, kind="stable")[: min(LISTED, np.count_nonzero(moved))]:
            lines.append(f"{self._names[j]}: by {moved[j]:.3g}% on average, and at most {largest(moves[:, j])}")
        return "\n".join(lines) + "\n"

    def plot(self, name: Any = None, kind: options.PlotKind = "series", ax: Any = None) -> "Figure":
        """One series beside its preliminary values: by default the one that moved most. `kind` is as for any result."""
        if name in PLOTS and name not in self:
            name, kind = None, name
        series = self[self._names[int(self._moved().argmax())] if name is None else name]
        figure = series.plot(kind, ax)
        if kind == "series":
            from tsdisagg2py.outputs.plots import add_preliminary

            add_preliminary(figure.axes[0] if ax is None else np.ravel(ax)[0], internals(series).problem)
        return figure

    def _entries(self) -> list[Entry]:
        entries, warnings = [], self._run["warnings"] if self._run else ()
        for name, moved in zip(self._names, self._moved().tolist(), strict=True):
            own = [text for text in warnings if options.shown(name) in text]
            entries.append(
                Entry(
                    name,
                    view_of(self[name])._replace(warnings=own, decimals=(self._run or {}).get("decimals")),
                    "",
                    moved,
                )
            )
        return entries

    def _repr_html_(self) -> str:
        rows = markup.numbers(self._names, self._timeline.labels, self.values, 2 * markup.ENDS)
        return many_in_notebook(repr(self)[1:-1], self._entries(), self._run["warnings"] if self._run else (), rows)

    def _page(self, previous: Any) -> bytes:
        return many_page(repr(self)[1:-1], self._entries(), self.summary(), self._run, previous)

    def __repr__(self) -> str:
        return f"<{self._title}: {len(self._names):,} series, {len(self._identities):,} identities>"


@unpack.register
def _as_input(result: Reconciliation, owner: str, least: int | None = None) -> SeriesTable:
    dates = dates_of_timeline(owner, result._timeline)  # noqa: SLF001
    return SeriesTable(list(result.columns), list(result.values.T), dates)
