"""The parts of a notebook's view and of a review page. Every text passes through `escape`, so it stays text."""

import base64
import io
import os
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py.arrays import Ints
from tsdisagg2py.files.writing import check_target, write_all

FORMATS = (".html", ".htm")
LONG, ENDS = 60, 5  # a table of more rows than the first shows the second at either end
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 58em; margin: 1.5em auto; padding: 0 1em;
  overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #bbb } h3 { font-size: 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15em .7em; text-align: right; border-bottom: 1px solid #e3e3e3; vertical-align: top }
th:first-child, td:first-child { text-align: left; white-space: nowrap }
td.text { text-align: left; white-space: normal; min-width: 12em } pre { font-size: .85em }
@media print { h2, h3 { break-after: avoid } img, tr { break-inside: avoid } div { overflow: visible !important } }
"""


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, content: object, attributes: str = "") -> Markup:
    inside = content if isinstance(content, Markup) else escape(str(content))
    return Markup(f"<{name}{attributes}>{inside}</{name}>")


def joined(parts: Iterable[Markup]) -> Markup:
    return Markup("".join(parts))


def preformatted(text: str) -> Markup:
    return tag("pre", text.rstrip(), ' style="white-space: pre-wrap"')


def warning_list(messages: Sequence[str]) -> Markup:
    style = ' style="border-left: 4px solid chocolate; padding-left: .7em"'
    return joined(tag("p", f"Warning: {message}", style) for message in messages)


def _cell(value: object) -> Markup:
    if isinstance(value, float):
        text = f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
        return tag("td", "" if value != value else text)
    return tag("td", value, ' class="text"' if len(str(value)) > 24 else "")


def table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    head = tag("thead", tag("tr", joined(tag("th", heading) for heading in headings)))
    body = tag("tbody", joined(tag("tr", joined(map(_cell, row))) for row in rows))
    return tag("div", tag("table", joined([head, body])), ' style="overflow-x: auto"')


def shown_rows(count: int, most: int = LONG) -> Ints:
    return np.arange(count) if count <= most else np.r_[:ENDS, count - ENDS : count]


def numbers(
    headings: Sequence[object], labels: Callable[[Ints], Sequence[object]], values: Any, most: int = LONG
) -> Markup:
    """Rows under their labels. A long table shows its first and last rows, and a wide one its first columns."""
    rows, width = shown_rows(len(values), most), min(len(headings), 20)
    cells = [[label, *own] for label, own in zip(labels(rows), values[rows, :width].tolist(), strict=True)]
    if len(rows) < len(values):
        cells.insert(ENDS, ["…"] * (width + 1))
    is_cut = len(rows) < len(values) or width < len(headings)
    size = [tag("p", f"{len(values):,} rows × {len(headings):,} columns")] if is_cut else []
    return joined([table(["", *headings[:width]], cells), *size])


def chart(draw: Callable[[Any], object], description: str, height: float = 3.2) -> Markup:
    """`draw` gets axes that pyplot does not know of, so that a notebook shows the chart only here."""
    from matplotlib.figure import Figure

    figure, content = Figure((8, height), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(content, format="png", dpi=90)
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return Markup(f'<p><img alt="{escape(description)}" style="max-width: 100%" src="{source}"></p>')


def page(title: str, body: Markup) -> bytes:
    """It loads nothing from elsewhere, and runs no script."""
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
    head += f"""style-src 'unsafe-inline'">{tag("title", title)}<style>{STYLE}</style>"""
    text = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{tag("h1", title)}{body}</body></html>\n'
    return text.encode(errors="replace")


def write_page(path: str | os.PathLike[str], content: Callable[[], bytes]) -> None:
    check_target(Path(path), FORMATS, ())
    write_all({Path(path): content()})
