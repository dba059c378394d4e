"""Plots of residuals, likelihoods and revisions. Import this module only to plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tsdisagg2py.arrays import Floats
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.plots import BLUE, ORANGE, legend, new_figure, tidy_dates
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.statespace.diagnostics import autocorrelations
from tsdisagg2py.statespace.kalman import require_statsmodels


def residual_plots(problem: Problem, residuals: Floats, ax: Any = None) -> Figure:
    figure, (series, correlogram, spectrum, histogram) = new_figure(2, 2, height=3.0, ax=ax)
    C = problem.aggregation
    errors = residuals[~np.isnan(problem.y)]
    series.plot(problem.timeline.axis()[C.starts], errors, color=ORANGE, marker=".")
    series.set_title("One-step residuals")
    tidy_dates(series)

    r = errors[~np.isnan(errors)]
    lags = np.arange(1, min(len(r) // 2, 24) + 1)
    acf = autocorrelations(r, len(lags))
    pacf = require_statsmodels("tsa.stattools").levinson_durbin(np.append(1.0, acf), len(lags), isacov=True)[2][1:]
    correlogram.axhspan(-1.96 / np.sqrt(len(r)), 1.96 / np.sqrt(len(r)), color=BLUE, alpha=0.15)
    correlogram.bar(lags - 0.2, acf, 0.4, color=ORANGE, label="plain")
    correlogram.bar(lags + 0.2, pacf, 0.4, color=BLUE, label="partial")
    correlogram.set(title="Autocorrelations", xlabel="Lag", ylim=(-1, 1))
    correlogram.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(correlogram)

    spectrum.plot(np.fft.rfftfreq(len(r))[1:], np.abs(np.fft.rfft(r)[1:]) ** 2 / len(r), color=ORANGE, marker=".")
    spectrum.set(title="Periodogram", xlabel="Cycles per observation")

    grid = np.linspace(-4, 4, 161)
    histogram.hist(r, bins="sturges", density=True, color=ORANGE, alpha=0.6)
    histogram.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=BLUE)
    histogram.set_title("Histogram, and the standard normal")
    return figure


def likelihood_plot(profile: Table, estimate: Sequence[float], loglik: float, ax: Any = None) -> Figure:
    figure, (panel,) = new_figure(1, height=5.0, ax=ax)
    *names, _ = profile.columns
    if len(names) == 1:
        panel.plot(*profile[:].T, color=BLUE)
        panel.plot(estimate[0], loglik, "o", color=ORANGE)
        panel.set_ylabel("Log-likelihood")
    else:
        size = round(np.sqrt(len(profile)))
        first, second, heights = profile[:].T.reshape(3, size, size)
        levels = np.nanmax(heights) - np.array([20, 12, 8, 5, 3, 2, 1, 0.5, 0.2, 0])
        filled = panel.contourf(first, second, np.ma.masked_invalid(heights), levels, extend="min")
        figure.colorbar(filled, ax=panel, label="Log-likelihood", format="%.1f")
        panel.plot(*estimate, "o", color=ORANGE, markeredgecolor="black")
        panel.set_ylabel(names[1])
    panel.set(title="Profile likelihood", xlabel=names[0])
    return figure


def revision_plots(
    problem: Problem, ends: Sequence[int], estimates: Table, errors: Table, paths: Sequence[Table], ax: Any = None
) -> Figure:
    """The estimates of each sample against the final ones, the extrapolation errors, and the parameters."""
    lines = {name: table[name] for table in paths for name in table.columns}
    shown = list(lines)[:6]
    figure, panels = new_figure(2 + len(shown), height=2.0, ax=ax)
    axis = problem.timeline.axis()
    C = problem.aggregation
    starts = C.starts[np.searchsorted(C.stops, ends)]  # of each sample's last total
    first = starts[0]
    panels[0].plot(axis[first:-1], estimates[first:, :-1], color=ORANGE, linewidth=0.8)
    panels[0].plot(axis[first:-1], estimates[first:, -1], color="black", linewidth=1.2)
    panels[0].set_title("Estimates from shorter samples, and the final one in black")
    panels[1].plot(axis[starts[1:]], errors["error"], color=ORANGE, marker="o")
    panels[1].set_title("Error of each total, extrapolated from the earlier ones")
    for panel, name in zip(panels[2:], shown, strict=True):
        panel.plot(axis[starts], lines[name], color=BLUE, marker=".")
        panel.set_title(name, parse_math=False, usetex=False)
    for panel in panels[1:]:
        panel.set_xlim(panels[0].get_xlim())
    for panel in panels:
        tidy_dates(panel)
    return figure


def comparison_plot(errors: Table, label: str, ax: Any = None) -> Figure:
    """A bar for each method's median error, and a dot for each series."""
    figure, (panel,) = new_figure(1, height=1.4 + 0.35 * len(errors.columns), ax=ax)
    fitted = [own[~np.isnan(own)] for own in errors.values.T]
    medians = np.array([np.median(own) if len(own) else np.nan for own in fitted])
    order = np.argsort(medians)[::-1]
    panel.barh(np.arange(len(order)), medians[order], color=ORANGE, alpha=0.6, label="median")
    if len(errors) > 1:
        rows = np.repeat(np.arange(len(order)), len(errors))
        panel.plot(errors.values.T[order].ravel(), rows, ".", color=BLUE, label="each series")
        legend(panel)
    panel.set_yticks(np.arange(len(order)), [errors.columns[j][:40] for j in order], parse_math=False)
    panel.set_xlabel(label)
    return figure
