"""Plots of the estimated series. matplotlib loads with this module, so import it only to plot."""

import sys
import textwrap
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.timeline import Timeline
from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.parameters import indicator_names
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.table import Table

BLUE, ORANGE = "#68838b", "chocolate"  # the colours of the R package's plots
MAX_MARKERS = 400
MAX_WINDOWS = 10
MAX_PANELS, MAX_MULTIPLES = 10, 120
_OPEN: list[weakref.ref[Figure]] = []
FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def _close_earlier() -> None:
    """Our figures must not pile up in pyplot. One that it has let go of can still be saved."""
    backend = matplotlib.get_backend().lower()
    if "inline" in backend:  # a notebook shows them all, and then closes them
        _OPEN.clear()
    while len(_OPEN) >= (1 if backend in FILE_BACKENDS else MAX_WINDOWS):
        if (figure := _OPEN.pop(0)()) is not None:
            plt.close(figure)


def _callers_axes(ax: Any, rows: int, columns: int) -> list[Any]:
    """One axes is divided where a plot has several panels."""
    axes, count = list(np.ravel(np.array(ax, object))), rows * columns
    if not all(isinstance(own, Axes) for own in axes) or len(axes) not in (1, count):
        raise InputError(f"ax must be matplotlib axes: one, or one for each of this plot's {count} panels")
    if len(axes) == count:
        return axes
    axes[0].set_axis_off()
    places = ((j / columns, (rows - 1 - i) / rows) for i in range(rows) for j in range(columns))
    return [axes[0].inset_axes((x, y, 0.8 / columns if columns > 1 else 1, 0.55 / rows)) for x, y in places]


def legend(panel: Any) -> None:
    """Between the title and the panel, where it covers no data."""
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0.1, fontsize="small")
    lines = -(-len(panel.get_legend_handles_labels()[1]) // 4)
    set_title(panel, panel.get_title(), pad=6 + 15 * lines)


def tidy_dates(panel: Any) -> None:
    if isinstance(panel.xaxis.get_major_locator(), AutoDateLocator):
        most = int(np.clip(1.6 * panel.bbox.width / panel.figure.dpi, 5, 10))
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=most))  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def new_figure(rows: int, columns: int = 1, height: float = 3.6, ax: Any = None) -> tuple[Figure, list[Any]]:
    if ax is not None:
        panels = _callers_axes(ax, rows, columns)
        for panel in panels:
            panel.grid(linestyle=":")
        return panels[0].figure.figure, panels
    _close_earlier()
    figure, axes = plt.subplots(rows, columns, figsize=(8, height * rows), layout="constrained", squeeze=False)
    _OPEN.append(weakref.ref(figure))
    for panel in axes.flat:
        panel.grid(linestyle=":")
    return figure, list(axes.flat)


def r_plots(problem: Problem, values: Floats, objective: Table | None, rho: float, caption: str) -> Figure:
    """What R draws: the objective function with its optimum, after a search, above the series."""
    figure, panels = new_figure(1 if objective is None else 2)
    if objective is not None:
        rhos, heights = objective["rho"], objective["value"]
        panels[0].plot(rhos, heights, color=BLUE)
        panels[0].plot(rho, heights[rhos == rho], "o", color=BLUE, fillstyle="none", label=f"(Rho = {rho:g})")
        panels[0].set(title=caption, xlabel="Rho", ylabel="Objective function")
        legend(panels[0])
    marker = "o" if len(values) <= MAX_MARKERS else ""
    panels[-1].plot(problem.timeline.axis()[:-1], values, color=ORANGE, marker=marker, fillstyle="none")
    panels[-1].set(title="Series estimation", xlabel="Year", ylabel="Y-hat")
    return figure


def series_plot(problem: Problem, title: str, values: Floats, band: Table | None, ax: Any = None) -> Figure:
    figure, (panel,) = new_figure(1, height=4.5, ax=ax)
    draw_series(panel, problem, values, band)
    set_title(panel, title if problem.name is None else f"{problem.name}: {title}")
    legend(panel)
    return figure


def draw_series(panel: Any, problem: Problem, values: Floats, band: Table | None) -> None:
    """The series and its band, against y on the scale of one high-frequency period."""
    C = problem.aggregation
    if band is not None and np.isfinite(band).all():
        panel.fill_between(_middles(problem), *band[:].T, color=ORANGE, alpha=0.2, linewidth=0, label="95% band")
    panel.plot(_middles(problem), values, color=ORANGE, label="estimate")
    label = {"sum": "y, spread evenly", "average": "y"}.get(C.type, f"y ({C.type} period)")
    _draw_totals(panel, problem, problem.totals / C.row_sums, label)
    tidy_dates(panel)


