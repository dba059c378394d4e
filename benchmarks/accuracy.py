"""How close each method comes to known series.  python benchmarks/accuracy.py"""

import harness  # isort: skip

import json
import shutil
import subprocess
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import simulated
from statsmodels.datasets import macrodata

from tsdisagg2py.errors import DisaggregationWarning
from tsdisagg2py.models import compare, denton, regression, structural, sutse

METHODS = {
    "auto": "auto",
    "Chow-Lin": partial(regression, min_rho=0),
    "Fernandez": "f",
    "Litterman": partial(regression, residuals="rwar1", start="zero", min_rho=0),
    "Denton": lambda y, x, **shape: denton(y, x, proportional=bool(np.all(x)), **shape),
    "no indicator": "bfl2",
    "structural": partial(structural, irregular=None),
    "SUTSE": "sutse",
    "SUTSE, irregulars": partial(sutse, ranks=(2, 2, 2)),
}
SEASONAL = [
    ("mdeaths", "fdeaths"),
    ("fdeaths", "mdeaths"),
    *(
        (f"Seatbelts[, '{target}']", f"Seatbelts[, '{indicator}']")
        for target, indicator in (
            ("DriversKilled", "drivers"),
            ("front", "drivers"),
            ("drivers", "front"),
            ("rear", "front"),
            ("front", "rear"),
            ("rear", "kms"),
            ("drivers", "kms"),
            ("VanKilled", "DriversKilled"),
        )
    ),
]


def macro_pairs() -> list[tuple]:
    data = macrodata.load_pandas().data[:200]
    recorded = json.loads((Path(__file__).parent.parent / "reference_outputs/accuracy_macrodata.json").read_text())
    return [(data[p["target"]], data[p["indicator"]], p["ratio"], p["conversion"]) for p in recorded["pairs"]]


def seasonal_pairs() -> list[tuple]:
    """Monthly British lung deaths and road casualties from base R, as quarterly and as annual totals."""
    if not shutil.which("Rscript"):
        return []
    script = "; ".join(f"cat({series}, '\\n')" for pair in SEASONAL for series in pair)
    lines = subprocess.check_output(["Rscript", "-e", script], text=True).splitlines()
    series = [np.array(line.split(), float) for line in lines]
    return [(truth, x, s, "sum") for s in (3, 12) for truth, x in zip(series[::2], series[1::2], strict=True)]


def errors(pairs: list[tuple]) -> np.ndarray:
    return np.array([compare(truth, x, s=s, type=type, methods=METHODS).rmspe[0] for truth, x, s, type in pairs])


if __name__ == "__main__":
    warnings.simplefilter("ignore", DisaggregationWarning)
    sets = {"US macro": macro_pairs(), "UK seasonal": seasonal_pairs()}
    sets |= {f"simulated {kind}": [(*pair, "sum") for pair in simulated.pairs(kind, 120)] for kind in simulated.KINDS}
    for name, pairs in sets.items():
        if not pairs:
            print(f"{name}: SKIPPED, R is not installed")
            continue
        found = dict(zip(METHODS, errors(pairs).T, strict=True))
        ratios = {method: np.exp(np.nanmean(np.log(own / found["Chow-Lin"]))) for method, own in found.items()}
        print(f"\n{name}, {len(pairs)} pairs: geometric mean RMSPE over Chow-Lin's")
        for method, ratio in ratios.items():
            failed = np.isnan(found[method]).sum()
            print(f"  {method:18} {ratio:6.2f}" + f"  ({failed} refused)" * bool(failed))
        if name == "US macro":
            harness.report("auto", ratios["auto"], "of Chow-Lin's error", most=0.78)
        if name.startswith("simulated"):
            harness.report("auto", ratios["auto"] / min(1, ratios["Litterman"]), "of the better one's error", most=1.05)
        harness.report("SUTSE", ratios["SUTSE"] / ratios["Litterman"], "of Litterman's error")
        harness.report("SUTSE beats Litterman on", 100 * np.mean(found["SUTSE"] < found["Litterman"]), "% of the pairs")
