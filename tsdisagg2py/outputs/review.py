"""What a statistician looks at before signing a series off: in a notebook, and as a page."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_period import by_row
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.inputs.table_input import read_many
from tsdisagg2py.outputs import markup
from tsdisagg2py.outputs.markup import Markup, joined, tag
from tsdisagg2py.outputs.table import Table

CHARTED = 10  # of many series, the most doubtful get charts and full tables
MOST_TOTALS, MOST_REVISIONS = 2000, 20


class SeriesView(NamedTuple):
    """`values` and `band` are on the problem's rows, which may be days. `published` is on the timeline."""

    name: Hashable
    title: str
    problem: Problem
    values: Floats
    timeline: Timeline
    published: Floats
    warnings: Sequence[str] = ()
    band: Table | None = None
    decimals: int | None = None  # if it was rounded

    def growth_gap(self) -> float:
        """The root mean square gap to the growth of the nearest indicator, in percentage points."""
        with np.errstate(all="ignore"):
            series = np.column_stack([self.values, self.problem.x])
            growth = 100 * np.diff(series, axis=0) / np.abs(series[:-1])
            gaps = (growth[:, 1:] - growth[:, :1])[np.isfinite(growth).all(axis=1)]
        return float(np.sqrt(np.mean(gaps**2, axis=0)).min()) if gaps.size else np.nan


class Entry(NamedTuple):
    """One of many series. It has no view if it failed."""

    name: Hashable
    view: SeriesView | None
    message: str = ""
    adjustment: float = np.nan  # in percent


def _name(name: Hashable) -> str:
    return ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _span(timeline: Timeline) -> str:
    first, last = timeline.labels(np.array([0, timeline.n - 1]))
    return f"{timeline.n:,} periods, {first} to {last}"


def _series_chart(view: SeriesView, height: float = 3.2) -> Markup:
    from tsdisagg2py.outputs.plots import series_plot

    draw = partial(series_plot, view.problem, view.title, view.values, view.band)
    return markup.chart(draw, "The estimate beside its totals", height)


def _indicator_charts(view: SeriesView) -> list[Markup]:
    from tsdisagg2py.outputs.plots import indicator_plot

    count = min(len(view.problem.x_names) or len(view.problem.others), 3)
    parts = []
    for kind, heading in (("ratio", "Ratio to the indicator"), ("growth", "Growth rates beside the indicator's"))[
        : 2 * count
    ]:
        draw = partial(indicator_plot, kind, view.problem, view.title, view.values, most=count)
        parts += [tag("h3", heading), markup.chart(draw, heading, 2.8 * count)]
    return parts


def _totals(view: SeriesView, in_full: bool) -> list[Markup]:
    problem, totals = view.problem, view.problem.all_totals
    if not len(totals):
        return [tag("p", "It has no totals of its own.")]
    totals = totals[np.argsort(totals.starts, kind="stable")]
    own, alike = problem.matrix(totals) @ view.values, ""
    if view.decimals is not None:
        totals, alike = replace(totals, values=totals.values.round(view.decimals)), ", rounded as the series is,"
        own = own.round(view.decimals)
    misses = np.where(np.abs(own - totals.values) > 1e-9 * np.abs(totals.values).max(), own - totals.values, 0.0)
    verdict = f"All {len(totals):,} totals{alike} are met."
    if misses.any():
        verdict = (
            f"{np.count_nonzero(misses):,} of {len(totals):,} totals are missed, by up to {np.abs(misses).max():.6g}."
        )
    if not in_full:
        return [tag("p", verdict)]

    def spans(rows: Any) -> list[str]:
        return list(map(problem.span_label, totals.starts[rows], totals.stops[rows]))

    columns = ("total", f"{problem.aggregation.type} of the estimate", "difference")
    check = markup.numbers(columns, spans, np.column_stack([totals.values, own, misses]), MOST_TOTALS)
    return [tag("h3", "Check of each total"), tag("p", verdict), check]


def _rows(view: SeriesView, stderr: Floats | None) -> Markup:
    columns = [view.published, *([] if stderr is None else [stderr])]
    headings = ("estimate", "standard error")[: len(columns)]
    return markup.numbers(headings, view.timeline.labels, np.column_stack(columns), 2 * markup.ENDS)


def _to_repeat(run: Mapping[str, Any] | None, spans: Sequence[tuple[str, str]]) -> list[Markup]:
    rows = list(spans)
    if run:
        rows += [("version", f"tsdisagg2py {run['version']}"), ("function", run["function"]), *run["settings"].items()]
    rows += [("rounded to decimals", run["decimals"])] if run and "decimals" in run else []
    note = "Settings that are not listed had their defaults." if run else "This result did not keep its settings."
    return [tag("h2", "To repeat this run"), markup.table(("", ""), rows), tag("p", note)]


