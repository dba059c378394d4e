"""The flags of the command line."""

import argparse
import json
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, NoReturn

from tsdisagg2py import __version__
from tsdisagg2py.errors import InputError
from tsdisagg2py.files.sheet import read_cell_range, read_delimiter, read_zone
from tsdisagg2py.outputs.result import PLOTS
from tsdisagg2py.r.script import r_script

DESCRIPTION = "Disaggregate annual or quarterly figures into a series that adds up to them exactly."
DESCRIPTION += (
    "\n\nFor example:\n  tsdisagg2py annual.csv quarterly.csv --method auto --output result.csv --report result.html"
)
COMMON = ("--method", "--s", "--type", "--y", "--x", "--all", "--output", "--round", "--report", "--list")
MAX_JOBS = 256
EXAMPLES = """examples:
  tsdisagg2py annual.csv quarterly.csv --method cl2 --ML 1 --output result.csv
  tsdisagg2py annual.xlsx --s M --method bfl1 --all --output monthly.xlsx

The exit status is 0 for success, 1 if some series of --all failed or --check-r found a difference,
and 2 for bad input."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def _checked(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """One of the library's readers of an option, as a type for argparse."""

    def check(text: str) -> Any:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return check


class _Start(argparse.Action):
    """--start names LOW's first period, or with a word the start of a model. It may be given for each."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        setattr(namespace, "first_period" if re.search(r"\d", values) else "start", values)


class _RScript(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        print(r_script(), end="")
        parser.exit()


def _add_r_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("R's options").add_argument
    add(
        "--method",
        type=_or_by_name(str),
        help="auto is recommended; R's are cl1 (the default), cl2, f, l, bfl1 and bfl2; more below",
    )
    add(
        "--type",
        type=_or_by_name(_listed),
        help="sum (the default), average, first or last; for a joint model, also a list",
    )
    add(
        "--s",
        type=_listed,
        help="periods in each period of LOW, a list of them, or the target: Y, Q, M, W, D, hour, ...",
    )
    add("--da", type=int, metavar="YEAR", help="the first year, if LOW has no dates")
    add("--dz", type=int, metavar="YEAR", help="the last year, if LOW has no dates")
    add("--rho", type=_or_by_name(float), help="fix rho, in place of the search")
    add("--r-script", action=_RScript, nargs=0, help='print the file for R: source(pipe("tsdisagg2py --r-script"))')
    add("--check-r", action="store_true", help="compare the result with the R package's; a difference is status 1")
    add("--reference", type=Path, metavar="FILE", help="for --check-r: record R's answer as JSON, or use that record")
    for name, meaning in (
        ("c", "adds a constant"),
        ("ML", "maximises the likelihood, in place of the sum of squares"),
        ("neg", "searches negative values of rho"),
        ("plots", "shows R's plots"),
    ):
        add(f"--{name}", type=_or_by_name(_zero_or_one), metavar="{0,1}", help=f"1 {meaning}")


def _listed(text: str) -> Any:
    """2,1,0 as numbers, with none for None; one number or a word as itself."""
    values = [int(part) if part.isdecimal() else None if part == "none" else part for part in text.split(",")]
    return values[0] if len(values) == 1 else tuple(values)


def _or_none(text: str) -> Any:
    """A number, none, a word, or JSON such as a number for each series."""
    if text.lstrip().startswith(("{", "[")):
        return _json(text)
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError("""must be JSON, such as '{"rho": 0.8}\'""") from None


