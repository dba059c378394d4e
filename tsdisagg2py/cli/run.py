"""One run of the command line: read the files, fit each series, write the results."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.cli.methods import estimator
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import DisaggregationError, InputError
from tsdisagg2py.files import writing
from tsdisagg2py.files.table import FileOptions, FileTable, read_file
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.models import compare, revisions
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
    taken = [path for path in (args.low, args.high, getattr(args, "known", None)) if path]
    output = None if args.output == STANDARD_OUTPUT else args.output
    for path, formats in (
        (output, writing.TABLE_FORMATS),
        (args.summary, writing.TABLE_FORMATS),
        (args.plot, writing.FIGURE_FORMATS),
    ):
        if path:
            writing.check_target(path, formats, taken)
            taken.append(path)


def _read(args: Namespace) -> tuple[FileTable, FileTable | None]:
    dates = DateOptions(args.date_order, args.stamp, args.fiscal_start)
    options = FileOptions(args.sheet, args.encoding, args.delimiter, args.decimal, args.empty_rows, dates)
    low = read_file(args.low, options)
    high = args.high and read_file(args.high, replace(options, sheet=args.high_sheet or args.sheet))
    if "known" in args:
        args.known = read_file(args.known, replace(options, sheet=None))
    low.check_names(args.y or ())
    if high and not args.match:
        args.x = args.x or high.numeric_names()
    return low, high


def _without_empty_ends(x: Columns) -> Columns:
    """In a wide file with dates, a series that starts late or ends early has empty cells there."""
    filled = np.logical_or.reduce(~np.isnan(x.cells))
    if x.dates is None or filled.all() or not filled.any():
        return x
    first, last = np.flatnonzero(filled[x.dates.order])[[0, -1]]
    rows = x.dates.order[first : last + 1]
    return Columns(x.names, [cells[rows] for cells in x.cells], x.dates.take(rows))


def _indicators(name: str, high: FileTable | None, args: Namespace) -> Columns | None:
    return _without_empty_ends(high.select([name] if args.match else args.x)) if high else None


def _known(name: str, args: Namespace) -> dict[str, Any]:
    """The column of --known that has the series' name, or for a single series its only one."""
    if "known" not in args:
        return {}
    names = list(args.known.series)
    if args.all and name not in names:
        return {"known": None}
    return {"known": args.known.select(names if len(names) == 1 else [name])}


def _fit(name: str, low: FileTable, high: FileTable | None, args: Namespace, estimate: Method) -> Result:
    result = estimate(low.select([name]), _indicators(name, high, args), **_known(name, args))
    if args.standard_errors:
        if not isinstance(result, StatisticalResult):
            cause = "sums over days have" if inside(result).problem.target else f"method {args.method!r} has"
            raise InputError(f"{cause} no standard errors; leave out --standard-errors")
        _ = result.stderr  # computed here, where progress is shown and a failure belongs to this series
    return result


def _fit_all(low: FileTable, high: FileTable | None, args: Namespace, estimate: Method) -> list[Outcome]:
    outcomes = []
    for name in with_progress(list(dict.fromkeys(args.y or low.series)), "series"):
        with warnings.catch_warnings(record=True) as caught:
            try:
                result = _fit(name, low, high, args, estimate)
            except DisaggregationError as error:
                outcomes.append(Outcome(name, None, "error", str(error)))
                continue
        notes = "; ".join(str(warning.message) for warning in caught)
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


def _disaggregate(args: Namespace) -> Products:
    estimate = estimator(args)
    low, high = _read(args)
    contents = {}
    if args.all:
        outcomes = _fit_all(low, high, args, estimate)
        report = _summary_text(outcomes)
    else:
        name = (args.y or low.numeric_names())[-1]
        result = _fit(name, low, high, args, estimate)
        outcomes, report = [Outcome(name, result)], result.summary()
        if args.revisions is not None:
            report += (
                "\n"
                + revisions(estimate, inside(result).problem, samples=args.revisions, **_known(name, args)).summary()
            )
        if args.plot:
            contents[args.plot] = writing.figure_bytes(args.plot, result.plot())
    if args.summary:
        contents[args.summary] = writing.table_bytes(args.summary, _summary_rows(outcomes))
    if args.output and any(outcome.result is not None for outcome in outcomes):
        contents[args.output] = writing.table_bytes(args.output, _series_rows(outcomes, args.standard_errors))
    return contents, report, any(outcome.result is None for outcome in outcomes)


def _compare(args: Namespace) -> Products:
    low, high = _read(args)
    names = list(dict.fromkeys(args.y or low.series)) if args.all else (args.y or low.numeric_names())[-1:]
    truth = {name: low.select([name]) for name in names}
    x = {name: _indicators(name, high, args) for name in names}
    found = compare(truth, x, s=args.s, type="sum" if args.type is None else args.type, methods=args.compare.split(","))
    rows: list[list[str | float]] = [["series", *found.rmspe.columns]]
    rows += [[name, *errors.tolist()] for name, errors in zip(names, found.rmspe, strict=True)]
    contents = {args.output: writing.table_bytes(args.output, iter(rows))} if args.output else {}
    for (name, method), message in found.failures.items():
        complain("error", f"{method} on series {name!r}: {message}")
    return contents, found.summary(), bool(found.failures)


def run(args: Namespace) -> int:
    _check_targets(args)
    contents, report, failed = (_disaggregate if args.compare is None else _compare)(args)
    piped = contents.pop(STANDARD_OUTPUT, b"")
    writing.write_all(contents)
    if args.output == STANDARD_OUTPUT:
        sys.stdout.buffer.write(piped)
    elif not args.quiet:
        print(report, end="")
    return int(failed)