def _revisions(views: Sequence[SeriesView], previous: Any, is_single: bool) -> list[Markup]:
    """Against the last release, matched by name and by date."""
    last, found, compared, new = read_many(previous, "previous"), list[list[Any]](), 0, []
    places = {_name(j if name is None else name): j for j, name in enumerate(last.names)}
    places |= {f"X{j + 1}": j for j, name in enumerate(last.names) if name is None}
    for view in views:
        j, timeline = 0 if is_single and len(last.names) == 1 else places.get(_name(view.name)), view.timeline
        if j is None:
            new.append(_name(view.name))
            continue
        if last.dates and isinstance(timeline, DatedTimeline):
            before = by_row(timeline, last.only([j]), "previous", may_reach_outside=True)
        else:  # without dates both start together
            before = np.append(last.numbers(j, "previous"), np.full(timeline.n, np.nan))[: timeline.n]
        changes, compared = np.nan_to_num(view.published - before), compared + int(np.sum(~np.isnan(before)))
        rows = np.argsort(-np.abs(changes), kind="stable")[:MOST_REVISIONS]
        rows = rows[np.abs(changes[rows]) > 1e-9 * np.abs(view.published[rows])]
        percent = np.round(100 * changes[rows] / np.where(before[rows] != 0, np.abs(before[rows]), np.nan), 2)
        numbers = np.column_stack([before[rows], view.published[rows], changes[rows], percent]).tolist()
        found += [[_name(view.name), label, *own] for label, own in zip(timeline.labels(rows), numbers, strict=True)]
    if not compared:
        raise InputError("previous shares no series and period with this result; give it the same names and dates")
    found.sort(key=lambda row: -abs(row[4]))
    text = f"{compared:,} values were in the last release. " + (
        "The largest revisions:" if found else "None is revised."
    )
    parts = [tag("h2", "Revisions"), tag("p", text)]
    if found:
        headings = ("series", "period", "before", "now", "revision", "percent")
        parts.append(markup.table(headings[is_single:], (row[is_single:] for row in found[: 5 * MOST_REVISIONS])))
    return parts + ([tag("p", f"{len(new):,} series are new, such as {', '.join(new[:5])}.")] if new else [])


def series_in_notebook(view: SeriesView, estimates: str, stderr: Floats | None) -> str:
    name = "" if view.name is None else f"{_name(view.name)}: "
    parts = [tag("p", tag("b", name + view.title)), tag("p", _span(view.timeline)), markup.warning_list(view.warnings)]
    return tag("div", joined([*parts, _series_chart(view, 2.6), markup.preformatted(estimates), _rows(view, stderr)]))


def series_page(
    view: SeriesView, estimates: str, stderr: Floats | None, run: Mapping[str, Any] | None, previous: Any
) -> bytes:
    problem, C = view.problem, view.problem.aggregation
    parts = [markup.warning_list(view.warnings) or tag("p", "There were no warnings."), _series_chart(view)]
    parts += [] if previous is None else _revisions([view], previous, is_single=True)
    parts += [tag("h2", "The fit"), markup.preformatted(estimates), *_indicator_charts(view), *_totals(view, True)]
    parts += [tag("h2", "The series"), _rows(view, stderr)]
    spans = [("result", _span(view.timeline)), ("totals", problem.span_label(C.edges[0], C.edges[-1]))]
    title = view.title if view.name is None else f"{_name(view.name)}: {view.title}"
    return markup.page(title, joined([*parts, *_to_repeat(run, spans)]))


def _ranked(entries: Sequence[Entry]) -> list[tuple[Entry, list[Any]]]:
    """Each with its cells of the overview: failed, then warned, then by the gap in growth and by the adjustment."""
    rows = []
    for entry in entries:
        status = "failed" if entry.view is None else "warning" if entry.view.warnings else "ok"
        gap = entry.view.growth_gap() if entry.view else np.nan
        rows.append((entry, [status, round(gap, 2), round(entry.adjustment, 2), entry.message]))
    return sorted(rows, key=lambda row: (("failed", "warning", "ok").index(row[1][0]), *-np.nan_to_num(row[1][1:3])))


def _overview(rows: Sequence[Sequence[Any]]) -> Markup:
    headings = ("series", "status", "gap to the indicator's growth, points", "adjustment, percent", "message")
    kept = [j for j in range(5) if j < 2 or any(row[j] == row[j] and row[j] != "" for row in rows)]
    return markup.table([headings[j] for j in kept], ([row[j] for j in kept] for row in rows))


def many_in_notebook(title: str, entries: Sequence[Entry], warnings: Sequence[str], rows: Markup) -> str:
    ranked = _ranked(entries)[:CHARTED]
    chart = [_series_chart(entry.view, 2.6) for entry, _ in [row for row in ranked if row[0].view][:1] if entry.view]
    parts = [tag("p", tag("b", title)), markup.warning_list(warnings), tag("p", "The most doubtful series:")]
    return tag("div", joined([*parts, _overview([[_name(own.name), *cells] for own, cells in ranked]), *chart, rows]))


def many_page(
    title: str, entries: Sequence[Entry], summary: str, run: Mapping[str, Any] | None, previous: Any
) -> bytes:
    ranked, views = _ranked(entries), [entry.view for entry in entries if entry.view]
    links = [[tag("a", _name(own.name), f' href="#s{i}"'), *cells] for i, (own, cells) in enumerate(ranked)]
    parts = [tag("p", f"The most doubtful series come first, and the first {CHARTED} have charts."), _overview(links)]
    parts += [markup.warning_list(run["warnings"] if run else ()), markup.preformatted(summary)]
    parts += [] if previous is None else _revisions(views, previous, is_single=False)
    charted = 0
    for i, (entry, _) in enumerate(ranked):
        parts.append(tag("h2", _name(entry.name), f' id="s{i}"'))
        if (view := entry.view) is None:
            parts.append(tag("p", f"It failed: {entry.message}"))
            continue
        in_full, charted = charted < CHARTED, charted + 1
        parts += [tag("p", f"{view.title}; {_span(view.timeline)}"), markup.warning_list(view.warnings)]
        parts += [_series_chart(view), *_indicator_charts(view)] if in_full else []
        parts += [*_totals(view, in_full), _rows(view, None)]
    spans = [("result", span) for span in list(dict.fromkeys(_span(view.timeline) for view in views))[:10]]
    return markup.page(title, joined([*parts, *_to_repeat(run, spans)]))