def _or_by_name(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """A flag's own kind of value, or JSON with one for each series."""

    @wraps(read, assigned=["__name__"], updated=())
    def either(text: str) -> Any:
        return _json(text) if text.lstrip().startswith("{") else read(text)

    return either


def _zero_or_one(text: str) -> int:
    if text.strip() not in ("0", "1"):
        raise argparse.ArgumentTypeError(f"invalid choice: {text} (choose from 0, 1)")
    return int(text)


def _or_file(text: str) -> Any:
    """As `_or_none`, but any other word than a keyword's own names a file."""
    value = _or_none(text)
    return Path(text) if isinstance(value, str) and value not in ("auto", "days") else value


# The models' keywords, each with its type (None for a switch) and its help.
MODEL_OPTIONS: dict[str, tuple[Any, str]] = {
    "order": (_listed, "denton: 0, 1 or 2; varma: p,d,q"),
    "proportional": (int, "denton: 0 adjusts additively"),
    "lower": (_or_file, "auto, denton, cholette, reconcile: a lower bound, none, or a file of bounds by period"),
    "upper": (_or_file, "the same: an upper bound"),
    "known": (Path, "the same: a file of high-frequency values to keep"),
    "weights": (_or_file, "auto, denton, cholette, with --type average: days, or a file of weights"),
    "tolerance": (float, "reconcile: how far a total that contradicts the identities may move"),
    "identities": (Path, "reconcile: a text file with an identity on each line"),
    "power": (float, "cholette, reconcile: 1 adjusts in proportion, and 0 additively"),
    "bias": (_or_none, "cholette: estimate, none or a number"),
    "alterability": (_or_file, """cholette, reconcile: a number, a file, or JSON such as '{"total": 0}'"""),
    "y_alterability": (_or_none, "the same, for the totals"),
    "start": (
        str,
        "LOW's first period, to count its rows from; or for denton free or zero, for regression diffuse or zero",
    ),
    "residuals": (_listed, "regression: ar1, rw, rwar1, wn, rw2, sar1, ima11, ima22; p,d,q; or matrices as JSON"),
    "params": (_json, """fix parameters, as JSON: '{"rho": 0.8}'"""),
    "objective": (str, "regression: likelihood, ssq or ssq-correlation; grp: forward, backward, symmetric or log"),
    "log": (str, "regression: approximate or exact"),
    "min_rho": (float, "regression, structural: the least rho to search (default: 0)"),
    "trend": (None, "regression: add a trend"),
    "diffuse": (None, "regression: treat the coefficients as diffuse"),
    "dynamic": (None, "regression: the dynamic model"),
    "level": (_listed, "structural: stochastic, fixed or none"),
    "slope": (_listed, "structural: stochastic, fixed or none"),
    "irregular": (_listed, "structural: stochastic, fixed or none"),
    "ar": (None, "structural: add an AR(1)"),
    "cycle": (None, "structural, sutse: add a cycle"),
    "ranks": (_listed, "sutse: those of level, slope and irregular, as in 2,1,none; or auto, to choose by AIC"),
    "cycle_rank": (int, "sutse: 1 is a common cycle"),
    "seasonal_rank": (int, "sutse: how many seasonals the series share"),
    "homogeneous": (None, "sutse: make the components' covariances proportional"),
    "seasonal": (str, "sutse: common, similar or identical"),
    "seasonal_period": (int, "regression, sutse: the length of the seasonal cycle"),
    "ma": (str, "varma: diagonal or full"),
    "exog": (Path, "varma: a file of high-frequency regressors"),
    "horizon": (int, "sutse, varma: periods to forecast past the data"),
}
R_OPTIONS = ("da", "dz", "s", "c", "type", "rho", "neg", "ML", "plots")
NOT_COMPARED = (
    "method",
    "da",
    "dz",
    "c",
    "rho",
    "neg",
    "ML",
    "plots",
    "standard_errors",
    "round",
    "report",
    "plot",
    "summary",
    "revisions",
)


def files_of(args: argparse.Namespace) -> dict[str, Path]:
    """The files that the models' flags name."""
    return {name: path for name in MODEL_OPTIONS if isinstance(path := getattr(args, name, None), Path)}


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "constraints and benchmarking: --method auto, denton, cholette, grp or reconcile"
    ).add_argument
    for keyword, (kind, meaning) in MODEL_OPTIONS.items():
        if keyword == "residuals":
            add = parser.add_argument_group("models: --method regression, structural, sutse or varma").add_argument
        form: dict[str, Any] = (
            {"type": kind if kind is Path or keyword == "start" else _or_by_name(kind)}
            if kind
            else {"action": "store_true"}
        )
        form |= {"action": _Start} if keyword == "start" else {}
        add(flag_of(keyword), default=argparse.SUPPRESS, help=meaning, **form)


