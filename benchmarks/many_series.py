"""Panels, single calls and gaps, against the first release.  python benchmarks/many_series.py [REVISION]

The revision is taken from this clone's history, and runs in a process of its own.
"""

import harness  # isort: skip

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tsdisagg2py import models, tsdisagg2

FIRST_RELEASE = "7edfd37"
SEARCH = {"method": "cl2", "ML": 1, "c": 1}
LOOPED = 500  # a loop's time is in proportion to the series, so it runs on these only


def tables(count: int, s: int = 4, years: int = 30) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(0)
    x = 100 + np.abs(rng.normal(size=(years * s, count)).cumsum(axis=0))
    residual = rng.normal(size=x.shape)
    for t in range(1, len(x)):
        residual[t] += 0.8 * residual[t - 1]
    y, names = (10 + 2 * x + residual).reshape(years, s, count).sum(axis=1), [f"s{j}" for j in range(count)]
    index = pd.period_range("1990", periods=len(x), freq={4: "Q", 12: "M"}[s])
    return pd.DataFrame(y, pd.period_range("1990", periods=years, freq="Y"), names), pd.DataFrame(x, index, names)


def loop(method: object, count: int, s: int, dated: bool = True) -> float:
    """The seconds for `count` series, each with its own call."""
    y, x = tables(LOOPED, s)
    pairs = [(y[name], x[name]) if dated else (y[name].to_numpy(), x[name].to_numpy()) for name in y]
    return harness.seconds(lambda: [method(*pair).values for pair in pairs]) * count / LOOPED


def once(run: object) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def whole_panel(count: int, s: int, **keywords: object) -> float:
    y, x = tables(count, s)
    return harness.seconds(lambda: models.panel(y, x, **keywords).values)


def command(folder: str) -> float:
    flags = ["--all", "--match", "--method", "cl2", "--ML", "1", "--c", "1", "--quiet", "-o", "out.csv"]
    return once(
        partial(subprocess.run, [sys.executable, "-m", "tsdisagg2py", "y.csv", "x.csv", *flags], cwd=folder, check=True)
    )


search = partial(tsdisagg2, quiet=True, **SEARCH)
# What is timed, as an expression for the first release and one for this, and the least ratio.
WORK = {
    "10,000 series, dated tables in and values out": (
        "loop(search, 10_000, 4)",
        "whole_panel(10_000, 4, **SEARCH)",
        40,
    ),
    "the same on the command line": ("command(FOLDER)", "command(FOLDER)", 5),
    "cholette on 1,000 series of 360 months": (
        "loop(models.denton, 1000, 12)",
        "whole_panel(1000, 12, method='cholette')",
        3,
    ),
    "one call, with dates": ("loop(search, 1, 4)", "loop(search, 1, 4)", 2),
    "one call, without": ("loop(search, 1, 4, False)", "loop(search, 1, 4, False)", 2),
    "a first call, without": (*["once(partial(search, *harness.problem(30, 4)))"] * 2, 0),
}


def timed(expression: str, release: str, folder: str) -> float:
    script = f"from many_series import *; FOLDER = {folder!r}; print({expression})"
    settings = {"cwd": Path(__file__).parent, "env": os.environ | {"PYTHONPATH": release}, "text": True}
    return float(subprocess.check_output([sys.executable, "-c", script], **settings))


def against_the_first_release(revision: str) -> None:
    root = Path(__file__).parent.parent
    with tempfile.TemporaryDirectory() as release, tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision, "tsdisagg2py"], cwd=root)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for tree in (release, root):  # as an install does
            compileall.compile_dir(Path(tree, "tsdisagg2py"), quiet=1)
        for name, table in zip("yx", tables(10_000), strict=True):
            table.rename_axis("period").to_csv(Path(folder, f"{name}.csv"))
        for what, (old, new, least) in WORK.items():
            pairs = [(timed(old, release, folder), timed(new, str(root), folder)) for _ in range(3)]
            harness.report(what, statistics.median(ours for _, ours in pairs), "s")
            harness.report("  which is", statistics.median(a / b for a, b in pairs), "times faster", least=least)


def on_its_own() -> None:
    ratio = whole_panel(100_000, 4, **SEARCH) / whole_panel(10_000, 4, **SEARCH)
    harness.report("100,000 series", ratio, "times the time of 10,000", most=11)
    y, x = tables(100_000)
    tracemalloc.start()
    size = models.panel(y, x, **SEARCH).values.nbytes + y.to_numpy().nbytes + x.to_numpy().nbytes
    harness.report(
        "  and at the peak", tracemalloc.get_traced_memory()[1] / size, "times the bytes of y, x and the values"
    )
    tracemalloc.stop()
    for N in (2500, 50_000):
        y, x = harness.problem(N, 4)
        gap = np.where(np.arange(N) == N // 2, np.nan, y)
        ratio = harness.speedup(partial(search, y, x), partial(harness.seconds, partial(search, gap, x)))
        harness.report(f"{4 * N:,} quarters with one gap", ratio, "times the time without", most=3)


if __name__ == "__main__":
    against_the_first_release(*sys.argv[1:] or [FIRST_RELEASE])
    on_its_own()
