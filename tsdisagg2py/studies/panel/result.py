"""What `panel` returns."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.arrays import Floats, Ints, frozen
from tsdisagg2py.containers.unpacking import unpack
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline, dates_of_timeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.extras import import_pandas
from tsdisagg2py.inputs.long_tables import Form
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.gathered import on_its_rows
from tsdisagg2py.outputs.result import Result, Reviewable, internals, view_of
from tsdisagg2py.outputs.review import Entry, SeriesView, many_in_notebook, many_page
from tsdisagg2py.outputs.stored import restore, stored, stored_if_computed
from tsdisagg2py.studies.panel.batches import Batch
from tsdisagg2py.studies.panel.status import Outcome, Status
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTTED = 12
stored("long form")(Form)


@stored("panel")
@dataclass(frozen=True, eq=False, repr=False)
class Panel(Reviewable):
    """Many series. `result[name]` is one of them, as its own call would give it."""

    _names: list[Hashable]
    _form: Form | None
    _batches: list[Batch]
    _results: dict[int, Result]  # the others that have a fit, by position
    _messages: dict[int, str]

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the series: under several keys, tuples."""
        return tuple(self._names)

    @cached_property
    def status(self) -> Status:
        """Each series' `rho`, `status` ("ok", "warning" or "error") and `message`, by name."""
        rhos = np.full(len(self._names), np.nan)
        for batch in self._batches:
            rhos[batch.positions] = batch.rho
        outcomes = [Outcome(rho, "ok", "") for rho in rhos.tolist()]
        for i, result in self._results.items():
            outcomes[i] = Outcome(getattr(result, "params", {}).get("rho", np.nan), "ok", "")
        for i, message in self._messages.items():
            outcomes[i] = Outcome(outcomes[i].rho, "warning" if i in self._results else "error", message)
        return Status(dict(zip(self._names, outcomes, strict=True)), self._form.keys if self._form else ())

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {name: i for i, name in enumerate(self._names)}

    def __getitem__(self, name: Hashable) -> Result:
        if name not in self._places:
            raise KeyError(f"no series {name!r}; the series are {options.shown(self._names)}")
        position = self._places[name]
        if position in self._results:
            return self._results[position]
        for batch in self._batches:
            i = int(np.searchsorted(batch.positions, position))
            if position in batch.positions[i : i + 1]:
                with collecting():
                    return batch.result(
                        i, self._form.value if self._form else None if batch.shape.name is None else name
                    )
        raise InputError(f"series {name!r} has no result: {self._messages[position]}")

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    @cached_property
    def _parts(self) -> list[tuple[Timeline, Ints]]:
        """The timeline and the positions of each batch, and then of each other result."""
        parts = [(batch.shape.timeline, batch.positions) for batch in self._batches]
        return parts + [(internals(result).timeline, np.array([i])) for i, result in self._results.items()]

    def _part_values(self) -> list[Floats]:
        return [batch.values for batch in self._batches] + [result.values[None] for result in self._results.values()]

    @stored_if_computed
    def _part_errors(self) -> list[Floats]:
        batches = [batch.standard_errors() for batch in self._batches]
        for result in self._results.values():
            if not hasattr(result, "stderr"):
                cause = (
                    f"sums over days from {internals(result).title} have"
                    if internals(result).problem.target
                    else f"{internals(result).title} has"
                )
                raise InputError(f"{cause} no standard errors")
        return [*batches, *(result.stderr[None] for result in self._results.values())]  # type: ignore[list-item,attr-defined]

    @cached_property
    def _periods(self) -> tuple[Ints, list[tuple[Timeline, Ints]]]:
        """The ordinals of all periods, and timelines with those of their rows that no earlier one has."""
        ordinals, covers = np.zeros(0, np.int64), []
        timelines = {id(timeline): timeline for timeline, _ in self._parts}.values()
        if len({str(own.periods.frequency) if isinstance(own, DatedTimeline) else "" for own in timelines}) > 1:
            raise InputError(
                "the series differ in frequency, so they make no one table; use to_pandas() on a long y, or [name]"
            )
        for timeline in sorted(timelines, key=lambda timeline: -timeline.n):
            own = timeline.ordinals()
            if len(rows := np.flatnonzero(~np.isin(own, ordinals, assume_unique=True))):
                ordinals = np.union1d(ordinals, own)
                covers.append((timeline, rows))
        return ordinals, covers

    def _wide(self, parts: list[Floats]) -> Floats:
        ordinals = self._periods[0]
        table = np.full((len(self._names), len(ordinals)), np.nan)
        for (timeline, positions), values in zip(self._parts, parts, strict=True):
            if timeline.n == len(ordinals):
                table[positions] = values
            else:
                table[positions[:, None], np.searchsorted(ordinals, timeline.ordinals())] = values
        return table.T

    @cached_property
    def values(self) -> Floats:
        """Periods × series, with NaN where a series is shorter or has failed."""
        return frozen(self._wide(self._part_values()))

    @cached_property
    def stderr(self) -> Floats:
        """The standard errors of `values`, computed when first asked for."""
        return frozen(self._wide(self._part_errors))

    def _order(self) -> Ints:
        """What sorts the rows that `_periods` takes from its timelines."""
        return np.argsort(np.concatenate([np.zeros(0), *(own.ordinals()[rows] for own, rows in self._periods[1])]))

    def to_pandas(self, stderr: bool = False) -> Any:
        """The series in y's shape, wide or long. `stderr` adds their standard errors."""
        pandas, stderr = import_pandas(), options.flag("stderr", stderr)
        if self._form:
            return self._long(pandas, self._form, stderr)
        indexes = [
            timeline.pandas_index(pandas)[rows if len(rows) < timeline.n else slice(None)]
            for timeline, rows in self._periods[1]
        ]
        index = indexes[0].append(indexes[1:])[self._order()] if len(indexes) > 1 else next(iter(indexes), None)
        if not stderr:
            return pandas.DataFrame(self._wide(self._part_values()), index, pandas.Index(self._names), copy=False)
        return pandas.DataFrame(side_by_side(self), index, pandas.Index(names_with_errors(self._names)), copy=False)

    def _long(self, pandas: Any, form: Form, stderr: bool) -> Any:
        """A series that failed has no rows."""
        columns = {"value" if form.value is None else form.value: self._part_values()}
        columns |= {"stderr" if form.value is None else f"{form.value}_stderr": self._part_errors} if stderr else {}
        if not self._parts:
            return pandas.DataFrame(columns=[*form.order, *columns])
        indexes = {}
        for timeline, _ in self._parts:
            if id(timeline) not in indexes:
                index = timeline.pandas_index(pandas)
                indexes[id(timeline)] = (
                    pandas.Index(timeline.labels(np.arange(timeline.n))) if index.nlevels > 1 else index
                )
        periods = [indexes[id(own)][np.tile(np.arange(own.n), len(positions))] for own, positions in self._parts]
        series = np.concatenate([np.repeat(positions, own.n) for own, positions in self._parts])
        order, names = np.argsort(series, kind="stable"), pandas.Index(self._names)
        labels = {key: names.get_level_values(j)[series[order]] for j, key in enumerate(form.keys)}
        labels[form.period] = periods[0].append(periods[1:])[order]
        numbers = {name: np.concatenate([own.ravel() for own in parts])[order] for name, parts in columns.items()}
        frame = pandas.DataFrame({name: labels[name] for name in form.order} | numbers)
        frame = frame.set_index(list(form.levels)) if form.levels else frame
        return frame.iloc[:, 0].rename(form.value) if form.is_series and not stderr else frame

    def round(self, decimals: int = 0) -> "Panel":
        """Every series with so many decimals, as its own `round` gives it."""
        results = {}
        for i, result in self._results.items():
            try:
                results[i] = result.round(decimals)
            except InputError as error:
                raise InputError(f"series {options.shown(self._names[i])}: {error}") from None
        batches = [batch.rounded(decimals) for batch in self._batches]
        return restore(
            Panel(self._names, self._form, batches, dict(results), self._messages), _run=self._rounded_run(decimals)
        )

    def summary(self) -> str:
        """How many series were fitted, and the messages of the first that were not."""
        return f"{self.status}\n"

    def plot(self, names: Sequence[Hashable] | None = None, ax: Any = None) -> "Figure":
        """Small multiples of these series, by default the first twelve that have a result."""
        from tsdisagg2py.outputs.plots import small_multiples

        if names is None:
            names = [name for name, outcome in self.status.items() if outcome.status != "error"][:PLOTTED]
        elif not isinstance(names, list) and names in self._places:
            names = [names]
        fits = {name: on_its_rows(self[name]) for name in names}
        return small_multiples({name: (internals(fit).problem, fit.values) for name, fit in fits.items()}, ax)

    def _entries(self) -> list[Entry]:
        views = {i: view_of(result) for i, result in self._results.items()}
        for batch in self._batches:
            title = batch.keywords.get("method", batch.route)
            for j, i in enumerate(batch.positions.tolist()):
                problem, values = batch.problem(j, self._names[i]), batch.values[j]
                views[i] = SeriesView(None, title, problem, values, problem.timeline, values, decimals=batch.decimals)
        entries = []
        for i, name in enumerate(self._names):
            message = self._messages.get(i, "")
            view = views[i]._replace(name=name, warnings=[message] if message else []) if i in views else None
            entries.append(Entry(name, view, message))
        return entries

    def _repr_html_(self) -> str:
        rows = markup.Markup()
        with suppress(InputError):  # series of several frequencies make no one table
            labels = period_labels(self)
            rows = markup.numbers(self._names, lambda own: [labels[i] for i in own], self.values, 2 * markup.ENDS)
        return many_in_notebook(repr(self)[1:-1], self._entries(), (), rows)

    def _page(self, previous: Any) -> bytes:
        return many_page(repr(self)[1:-1], self._entries(), "", self._run, previous)

    def __repr__(self) -> str:
        return f"<Panel of {repr(self.status).splitlines()[0]}>"


def names_with_errors(names: Sequence[Any]) -> list[Any]:
    def suffixed(name: Any) -> Any:
        return (*name[:-1], suffixed(name[-1])) if isinstance(name, tuple) else f"{name}_stderr"

    return [own for name in names for own in (name, suffixed(name))]


def side_by_side(panel: Panel) -> Floats:
    """Each series followed by its standard errors."""
    return np.stack([panel.values, panel.stderr], axis=2).reshape(len(panel.values), -1)


def period_labels(panel: Panel) -> list[str]:
    labels = [label for timeline, rows in panel._periods[1] for label in timeline.labels(rows)]  # noqa: SLF001
    return [labels[i] for i in panel._order().tolist()]  # noqa: SLF001


@unpack.register
def _as_input(panel: Panel, owner: str, least: int | None = None) -> PlainTable | SeriesTable:
    """A panel of benchmarked series may go on to be reconciled."""
    covers = panel._periods[1]  # noqa: SLF001
    if len(covers) != 1:
        return unpack(panel.to_pandas(), owner, least)
    return SeriesTable(list(panel.columns), list(panel.values.T), dates_of_timeline(owner, covers[0][0]))