def _add_series_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("choosing series").add_argument
    add("--list", action="store_true", help="only show the series of the files, and how they were read")
    add(
        "--y",
        action="append",
        metavar="NAME",
        help="the series of LOW, by a unique part of its name (default: the last)",
    )
    add(
        "--x", action="append", metavar="NAME", help="a series of HIGH (default: all); repeatable, as --y is with --all"
    )
    add("--frequency", metavar="F", help="Y, Q, M and so on, if LOW stacks several (default: the coarsest)")
    add("--high-frequency", metavar="F", help="the same for HIGH (default: the finest)")
    add("--all", action="store_true", help="disaggregate every column of LOW")
    add("--jobs", type=int, default=1, metavar="N", help="share the series of --all among N processes")
    add("--keep-totals", action="store_true", help="reconcile, on one file: keep each series' own annual sums")
    add("--match", action="store_true", help="give each series only the column of HIGH that has its name")
    add("--sheet", help="the sheet of a workbook, by name or number (default: the first with data)")
    add("--high-sheet", metavar="SHEET", help="the sheet of HIGH, if it differs from --sheet")


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--output", "-o", type=Path, metavar="FILE", help="write the series as .csv or .xlsx; - is standard output")
    add("--round", type=int, metavar="N", help="round to N decimals, so that totals and identities still hold")
    add("--standard-errors", action="store_true", help="add a column NAME_stderr after each series")
    add("--report", type=Path, metavar="FILE", help="write a page for reviewing the result, as .html")
    add("--previous", type=Path, metavar="FILE", help="the last release, whose revisions --report then lists")
    add("--plot", type=Path, metavar="FILE", help="draw the series as .png, .svg or .pdf")
    add(
        "--plot-kind",
        choices=(*PLOTS, "components"),
        help="what --plot draws: the series, or its ratio or growth beside the indicator",
    )
    add("--summary", type=Path, metavar="FILE", help="write each series' rho and status as .csv or .xlsx")
    add("--revisions", type=int, metavar="N", help="also report the revisions over the last N periods of LOW")
    add(
        "--compare",
        metavar="METHODS",
        help="take LOW as the true series, aggregate it, and report each method's error, as in auto,cl2,denton",
    )
    add("--quiet", action="store_true", help="print no report")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files that can be read in two ways").add_argument
    for prefix, file in (("", "LOW"), ("high-", "HIGH")):
        add(
            f"--{prefix}cells", type=_checked(read_cell_range), metavar="B5:F40", help=f"read only this block of {file}"
        )
        add(
            f"--{prefix}across", action=argparse.BooleanOptionalAction, help=f"whether {file}'s periods run along a row"
        )
    add("--high-start", dest="high_first_period", metavar="PERIOD", help="HIGH's first period, as --start is LOW's")
    add("--timezone", type=_checked(read_zone), metavar="ZONE", help="that of local times, such as Europe/Lisbon")
    parser.set_defaults(first_period=None)
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--dash", choices=("zero", "missing"), help="what a lone dash stands for")
    add("--delimiter", type=_checked(read_delimiter), help="the character between cells, or tab or space")
    add("--encoding", help="such as cp1250, for text that is not Unicode")
    add("--date-order", choices=("dmy", "mdy"), help="whether 01/04/1995 is in April or in January")
    add("--stamp", choices=("start", "end"), help="whether a date opens or closes its period")
    add("--fiscal-start", type=int, choices=range(1, 13), metavar="MONTH", help="the month in which a year starts")
    add("--empty-rows", choices=("skip", "missing"), help="what an empty row means in a file without dates")


