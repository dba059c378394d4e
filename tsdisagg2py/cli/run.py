"""One run of the command line: read the files, fit each series, write the results."""

import io
import os
import select
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.cli.arguments import files_of
from tsdisagg2py.cli.data import Data
from tsdisagg2py.cli.methods import settings_of
from tsdisagg2py.cli.reconciling import reconcile_files
from tsdisagg2py.errors import InputError
from tsdisagg2py.files import writing
from tsdisagg2py.models import compare, revisions
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.progress import with_progress
from tsdisagg2py.outputs.result import internals, review_page
from tsdisagg2py.r.checking import Check, check_against_r
from tsdisagg2py.studies.panel.panel import fit_all
from tsdisagg2py.studies.panel.result import Panel, names_with_errors, period_labels, side_by_side
from tsdisagg2py.studies.panel.settings import Settings
from tsdisagg2py.warning import collecting

STANDARD_OUTPUT = Path("-")
Products = tuple[dict[Path, bytes], str, bool]  # the files to write, the report, and whether some fit failed


def complain(kind: str, message: str) -> None:
    print(f"tsdisagg2py: {kind}: {_printable(message)}", file=sys.stderr)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _write_out(content: bytes) -> None:
    """An unbuffered stream may take only a part at a time, and says so only by the count."""
    sys.stdout.flush()
    rest = memoryview(content)
    while rest:
        if (count := sys.stdout.buffer.write(rest)) is None:  # a pipe that does not block is full
            select.select([], [sys.stdout], [])
        rest = rest[count or 0 :]


def _print(text: str) -> None:
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        _write_out(text.replace("\n", os.linesep).encode(sys.stdout.encoding, "backslashreplace"))
    else:
        print(text, end="")


def _check_targets(args: Namespace) -> None:
    taken = [*filter(None, (args.low, args.high, args.previous, args.reference)), *files_of(args).values()]
    output = None if args.output == STANDARD_OUTPUT else args.output
    for path, formats in (
        (output, writing.TABLE_FORMATS),
        (args.summary, writing.TABLE_FORMATS),
        (args.plot, writing.FIGURE_FORMATS),
        (args.report, markup.FORMATS),
    ):
        if path:
            writing.check_target(path, formats, taken)
            taken.append(path)


def _fit_all(args: Namespace, data: Data, chosen: Settings) -> Panel:
    with ProcessPoolExecutor(args.jobs) if args.jobs > 1 else nullcontext() as executor:
        panel = fit_all(chosen, data.members(), executor)[0]
    for name, outcome in panel.status.items():
        if outcome.message:
            complain(outcome.status, f"series {name!r}: {outcome.message}")
    return panel


def _series_table(args: Namespace, panel: Panel) -> bytes:
    """The periods of all series, with empty cells where one is shorter or has failed."""
    names, values = list(panel.columns), panel.values
    if args.standard_errors:
        try:
            names, values = names_with_errors(names), side_by_side(panel)
        except InputError as error:
            cause = str(error) if str(error).startswith("sums") else f"method {args.method!r} has no standard errors"
            raise InputError(f"{cause}; leave out --standard-errors") from None
    return writing.series_bytes(args.output, period_labels(panel), list(map(str, names)), values)


def _summary_rows(panel: Panel) -> Iterator[list[str | float]]:
    yield ["series", "rho", "status", "message"]
    for name, outcome in panel.status.items():
        yield [str(name), *outcome]


def _summary_text(panel: Panel) -> str:
    width = max(len("series"), *(len(str(name)) for name in panel))
    lines = [f"{'series':{width}}    rho  status"]
    for name, outcome in panel.status.items():
        rho = "" if np.isnan(outcome.rho) else f"{outcome.rho:.2f}"
        lines.append(f"{_printable(str(name)):{width}}  {rho:>5}  {outcome.status}")
    return "\n".join(lines) + "\n"


def _disaggregate(args: Namespace, data: Data) -> Products:
    chosen = settings_of(args, data.keywords(), [*data.y_names])
    if args.all:
        panel = _fit_all(args, data, chosen)
        report = "" if args.quiet else _summary_text(panel)
    else:
        name, estimate = data.y_names[-1], partial(chosen.methods[-1], **chosen.own[-1])
        result = estimate(data.y(name), data.x(name))
        panel, report = Panel([name], None, [], {0: result}, {}), result.summary()
        if args.revisions is not None:
            study = revisions(estimate, internals(result).problem, samples=args.revisions)
            report += "\n" + study.summary()
    panel = panel if args.round is None else panel.round(args.round)
    fitted = [name for name, outcome in panel.status.items() if outcome.status != "error"]
    contents = {}
    if args.output and fitted:
        contents[args.output] = _series_table(args, panel)
    if args.report:
        shown = panel if args.all else panel[data.y_names[-1]]
        contents[args.report] = review_page(shown, data.previous, args.command)
    if args.summary:
        contents[args.summary] = writing.table_bytes(args.summary, _summary_rows(panel))
    if args.plot and fitted:
        pages = (panel[name].plot(args.plot_kind or "series") for name in with_progress(fitted, "pages"))
        contents[args.plot] = writing.figure_bytes(args.plot, pages)
    checks = _checks(args, data, chosen, fitted) if args.check_r else {}
    for name, check in checks.items():
        report += f"\n{f'{_printable(name)}: ' * args.all}{check.summary()}"
        if not check.agrees:
            complain("error", f"series {name!r}: {' '.join(check.summary().split())}")
    return contents, report, len(fitted) < len(panel) or not all(checks.values())


def _checks(args: Namespace, data: Data, chosen: Settings, names: list[Any]) -> dict[str, Check]:
    found = {}
    for name, method in zip(data.y_names, chosen.methods, strict=True):
        if not isinstance(method, partial) or method.func is not tsdisagg2:
            raise InputError("--check-r is for R's six methods: cl1, cl2, f, l, bfl1 and bfl2")
        if name in names:
            with collecting():  # the fit has given its warnings already
                keywords = method.keywords | {"plots": 0}
                found[name] = check_against_r(data.y(name), data.x(name), reference=args.reference, **keywords)
    return found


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
        _print("".join(_printable(line) + "\n" for line in data.listing()))
        return 0
    work = _compare if args.compare is not None else reconcile_files if args.reconciles else _disaggregate
    contents, report, failed = work(args, data)
    piped = contents.pop(STANDARD_OUTPUT, b"")
    writing.write_all(contents)
    for line in () if args.quiet or (failed and len(data.y_names) == 1) else data.taken():
        complain("note", line)
    if args.output == STANDARD_OUTPUT:
        _write_out(piped)
    elif not args.quiet:
        _print(report)
    return int(failed)
