"""How close each method comes to known series.  python benchmarks/accuracy.py [PANEL.json]

The panel is {"cases": [...]}. A case has "truth", "x" (a list of indicators, or null), "ratio", "type" ("sum", "mean"
or "last") and "seasonal". Without one, only simulated series are used.
"""

import harness  # isort: skip

import json
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import simulated

from tsdisagg2py.errors import DisaggregationError, DisaggregationWarning
from tsdisagg2py.models import auto, denton, regression


def proportional_denton(y: np.ndarray, x: np.ndarray | None, **shape: object) -> object:
    first = None if x is None else x[:, 0]
    return denton(y, first, proportional=first is None or first.min() > 0, **shape)


METHODS = {
    "Chow-Lin": regression,
    "auto": auto,
    "Fernandez": partial(regression, residuals="rw"),
    "Litterman": partial(regression, residuals="rwar1", start="zero"),
    "Denton": proportional_denton,
}
GROUPS = {
    "all": lambda case: True,
    "adjusted indicators": lambda case: case["x"] and not case["seasonal"],
    "seasonal indicators": lambda case: case["x"] and case["seasonal"],
    "no indicator": lambda case: not case["x"],
    "series that cross zero": lambda case: min(case["truth"]) <= 0,
}


def measure(method: Callable, case: dict) -> list[float]:
    """The root mean square error within the sample and ahead, and for `auto` the coverage of its 90% bands."""
    truth, s, type = np.array(case["truth"]), case["ratio"], case["type"].replace("mean", "average")
    blocks = truth.reshape(-1, s)
    y = {"sum": blocks.sum(axis=1), "average": blocks.mean(axis=1), "last": blocks[:, -1]}[type]

    def misses(totals: np.ndarray) -> np.ndarray:
        n = len(totals) * s
        fit = method(totals, np.array(case["x"]).T[:n] if case["x"] else None, s=s, type=type)
        lower, upper = fit.conf_int(0.9).values.T if method is auto else (fit.values, fit.values)
        covered = np.where(lower < upper, (lower <= truth[:n]) & (truth[:n] <= upper), np.nan)
        return np.array([fit.values - truth[:n], covered])

    withheld = len(y) - 1 - np.arange(4) * (3 if s == 3 else 1)
    try:
        found = misses(y), np.hstack([misses(np.append(y[:N], np.nan))[:, -s:] for N in withheld])
    except DisaggregationError:
        return [np.nan] * 4
    coverage = [np.nanmean(covered) if method is auto else np.nan for _, covered in found]
    return [np.sqrt(np.mean(errors**2)) for errors, _ in found] + coverage


def report(cases: list[dict], groups: dict[str, Callable]) -> dict[str, np.ndarray]:
    found = {name: np.array([measure(method, case) for case in cases]) for name, method in METHODS.items()}
    print(f"{'within / ahead':28}", *(f"{name:>13}" for name in list(METHODS)[1:]))
    for label, belongs in groups.items():
        chosen = np.array([bool(belongs(case)) for case in cases])
        logs = [np.log(own / found["Chow-Lin"])[chosen, :2] for own in list(found.values())[1:]]
        cells = ["{:.3f} / {:.3f}".format(*np.exp(np.nanmean(own, axis=0))) for own in logs]
        print(f"{label:24}{chosen.sum():4}", *cells)
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", DisaggregationWarning)
    warnings.simplefilter("ignore", RuntimeWarning)
    harness.report("auto on 30 years", 1e3 * harness.seconds(partial(auto, *harness.problem(30, 4))), "ms", most=5)
    short, long = (harness.seconds(partial(auto, *harness.problem(N, 3), s=3)) for N in (400, 4000))
    harness.report("  ten times the length", long / short, "times the time", most=12)
    made = [
        {"truth": truth, "x": [x], "ratio": s, "type": "sum", "kind": kind}
        for kind in simulated.KINDS
        for truth, x, s in simulated.pairs(kind, 60)
    ]
    report(made, {f"simulated, {kind}": lambda case, kind=kind: case["kind"] == kind for kind in simulated.KINDS})
    if sys.argv[1:]:
        found = report(json.loads(Path(sys.argv[1]).read_text())["cases"], GROUPS)
        harness.report(
            "auto above 1.1 in", 100 * np.mean(found["auto"][:, 0] > 1.1 * found["Chow-Lin"][:, 0]), "%", most=8
        )
        harness.report("its 90% bands cover", 100 * found["auto"][:, 2].mean(), "% within", least=88)
        harness.report("  and", 100 * found["auto"][:, 3].mean(), "% ahead", least=86)
