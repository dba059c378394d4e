"""Tables and figures as files, written whole or not at all."""

import csv
import io
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from tsdisagg2py.arrays import Floats
from tsdisagg2py.errors import InputError, SizeLimitError
from tsdisagg2py.extras import require

TABLE_FORMATS = (".csv", ".xlsx")
FIGURE_FORMATS = (".png", ".svg", ".pdf")
XLSX_ROWS, XLSX_COLUMNS = 1_048_576, 16_384
_NOT_XML = r"[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
Rows = Iterable[Sequence[str | float]]


def _starts_a_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def _csv_cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return "'" + cell if _starts_a_formula(cell) else cell
    return "" if math.isnan(cell) else repr(cell)


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8 with commas and every digit. An apostrophe keeps a spreadsheet from running a name."""
    text = io.StringIO()
    plain, quoted = (csv.writer(text, lineterminator="\n", quoting=how) for how in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    for row in rows:
        cells = list(map(_csv_cell, row))
        (quoted if "\r" in "".join(cells) else plain).writerow(cells)  # the csv module leaves a lone CR bare
    return text.getvalue().encode("utf-8", errors="replace")


def _escaped(text: str) -> str:
    """In xlsx, _x0020_ stands for a space, unless its first underscore is itself escaped."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", re.sub(_NOT_XML, "\ufffd", text))


def xlsx_bytes(rows: Rows) -> bytes:
    openpyxl = require("openpyxl", "writing xlsx")
    rows = list(rows)
    if len(rows) > XLSX_ROWS or len(rows[0]) > XLSX_COLUMNS:
        raise SizeLimitError(f"xlsx holds at most {XLSX_ROWS:,} rows and {XLSX_COLUMNS:,} columns; write CSV")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("series")

    def cells(row: Sequence[str | float]) -> Iterator[Any]:
        for value in row:
            if isinstance(value, str):
                cell = openpyxl.cell.WriteOnlyCell(sheet, _escaped(value))
                cell.data_type = "s"
                cell.quotePrefix = _starts_a_formula(value)
                yield cell
            else:
                yield value if math.isfinite(value) else None

    for row in rows:
        sheet.append(list(cells(row)))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def table_bytes(path: Path, rows: Rows) -> bytes:
    return xlsx_bytes(rows) if path.suffix.lower() == ".xlsx" else csv_bytes(rows)


def series_bytes(path: Path, labels: Sequence[str], names: Sequence[str], values: Floats) -> bytes:
    """A row for each period. Labels and numbers need no quoting, so CSV takes a short cut."""
    header = ["period", *names]
    if path.suffix.lower() == ".xlsx":
        return xlsx_bytes([header, *([label, *row.tolist()] for label, row in zip(labels, values, strict=True))])
    lines = (
        f"{_csv_cell(label)},{','.join(map(repr, row.tolist())).replace('nan', '')}\n".encode()
        for label, row in zip(labels, values, strict=True)
    )
    return b"".join([csv_bytes([header]), *lines])


def figure_bytes(path: Path, figures: Iterable[Any]) -> bytes:
    """A PDF takes a page for each figure, and the other formats one figure."""
    from matplotlib import pyplot
    from matplotlib.backends.backend_pdf import PdfPages

    content, format = io.BytesIO(), path.suffix.lower()[1:]
    with PdfPages(content) if format == "pdf" else nullcontext(content) as target:
        for figure in figures:
            try:
                figure.savefig(target, format=format, dpi=120)
            finally:
                pyplot.close(figure)
    return content.getvalue()


def check_target(path: Path, formats: Sequence[str], taken: Iterable[Path]) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    for other in taken:
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise InputError(f"{path} would overwrite {other}, which this run also uses; choose another name")
    if path.suffix.lower() not in formats:
        raise InputError(f"{path} must end in {' or '.join(formats)}")
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}")
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise InputError(f"{path} exists, and is not a file that may be replaced")


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target first, and only then put them in place."""
    with ExitStack() as cleanup:
        drafts = {}
        for path, content in contents.items():
            target = path.resolve()
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix=".tsdisagg2py-", dir=target.parent))
            drafts[target] = Path(folder, target.name)
            with drafts[target].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            draft.replace(target)