def small_multiples(series: Mapping[Any, tuple[Problem, Floats]], ax: Any = None) -> Figure:
    if not 0 < len(series) <= MAX_MULTIPLES:
        raise InputError(f"a plot takes from 1 to {MAX_MULTIPLES} series, but there are {len(series)}")
    columns = 1 if np.size(np.array(ax, object)) == len(series) else min(len(series), 3)
    figure, panels = new_figure(-(-len(series) // columns), columns, height=2.2, ax=ax)
    for panel, (name, (problem, values)) in zip(panels, series.items(), strict=False):
        draw_series(panel, problem, values, None)
        set_title(panel, ", ".join(map(str, name)) if isinstance(name, tuple) else str(name), fontsize="medium")
        panel.tick_params(labelsize="x-small")
        panel.tick_params(axis="x", labelrotation=45)
    for panel in panels[len(series) :]:
        panel.remove()
    return figure


def steps_plot(timeline: Timeline, names: Sequence[Any], values: Floats, ax: Any = None) -> Figure:
    figure, (panel,) = new_figure(1, height=4.5, ax=ax)
    for name, own in list(zip(names, values.T, strict=True))[:MAX_PANELS]:
        panel.step(timeline.axis(), np.append(own, own[-1]), where="post", label=str(name)[:24].replace("$", r"\$"))
    tidy_dates(panel)
    if len(names) > 1:
        legend(panel)
    return figure


def add_preliminary(panel: Any, problem: Problem) -> None:
    panel.plot(_middles(problem), problem.x[:, 0], color="grey", linestyle="--", linewidth=1, label="preliminary")
    legend(panel)


def set_title(panel: Any, text: str, **style: Any) -> None:
    """Users' text is never read as a formula."""
    width = max(int(12 * panel.bbox.width / panel.figure.dpi), 24)  # letters in a line
    panel.set_title(
        textwrap.fill(text, width, max_lines=3, placeholder=" ..."), parse_math=False, usetex=False, **style
    )


def _middles(problem: Problem) -> Any:
    bounds = problem.timeline.axis()
    return bounds[:-1] + (bounds[1:] - bounds[:-1]) / 2


def _draw_totals(panel: Any, problem: Problem, heights: Floats, label: str) -> None:
    C, bounds = problem.aggregation, problem.timeline.axis()
    if C.N and C.type in ("first", "last"):
        panel.plot(_middles(problem)[C.weights > 0], heights, "o", color=BLUE, label=label)
    elif C.N:
        panel.hlines(heights, bounds[C.starts], bounds[C.stops], color=BLUE, label=label)


def _over(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator != 0, denominator, np.nan)


def _indicators(problem: Problem) -> dict[str, Floats]:
    """In a joint model they are the other series, spread evenly, and NaN where they were not observed."""
    if not problem.others:
        return dict(zip(indicator_names(problem, ()), problem.x.T, strict=True))
    spread = [
        _over(C.repeat(own.totals / C.row_sums), np.sign(C.weights))
        for own in problem.others
        for C in [own.aggregation]
    ]
    return dict(zip(problem.series_names[1:], spread, strict=True))


def indicator_plot(
    kind: str, problem: Problem, title: str, values: Floats, ax: Any = None, most: int = MAX_PANELS
) -> Figure:
    """A panel for each indicator: the estimate's ratio to it beside that of each total, or the growth rates of both."""
    indicators = list(_indicators(problem).items())[:most]
    if not indicators:
        raise InputError(f"plot({kind!r}) compares the estimate with x, but this fit has no x; use plot()")
    figure, panels = new_figure(len(indicators), height=4.5 if len(indicators) == 1 else 2.8, ax=ax)
    middles, C = _middles(problem), problem.aggregation
    for panel, (name, x) in zip(panels, indicators, strict=True):
        if kind == "ratio":
            panel.plot(middles, _over(values, x), color=ORANGE, label="estimate / indicator")
            _draw_totals(panel, problem, _over(problem.totals, C.apply(np.where(C.weights, x, 0.0))), "y / indicator")
        else:
            for series, colour, label in ((values, ORANGE, "estimate"), (x, BLUE, "indicator")):
                panel.plot(middles[1:], 100 * _over(np.diff(series), np.abs(series[:-1])), color=colour, label=label)
            panel.set_ylabel("% on the period before")
        tidy_dates(panel)
        set_title(panel, f"{'y' if problem.name is None else problem.name} and {name}: {title}")
        legend(panel)
    return figure


def components_plot(timeline: Timeline, title: str, components: Mapping[str, Floats], ax: Any = None) -> Figure:
    figure, panels = new_figure(len(components), height=2.0, ax=ax)
    for panel, (name, values) in zip(panels, components.items(), strict=True):
        is_fixed = np.ptp(values) <= 1e-6 * np.abs(values).max()  # its rounding error would fill the panel
        panel.plot(timeline.axis()[:-1], np.full(len(values), values[0]) if is_fixed else values, color=ORANGE)
        set_title(panel, f"{title}: {name}" if panel is panels[0] else name)
        tidy_dates(panel)
    return figure


def show(quiet: bool) -> None:
    """Show the open figures in a window or a notebook. With no display they stay open in pyplot."""
    if matplotlib.get_backend().lower() not in FILE_BACKENDS:
        plt.show()
    elif not quiet:
        print("No display for the plot. Save it with matplotlib.pyplot.savefig(path).", file=sys.stderr)
