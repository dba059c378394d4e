"""A panel cut into jobs, each of series on the same dates, and the work on one job."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from tsdisagg2py.arrays import Floats, Ints
from tsdisagg2py.errors import DisaggregationError, InputError, MissingExtraError
from tsdisagg2py.inputs.long_tables import Form
from tsdisagg2py.outputs.result import Result, internals
from tsdisagg2py.studies.own_methods import call
from tsdisagg2py.studies.panel.batches import ROUTES, Batch
from tsdisagg2py.studies.panel.settings import Settings
from tsdisagg2py.studies.registry import Method, takes_ragged_x
from tsdisagg2py.tables.cells import as_numbers
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting

BATCH_CELLS = 1_250_000  # values that one job fits at once, which bounds its memory
SHARED_BATCH_CELLS = 250_000  # the same on an executor, where smaller jobs keep more workers busy
LEAST_BATCH = 8
MOST_ONE_BY_ONE = 50


class SeriesSource:
    """A table of series, or of their indicators. A column that is not numbers spoils only its own series."""

    def __init__(self, table: SeriesTable, owner: str) -> None:
        self.table, self.faults = table, dict[int, str]()
        self.rows = (table.dates, table.first_number, id(table.bands), len(table))
        cells = list(table.cells)
        for j, own in enumerate(cells):
            if type(own) is not np.ndarray or own.dtype != np.float64:
                try:
                    cells[j] = as_numbers(own, owner)
                except InputError as error:
                    cells[j], self.faults[j] = np.full(len(table), np.nan), str(error)
        self.cells = cells
        self._has_gap = cast(list[bool], np.isnan(cells).any(axis=1).tolist())

    def gaps(self, j: int) -> bytes:
        return np.isnan(self.cells[j]).tobytes() if self._has_gap[j] else b""

    def span(self, columns: Sequence[int]) -> tuple[int, int] | None:
        """In the order of time, without the ends at which dated indicators have not started, or have stopped."""
        if self.table.dates is None or not self._has_gap[columns[0]]:
            return None
        filled = np.flatnonzero(np.logical_or.reduce([~np.isnan(self.cells[j]) for j in columns])[self.table.order])
        return (filled[0], filled[-1] + 1) if len(filled) else None


Part = tuple[SeriesSource, Sequence[int]]  # some of a table's columns


class Members(NamedTuple):
    """An entry for each series in each list. Text in place of a part says what is wrong with it."""

    names: list[Hashable]
    y: list[Part | str]
    x: list[Part | str | None]
    form: Form | None = None  # of a long y


class JobOutcome(NamedTuple):
    batches: list[Batch]
    results: dict[int, Result]  # by position in the panel
    messages: dict[int, str]  # a series' warnings, or its error if it has no result


@dataclass(frozen=True, eq=False)
class Job:
    """Its arrays are in the order of the rows of `y_rows` and `x_rows`, which hold their dates."""

    method: Method
    positions: Ints
    y_rows: SeriesTable
    x_rows: SeriesTable | None
    y: Floats  # series × row
    x: Floats  # column × series × row; for one series only, if they share it
    names: list[Hashable]
    x_names: list[tuple[Hashable, ...]]
    own: list[dict[str, Any]]  # each series' own keywords

    def call(self, i: int) -> Result:
        y = replace(self.y_rows, names=[self.names[i]], cells=[self.y[i]])
        x = self.x_rows and replace(
            self.x_rows, names=list(self.x_names[i]), cells=list(self.x[:, i % self.x.shape[1]])
        )
        return call(self.method, y, x, **self.own[i])


def _job(chosen: Settings, members: Members, positions: list[int], span: tuple[int, int] | None) -> Job:
    method, keywords = chosen.methods[positions[0]], [chosen.own[i] for i in positions]
    ys, xs = (cast(list[Part], [side[i] for i in positions]) for side in (members.y, members.x))
    y, names = (
        np.array([source.cells[own[-1]] for source, own in ys]),
        [source.table.names[own[-1]] for source, own in ys],
    )
    y_rows = replace(ys[0][0].table, names=[None], cells=[y[0]])
    if xs[0] is None:
        return Job(method, np.array(positions), y_rows, None, y, np.zeros((0, 1, 0)), names, [()] * len(y), keywords)
    table, distinct = xs[0][0].table, xs[:1] if all(part is xs[0] for part in xs) else xs
    x = np.array([[source.cells[own[j]] for source, own in distinct] for j in range(len(xs[0][1]))])
    if span and table.dates:
        rows = table.dates.order[span[0] : span[1]]
        table, x = replace(table, dates=table.dates.take(rows)), x[:, :, rows]
    x_names = [tuple(map(source.table.names.__getitem__, own)) for source, own in distinct] * (len(xs) // len(distinct))
    x_rows = replace(table, names=[None], cells=[x[0, 0]])
    return Job(method, np.array(positions), y_rows, x_rows, y, x, names, x_names, keywords)


def _route(method: Method) -> tuple[str, dict[str, Any]] | None:
    function, keywords = (method.func, method.keywords) if isinstance(method, partial) else (method, {})
    return next(((name, dict(keywords)) for name, (own, _) in ROUTES.items() if own is function), None)


def _fault(part: Part | str | None) -> str | None:
    if part is None or isinstance(part, str):
        return part
    return next(filter(None, map(part[0].faults.get, part[1])), None) if part[0].faults else None


def jobs(chosen: Settings, members: Members, shared: bool) -> tuple[list[Callable[[], Job]], dict[int, str]]:
    """The jobs, each to be built when its turn comes, and the faults of the series that are in none."""
    groups, faults = dict[Any, list[int]](), {}
    trims = {id(method): not takes_ragged_x(method) for method in {id(own): own for own in chosen.methods}.values()}
    for i, (y, x, method) in enumerate(zip(*cast(list[Any], members[1:3]), chosen.methods, strict=True)):
        if fault := _fault(y) or _fault(x):
            faults[i] = fault
            continue
        span, of_x = (x[0].span(x[1]) if trims[id(method)] else None, (x[0].rows, len(x[1]))) if x else (None, None)
        groups.setdefault((span, of_x, not chosen.own[i], y[0].rows, y[0].gaps(y[1][-1]), id(method)), []).append(i)
    one_by_one = int(np.clip(len(members.names) // 64, 1, MOST_ONE_BY_ONE))
    made: list[Callable[[], Job]] = []
    for (span, of_x, plain, y_rows, *_), positions in groups.items():
        method = chosen.methods[positions[0]]
        cells = of_x[0][-1] * of_x[1] if of_x else 12 * y_rows[-1]
        at_once = (SHARED_BATCH_CELLS if shared else BATCH_CELLS) // cells if plain and _route(method) else 0
        size = max(at_once, one_by_one)
        made += [partial(_job, chosen, members, positions[i : i + size], span) for i in range(0, len(positions), size)]
    return made, faults


def _one(job: Job, i: int, done: JobOutcome) -> Result | None:
    position = int(job.positions[i])
    with collecting() as notes:
        try:
            result = job.call(i)
            if not isinstance(result, Result):
                raise TypeError(f"the method gave a {type(result).__name__}, not a result of this package")
        except (MissingExtraError, MemoryError):
            raise
        except Exception as error:  # the caller's own method can fail in any way
            ours = isinstance(error, DisaggregationError)
            done.messages[position] = str(error) if ours else f"{type(error).__name__}: {error}"
            return None
    done.results[position] = result
    if notes:
        done.messages[position] = "; ".join(map(str, notes))
    return result


def _at_once(job: Job, rest: Ints, first: Result, done: JobOutcome) -> Ints:
    """Fit what the method's route can, with the shape of a first result. Gives the series that are left."""
    route, shape = _route(job.method), internals(first).problem
    if route is None or len(rest) < LEAST_BATCH or shape.target or shape.further or job.own[0]:
        return rest
    step = max(BATCH_CELLS // (len(shape.x) * max(len(shape.x_names), 1)), 1)
    if len(rest) > step:  # without x, only the first result shows how long the series are
        return np.concatenate(
            [_in_one_batch(job, own, first, route, done) for own in np.array_split(rest, -(-len(rest) // step))]
        )
    return _in_one_batch(job, rest, first, route, done)


def _in_one_batch(job: Job, rest: Ints, first: Result, route: tuple[str, dict[str, Any]], done: JobOutcome) -> Ints:
    shape = internals(first).problem
    y = job.y[rest][:, job.y_rows.order]
    x = shape.x.T[:, None]
    if job.x_rows:
        x = job.x if job.x.shape[1] == 1 else job.x[:, rest]
        x = x if (np.diff(np.arange(x.shape[2])[job.x_rows.order]) == 1).all() else x[:, :, job.x_rows.order]
    totals = y[:, ~np.isnan(shape.y)]
    with np.errstate(all="ignore"), collecting():  # a series that is not finite is not plain
        fits = ROUTES[route[0]][1](shape, totals, x, route[1], first)
    if fits is None:
        return rest
    warns = (fits.values.min(axis=1) < 0) & (totals.min(axis=1) >= 0) & (x >= 0).all(axis=(0, 2))
    kept = fits.plain & ~warns
    if kept.any():
        names, x = [job.x_names[i] for i in rest[kept].tolist()], x if x.shape[1] == 1 else x[:, kept]
        numbers = (None if own is None else own[kept] for own in (fits.values, fits.rho, fits.stderr))
        done.batches.append(Batch(*route, shape, job.positions[rest[kept]], y[kept], x, names, *numbers))  # type: ignore[arg-type]
    return rest[~kept]


def work(job: Job, advance: Callable[[int], object] = int) -> JobOutcome:
    """Series go one by one until one gives no warning. Then the others can follow it at once."""
    done, rest, tried = JobOutcome([], {}, {}), np.arange(len(job.positions)), False
    while len(rest):
        before, result, position = len(rest), _one(job, int(rest[0]), done), int(job.positions[rest[0]])
        rest = rest[1:]
        if result is not None and not tried and position not in done.messages:
            rest, tried = _at_once(job, rest, result, done), True
        advance(before - len(rest))
    return done