def _move_to(first: Any, parser: argparse.ArgumentParser) -> None:
    """argparse has no public way to show a flag in another group than the one that defines it."""
    for flag in COMMON:
        action = parser._option_string_actions[flag]  # noqa: SLF001
        action.container._group_actions.remove(action)  # type: ignore[attr-defined]  # noqa: SLF001
        first._group_actions.append(action)  # noqa: SLF001


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="tsdisagg2py",
        usage="%(prog)s LOW [HIGH] [options]",
        description=DESCRIPTION,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("low", metavar="LOW", type=Path, help="text file or workbook of low-frequency figures")
    parser.add_argument("high", metavar="HIGH", type=Path, nargs="?", help="file of high-frequency indicators")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    first = parser.add_argument_group("the flags that most runs need")
    for add_options in (
        _add_r_options,
        _add_series_options,
        _add_output_options,
        _add_reading_options,
        _add_model_options,
    ):
        add_options(parser)
    _move_to(first, parser)
    args = parser.parse_intermixed_args(argv)
    args.command = shlex.join(["tsdisagg2py", *(sys.argv[1:] if argv is None else argv)])
    args.reconciles = str(args.method).strip().lower() == "reconcile" or (args.method is None and "identities" in args)
    for wrong, message in (
        (not args.high and (args.x or args.match or args.high_sheet), "--x, --match and --high-sheet need a HIGH file"),
        (not args.high and args.high_frequency, "--high-frequency needs a HIGH file"),
        (
            not args.high and (args.high_cells or args.high_first_period or args.high_across is not None),
            "--high-cells, --high-across and --high-start need a HIGH file",
        ),
        (args.list and (args.output or args.plot or args.summary), "--list writes no file"),
        (args.match and args.x, "--match picks each series' indicator, so it cannot go with --x"),
        (args.all and args.plots, "--plots shows one series; use --y COLUMN in place of --all, or --plot FILE.pdf"),
        (
            args.all and args.plot and args.plot.suffix.lower() != ".pdf",
            "--all draws a page for each series, so --plot needs a .pdf; or use --y COLUMN",
        ),
        (args.all and args.revisions, "--revisions studies one series; use --y COLUMN in place of --all"),
        (args.reconciles and "identities" not in args, "--method reconcile needs --identities FILE"),
        (
            args.keep_totals and (args.high or not args.reconciles),
            "--keep-totals is for --method reconcile on one file",
        ),
        (not 1 <= args.jobs <= MAX_JOBS, f"--jobs must be from 1 to {MAX_JOBS}"),
        (args.previous and not args.report, "--previous needs --report FILE.html"),
        (args.list and args.report, "--list writes no file"),
        (args.reference and not args.check_r, "--reference needs --check-r"),
        (args.check_r and (args.reconciles or args.compare), "--check-r is for R's six methods"),
        (args.reference and args.all, "--reference holds one series; use --y COLUMN in place of --all"),
        (args.jobs > 1 and not args.all, "--jobs needs --all"),
        (args.plot_kind and not args.plot, "--plot-kind needs --plot FILE"),
        (not (args.all or args.reconciles) and len(args.y or ()) > 1, "several --y columns need --all"),
        (args.standard_errors and args.round is not None, "--round cannot go with --standard-errors; run them apart"),
        (args.standard_errors and not args.output, "--standard-errors needs --output FILE, or --output -"),
    ):
        if wrong:
            parser.error(message)
    if args.compare is not None:
        for name in (*NOT_COMPARED, *MODEL_OPTIONS):
            if getattr(args, name, None) is not None and getattr(args, name) is not False:
                parser.error(f"{flag_of(name)} does not apply to --compare, which runs each method with its defaults")
    return args
