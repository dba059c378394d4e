"""`--method reconcile`: a whole system in one call."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py.cli.arguments import flag_of
from tsdisagg2py.cli.data import Data
from tsdisagg2py.cli.methods import keywords_of, with_flags
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.files import writing
from tsdisagg2py.files.text import decode
from tsdisagg2py.models import reconcile
from tsdisagg2py.outputs.result import internals, review_page

MAX_BYTES = 20_000_000


def _identities(path: Path, encoding: str | None) -> str:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise SizeLimitError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB for identities")
    return decode(str(path), raw, encoding)


def reconcile_files(args: Namespace, data: Data) -> tuple[dict[Path, bytes], str, bool]:
    for name in ("match", "standard_errors", "summary", "revisions"):
        if getattr(args, name):
            raise InputError(f"{flag_of(name)} does not apply to --method reconcile")
    low = data.totals(data.y_names)
    y, x = (low, data.x(data.y_names[0])) if data.high else ("keep" if args.keep_totals else None, low)
    keywords = keywords_of(args, data.keywords() | {"identities": _identities(args.identities, args.encoding)})
    method: Any = reconcile
    result: Any = with_flags(method, keywords, (), "", "reconcile")(y, x)
    result = result if args.round is None else result.round(args.round)
    contents = {}
    if args.output:
        labels = internals(result[result.columns[0]]).timeline.labels(np.arange(len(result.values)))
        contents[args.output] = writing.series_bytes(args.output, labels, result.columns, result.values)
    if args.report:
        contents[args.report] = review_page(result, data.previous, args.command)
    if args.plot:
        names = result.columns if args.plot.suffix.lower() == ".pdf" else [None]
        contents[args.plot] = writing.figure_bytes(
            args.plot, (result.plot(name, args.plot_kind or "series") for name in names)
        )
    return contents, result.summary(), False
