"""`panel()`: one method on many series."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from itertools import islice
from typing import Any

from tsdisagg2py import options
from tsdisagg2py.errors import InputError, MissingExtraError, PanelWarning
from tsdisagg2py.outputs.progress import progress
from tsdisagg2py.outputs.runs import recorded
from tsdisagg2py.studies.panel.jobs import Job, JobOutcome, Members, jobs, work
from tsdisagg2py.studies.panel.members import read_members
from tsdisagg2py.studies.panel.result import Panel
from tsdisagg2py.studies.panel.settings import Settings, settings
from tsdisagg2py.studies.registry import Method
from tsdisagg2py.warning import warn

IN_FLIGHT = 256  # tasks that wait at an executor
TASK_SERIES = 50  # small jobs travel together, up to this many series


@recorded
def panel(
    y: Any,
    x: Any = None,
    *,
    method: Method | options.MethodName | Mapping[Any, Method | options.MethodName] = "auto",
    by: Hashable | Sequence[Hashable] = None,
    match: bool | None = None,
    executor: Executor | None = None,
    **keywords: Any,
) -> Panel:
    """Disaggregate every series of a table. One that fails does not stop the rest: see `.status`.

    Args:
        y: A wide table with a column for each series, or a long one.
        x: Indicators for all, or for each series by name: a wide or a long table, or a dict of tables.
        method: `tsdisagg2`, any of the models, or a name such as "cl2" or "cholette". Or a dict of those by series.
        by: The key columns or index levels of a long table.
        match: Whether to pair x's columns with y's by name. By default, if x has all of y's names.
        executor: Any `concurrent.futures.Executor`, which gets the work in chunks.
        keywords: What the method takes. Each may be a dict or a table by series; one left out gets the default.

    Examples:
        >>> from tsdisagg2py import models
        >>> models.panel({"north": [400, 430, 475], "south": [210, 205, 220]}, method="denton")
        <Panel of 2 series: 2 ok, 0 with a warning, 0 failed>
    """
    by = () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)
    match = None if match is None else options.flag("match", match)
    members = read_members(y, x, by, match)
    result, troubled = fit_all(settings(method, keywords, members.names, by), members, executor)
    if troubled:
        counts, first = repr(result.status).split("\n")[:2]
        warn(f"{counts}; see .status. The first is {first}", PanelWarning)
    return result


def fit_all(chosen: Settings, members: Members, executor: Executor | None) -> tuple[Panel, bool]:
    """The result, and whether some series failed or gave a warning."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, but is {options.shown(executor)}")
    planned, unread = jobs(chosen, members, shared=executor is not None)
    whole = JobOutcome([], {}, unread)
    with progress(len(members.names), "series") as advance:
        for done in (
            _sent(planned, executor, len(members.names), advance)
            if executor
            else (work(job(), advance) for job in planned)
        ):
            whole.batches.extend(done.batches)
            whole.results.update(done.results)
            whole.messages.update(done.messages)
    if len(members.names) > 1 and not whole.results and len(faults := set(whole.messages.values())) == 1:
        raise InputError(faults.pop())  # it lies in the options or the dates, and not in a series
    whole.batches.sort(key=lambda batch: batch.positions[0])
    return Panel(members.names, members.form, *whole), bool(whole.messages)


def _work_on(task: list[Job]) -> list[JobOutcome]:
    return [work(job) for job in task]


def _tasks(planned: list[Callable[[], Job]], size: int) -> Iterator[list[Job]]:
    task: list[Job] = []
    for job in planned:
        task.append(job())
        if sum(len(own.positions) for own in task) >= size or job is planned[-1]:
            yield task
            task = []


def _sent(
    planned: list[Callable[[], Job]], executor: Executor, count: int, advance: Callable[[int], None]
) -> Iterator[JobOutcome]:
    """A task that fails as a whole, as when its worker dies, fails its own series only."""
    tasks, running = _tasks(planned, min(max(count // 32, 4), TASK_SERIES)), dict[Any, list[int]]()
    try:
        while True:
            for task in islice(tasks, IN_FLIGHT - len(running)):
                running[_submitted(executor, task)] = [i for job in task for i in job.positions.tolist()]
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                positions = running.pop(future)
                advance(len(positions))
                try:
                    yield from future.result()
                except MissingExtraError:
                    raise
                except (Exception, CancelledError) as error:
                    text = f"its worker failed ({type(error).__name__}: {error})"
                    yield JobOutcome([], {}, dict.fromkeys(positions, text))
    finally:
        for future in running:
            future.cancel()


def _submitted(executor: Executor, task: list[Job]) -> Future[list[JobOutcome]]:
    try:
        return executor.submit(_work_on, task)
    except BrokenExecutor as error:  # a pool takes no more work once a worker has died
        future: Future[list[JobOutcome]] = Future()
        future.set_exception(error)
        return future
