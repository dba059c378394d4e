"""Plots of the estimated series. matplotlib loads with this module, so import it only to plot."""

import sys
import weakref
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from tsdisagg2py.arrays import Floats
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.table import Table

BLUE, ORANGE = "#68838b", "chocolate"  # the colours of the R package's plots
MAX_MARKERS = 400
MAX_WINDOWS = 10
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


def new_figure(rows: int, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Any]]:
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
        panels[0].legend(loc="lower center", frameon=False)
    marker = "o" if len(values) <= MAX_MARKERS else ""
    panels[-1].plot(problem.timeline.axis()[:-1], values, color=ORANGE, marker=marker, fillstyle="none")
    panels[-1].set(title="Series estimation", xlabel="Year", ylabel="Y-hat")
    return figure


def series_plot(problem: Problem, title: str, values: Floats, band: Table | None) -> Figure:
    """The series and its band, against y on the scale of one high-frequency period."""
    figure, (panel,) = new_figure(1, height=4.5)
    C, bounds = problem.aggregation, problem.timeline.axis()
    middles = bounds[:-1] + (bounds[1:] - bounds[:-1]) / 2
    if band is not None and np.isfinite(band).all():
        panel.fill_between(middles, *band[:].T, color=ORANGE, alpha=0.2, linewidth=0, label="95% band")
    panel.plot(middles, values, color=ORANGE, label="estimate")
    if C.type in ("first", "last"):
        panel.plot(middles[C.weights > 0], problem.totals, "o", color=BLUE, label=f"y ({C.type} period)")
    else:
        label = "y" if C.type == "average" else "y, spread evenly"
        starts, stops = bounds[C.starts], bounds[C.stops]
        panel.hlines(problem.totals / C.row_sums, starts, stops, color=BLUE, label=label)
    panel.set_title(title if problem.name is None else f"{problem.name}: {title}", parse_math=False, usetex=False)
    panel.legend(loc="upper left")
    return figure


def show(quiet: bool) -> None:
    """Show the open figures in a window or a notebook. With no display they stay open in pyplot."""
    if matplotlib.get_backend().lower() not in FILE_BACKENDS:
        plt.show()
    elif not quiet:
        print("No display for the plot. Save it with matplotlib.pyplot.savefig(path).", file=sys.stderr)
