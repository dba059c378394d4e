"""Panels against a loop of single calls.  python benchmarks/many_series.py [REVISION]

With a revision of this clone's history, the same work is also timed there, in a process of its own.
"""

import harness  # isort: skip

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tsdisagg2py import models, tsdisagg2

SEARCH = {"method": "cl2", "ML": 1, "c": 1}
LOOPED = 50  # a loop's time is in proportion to the series, so it runs on these only


def tables(count: int, s: int = 4) -> tuple[pd.DataFrame, pd.DataFrame]:
    """30 years to quarters, or at s=3 200 quarters to months."""
    rng, (years, low, high) = np.random.default_rng(0), {4: (30, "Y", "Q"), 3: (200, "Q", "M")}[s]
    x = 100 + np.abs(rng.normal(size=(years * s, count)).cumsum(axis=0))
    residual = rng.normal(size=x.shape)
    for t in range(1, len(x)):
        residual[t] += 0.8 * residual[t - 1]
    y, names = (10 + 2 * x + residual).reshape(years, s, count).sum(axis=1), [f"s{j}" for j in range(count)]
    index = pd.period_range("1990", periods=len(x), freq=high)
    return pd.DataFrame(y, pd.period_range("1990", periods=years, freq=low), names), pd.DataFrame(x, index, names)


search = partial(tsdisagg2, quiet=True, **SEARCH)
# The method, the field that is asked for, s, and the number of series.
PANELS = [
    ("auto", "stderr", 4, 300),
    ("auto", "stderr", 3, 30),
    ("denton", "values", 4, 1000),
    ("cholette", "values", 4, 5000),
    ("grp", "values", 4, 200),
    ("cl2", "values", 4, 10_000),
    ("cl2", "stderr", 4, 300),
]


def single(method: str, field: str = "values", s: int = 4, count: int = LOOPED) -> float:
    """The seconds for one call, in a loop."""
    (y, x), function = tables(min(count, LOOPED), s), search if method == "cl2" else getattr(models, method)
    pairs = [(y[name], x[name]) for name in y]
    return harness.seconds(lambda: [getattr(function(*pair), field) for pair in pairs]) / len(pairs)


def in_panel(method: str, field: str, s: int, count: int) -> float:
    """The seconds for each series."""
    (y, x), keywords = tables(count, s), SEARCH if method == "cl2" else {"method": method}
    return harness.seconds(lambda: getattr(models.panel(y, x, **keywords), field)) / count


def on_new_dates() -> float:
    """The same for calls that can share nothing through the caches."""
    y, x = (table["s0"] for table in tables(1))
    pairs = [(y.set_axis(y.index + j), x.set_axis(x.index + 4 * j)) for j in range(200)]
    return harness.seconds(lambda: [search(*pair) for pair in pairs]) / len(pairs)


def timed(expression: str, release: str) -> float:
    settings = {"cwd": Path(__file__).parent, "env": os.environ | {"PYTHONPATH": release}, "text": True}
    script = f"from many_series import *; print({expression})"
    return float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], **settings))


def against(revision: str) -> None:
    root = Path(__file__).parent.parent
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", revision, "tsdisagg2py"], cwd=root)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for work in (
            *(f"in_panel{own}" for own in PANELS),
            *(f"single({own!r})" for own in ("denton", "cholette", "auto", "cl2")),
        ):
            harness.report(work, timed(work, release) / timed(work, str(root)), f"times faster than {revision}")


def on_its_own() -> None:
    for work in PANELS:
        each, looped = in_panel(*work), single(*work)
        harness.report(
            f"{work}: {1e3 * looped:.2g} ms a call; in a panel {1e3 * each:.2g} ms", looped / each, "times faster"
        )
    harness.report("a call on new dates", on_new_dates() / single("cl2"), "times the time of one on the same dates")
    ratio = 10 * in_panel("cl2", "values", 4, 100_000) / in_panel("cl2", "values", 4, 10_000)
    harness.report("100,000 series", ratio, "times the time of 10,000", most=12)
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
    against(sys.argv[1]) if sys.argv[1:] else on_its_own()
