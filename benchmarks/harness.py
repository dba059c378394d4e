"""What the benchmarks share. Import it first: it limits the numerical libraries to one thread."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

R_TIMER = """
if (!nzchar(system.file(package = "{package}"))) quit(status = 3)
y <- scan("y.txt", quiet = TRUE); x <- scan("x.txt", quiet = TRUE); s <- {s}
run <- function() {call}
sink(nullfile()); times <- c()
while (sum(times) < 1) {{
  start <- Sys.time(); run(); times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
sink(); cat(median(times))
"""
R_CALLS = {
    "tsdisagg2": 'tsdisagg2::tsdisagg2(y = y, x = data.frame(x), s = s, c = 1, method = "cl2", ML = 1)',
    "tempdisagg": 'predict(tempdisagg::td(y ~ x, to = s, method = "chow-lin-maxlog"))',
}
PROBLEMS = {
    "30 years to quarters": (30, 4),
    "30 years to months": (30, 12),
    "200 quarters to months": (200, 3),
}


def problem(N: int, s: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """N totals, and one indicator that explains them up to a short moving average."""
    rng = np.random.default_rng(seed)
    x = 100 + np.abs(rng.normal(size=N * s).cumsum())
    residual = np.convolve(rng.normal(size=N * s), 0.8 ** np.arange(20))[: N * s]
    return (10 + 2 * x + residual).reshape(N, s).sum(axis=1), x


def seconds(run: Callable[[], object]) -> float:
    """The median time of a call, over at least three calls and one second."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 1:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def speedup(ours: Callable[[], object], theirs: Callable[[], float | None]) -> float | None:
    """The median of three ratios. The two take turns, so that a busy spell cannot hit just one."""
    ratios = []
    for _ in range(3):
        peer = theirs()
        if peer is None:
            return None
        ratios.append(peer / seconds(ours))
    return statistics.median(ratios)


def r_seconds(package: str, y: np.ndarray, x: np.ndarray, s: int) -> float | None:
    """The median time of an R package's Chow-Lin, taken inside R. None if it is not installed."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "y.txt"), y)
        np.savetxt(Path(folder, "x.txt"), x)
        Path(folder, "time.R").write_text(R_TIMER.format(package=package, call=R_CALLS[package], s=s))
        done = subprocess.run(["Rscript", "time.R"], cwd=folder, stdout=subprocess.PIPE, text=True)
    if done.returncode == 3:
        return None
    done.check_returncode()
    return float(done.stdout)


def in_new_process(setup: str, statement: str) -> tuple[float, float]:
    """The seconds that a statement takes in a new interpreter, and the whole process's peak megabytes."""
    script = (
        f"{setup}\nimport time\nstart = time.perf_counter()\n{statement}\n"
        "print(time.perf_counter() - start)\n"
        "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent, text=True)
    elapsed, kilobytes = map(float, output.split()[-2:])
    return elapsed, kilobytes / 1024


def report(what: str, value: float | None, unit: str, least: float = 0, most: float = np.inf) -> None:
    """Print a figure beside its target."""
    if value is None:
        print(f"{what}: SKIPPED, the peer is not installed", flush=True)
        return
    target = f"at least {least:g}" if least else f"at most {most:g}" if most < np.inf else ""
    verdict = f" (target {target}: {'met' if least <= value <= most else 'MISSED'})" if target else ""
    print(f"{what}: {float(f'{value:.3g}'):g} {unit}{verdict}", flush=True)
