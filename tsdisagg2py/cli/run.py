"""One run of the command line: read the files, fit each series, write the results."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.cli.data import Data
from tsdisagg2py.cli.methods import estimator
from tsdisagg2py.cli.reconciling import reconcile_files
from tsdisagg2py.errors import DisaggregationError, InputError
from tsdisagg2py.files import writing
from tsdisagg2py.models import compare, revisions
from tsdisagg2py.notices import collecting
from tsdisagg2py.outputs.progress import with_progress
from tsdisagg2py.outputs.result import Result, StatisticalResult, inside
from tsdisagg2py.studies.registry import Method

STANDARD_OUTPUT = Path("-")
Products = tuple[dict[Path, bytes], str, bool]  # the files to write, the report, and whether some fit failed


@dataclass(frozen=True)
class Outcome:
    """What became of one series."""

    name: str
    result: Result | None
    status: str = "ok"  # or "warning" or "error"
    message: str = ""

    @property
    def rho(self) -> float:
        return getattr(self.result, "params", {}).get("rho", np.nan)


def complain(kind: str, message: str) -> None:
    print(f"tsdisagg2py: {kind}: {_printable(message)}", file=sys.stderr)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _check_targets(args: Namespace) -> None:
    taken = [
        path for path in (args.low, args.high, getattr(args, "known", None), getattr(args, "identities", None)) if path
    ]
    output = None if args.output == STANDARD_OUTPUT else args.output
    for path, formats in (
        (output, writing.TABLE_FORMATS),
        (args.summary, writing.TABLE_FORMATS),
        (args.plot, writing.FIGURE_FORMATS),
    ):
        if path:
            writing.check_target(path, formats, taken)
            taken.append(path)


def _fit(name: str, data: Data, estimate: Method) -> Result:
    result = estimate(data.y(name), data.x(name), **data.keywords(name))
    if data.args.standard_errors:
        if not isinstance(result, StatisticalResult):
            cause = "sums over days have" if inside(result).problem.target else f"method {data.args.method!r} has"
            raise InputError(f"{cause} no standard errors; leave out --standard-errors")
        _ = result.stderr  # computed here, where progress is shown and a failure belongs to this series
    return result


def _fit_all(data: Data, estimate: Method) -> list[Outcome]:
    outcomes = []
    for name in with_progress(data.y_names, "series"):
        with collecting() as caught:
            try:
                result = _fit(name, data, estimate)
            except DisaggregationError as error:
                outcomes.append(Outcome(name, None, "error", str(error)))
                continue
        notes = "; ".join(map(str, caught))
        outcomes.append(Outcome(name, result, "warning" if notes else "ok", notes))
    if len(outcomes) > 1 and outcomes[0].result is None and len({outcome.message for outcome in outcomes}) == 1:
        raise InputError(outcomes[0].message)  # the fault is in the flags or the dates, not in a series
    for outcome in outcomes:
        if outcome.message:
            complain(outcome.status, f"series {outcome.name!r}: {outcome.message}")
    return outcomes


def _series_rows(outcomes: list[Outcome], standard_errors: bool) -> Iterator[list[str | float]]:
    """The periods of all series, with empty cells where one is shorter or has failed."""
    timelines = [inside(outcome.result).timeline for outcome in outcomes if outcome.result is not None]
    labels: dict[int, str] = {}
    for timeline in timelines:
        periods = timeline.ordinals().tolist()
        if not all(map(labels.__contains__, periods)):
            labels.update(zip(periods, timeline.labels(np.arange(len(periods))), strict=True))
    ordinals = np.array(sorted(labels))
    fields = {"": "values", "_stderr": "stderr"} if standard_errors else {"": "values"}
    table: Floats = np.full((len(ordinals), len(outcomes), len(fields)), np.nan)
    for j, outcome in enumerate(outcomes):
        if outcome.result is not None:
            rows = np.searchsorted(ordinals, inside(outcome.result).timeline.ordinals())
            table[rows, j] = np.column_stack([getattr(outcome.result, field) for field in fields.values()])
    yield ["period", *(outcome.name + suffix for outcome in outcomes for suffix in fields)]
    for ordinal, row in zip(ordinals.tolist(), table, strict=True):
        yield [labels[ordinal], *row.ravel().tolist()]


def _summary_rows(outcomes: list[Outcome]) -> Iterator[list[str | float]]:
    yield ["series", "rho", "status", "message"]
    for outcome in outcomes:
        yield [outcome.name, outcome.rho, outcome.status, outcome.message]


def _summary_text(outcomes: list[Outcome]) -> str:
    width = max(len("series"), *(len(outcome.name) for outcome in outcomes))
    lines = [f"{'series':{width}}    rho  status"]
    for outcome in outcomes:
        rho = "" if np.isnan(outcome.rho) else f"{outcome.rho:.2f}"
        lines.append(f"{_printable(outcome.name):{width}}  {rho:>5}  {outcome.status}")
    return "\n".join(lines) + "\n"


def _disaggregate(args: Namespace, data: Data) -> Products:
    estimate = estimator(args)
    contents = {}
    if args.all:
        outcomes = _fit_all(data, estimate)
        report = _summary_text(outcomes)
    else:
        name = data.y_names[-1]
        result = _fit(name, data, estimate)
        outcomes, report = [Outcome(name, result)], result.summary()
        if args.revisions is not None:
            report += (
                "\n"
                + revisions(estimate, inside(result).problem, samples=args.revisions, **data.keywords(name)).summary()
            )
        if args.plot:
            contents[args.plot] = writing.figure_bytes(args.plot, [result.plot(args.plot_kind or "series")])
    if args.summary:
        contents[args.summary] = writing.table_bytes(args.summary, _summary_rows(outcomes))
    if args.output and any(outcome.result is not None for outcome in outcomes):
        contents[args.output] = writing.table_bytes(args.output, _series_rows(outcomes, args.standard_errors))
    return contents, report, any(outcome.result is None for outcome in outcomes)


def _compare(args: Namespace, data: Data) -> Products:
    names = data.y_names
    truth = {name: data.y(name) for name in names}
    x = {name: data.x(name) for name in names}
    found = compare(truth, x, s=args.s, type="sum" if args.type is None else args.type, methods=args.compare.split(","))
    rows: list[list[str | float]] = [["series", *found.rmspe.columns]]
    rows += [[name, *errors.tolist()] for name, errors in zip(names, found.rmspe, strict=True)]
    contents = {args.output: writing.table_bytes(args.output, iter(rows))} if args.output else {}
    for (name, method), message in found.failures.items():
        complain("error", f"{method} on series {name!r}: {message}")
    return contents, found.summary(), bool(found.failures)


def run(args: Namespace) -> int:
    _check_targets(args)
    data = Data(args)
    if args.list:
        print(*map(_printable, data.listing()), sep="\n")
        return 0
    work = _compare if args.compare is not None else reconcile_files if args.reconciles else _disaggregate
    contents, report, failed = work(args, data)
    piped = contents.pop(STANDARD_OUTPUT, b"")
    writing.write_all(contents)
    for line in () if args.quiet or (failed and len(data.y_names) == 1) else data.taken():
        complain("note", line)
    if args.output == STANDARD_OUTPUT:
        sys.stdout.buffer.write(piped)
    elif not args.quiet:
        print(report, end="")
    return int(failed)
