"""tsdisagg2() against its peers, on long series, and at import.  python benchmarks/gls.py"""

import harness  # isort: skip

import contextlib
import importlib.util
import io
import statistics
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from tsdisagg2py import tsdisagg2

TARGETS = [(100, 8), (500, 15), (1500, 50)]
search = partial(tsdisagg2, c=1, method="cl2", ML=1, quiet=True)


def pypi_tsdisagg(y: np.ndarray, x: np.ndarray, s: int) -> Callable[[], object]:
    import pandas as pd
    from tsdisagg import disaggregate_series

    low, high = {4: ("YS", "QS"), 12: ("YS", "MS"), 3: ("QS", "MS")}[s]
    totals = pd.DataFrame({"y": y}, pd.date_range("1970", periods=len(y), freq=low))
    regressors = pd.DataFrame({"x": x, "c": 1.0}, pd.date_range("1970", periods=len(x), freq=high))
    return lambda: disaggregate_series(totals, regressors, method="chow-lin", agg_func="sum", verbose=False)


def pypi_tempdisagg(y: np.ndarray, x: np.ndarray, s: int) -> Callable[[], object]:
    import pandas as pd
    from tempdisagg import TempDisaggModel

    period, position = np.divmod(np.arange(len(x)), s)
    frame = pd.DataFrame({"Index": 1800 + period, "Grain": position + 1, "y": y[period], "X": x})

    def run() -> object:
        model = TempDisaggModel(method="chow-lin-opt", conversion="sum")
        model.fit(frame)
        return model.predict()

    return run


def pypi_seconds(package: str, y: np.ndarray, x: np.ndarray, s: int) -> float | None:
    if importlib.util.find_spec(package) is None:
        return None
    prepare = {"tsdisagg": pypi_tsdisagg, "tempdisagg": pypi_tempdisagg}[package]
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        return harness.seconds(prepare(y, x, s))


def against_peers() -> None:
    for (name, (N, s)), (over_r, over_others) in zip(harness.PROBLEMS.items(), TARGETS, strict=True):
        y, x = harness.problem(N, s)
        ours = partial(search, y, x, s=s)
        harness.report(name, harness.seconds(ours) * 1e3, "ms")
        for source, timer, package, target in (
            ("R", harness.r_seconds, "tsdisagg2", over_r),
            ("R", harness.r_seconds, "tempdisagg", over_others),
            ("PyPI", pypi_seconds, "tsdisagg", over_others),
            ("PyPI", pypi_seconds, "tempdisagg", over_others),
        ):
            ratio = harness.speedup(ours, partial(timer, package, y, x, s))
            harness.report(f"  against {source} {package}", ratio, "times faster", least=target)


def long_series() -> None:
    times = {N: harness.seconds(partial(search, *harness.problem(N, 4))) for N in (250, 2500, 25_000, 250_000)}
    for N in list(times)[1:]:
        harness.report(f"{4 * N:,} periods over a tenth", times[N] / times[N // 10], "times the time", most=13)
    for method, s in (("cl2", 4), ("l", 4), ("l", 2)):
        elapsed, memory = harness.in_new_process(
            f"import harness, tsdisagg2py; y, x = harness.problem({10**6 // s}, {s})",
            f"tsdisagg2py.tsdisagg2(y, x, s={s}, c=1, method={method!r}, ML=1, quiet=True)",
        )
        harness.report(f"a million periods, {method}, s={s}", elapsed, "s", most=10)
        harness.report("  peak memory", memory, "MB", most=500)


def general_c_and_standard_errors() -> None:
    days = (
        "import numpy as np, harness, tsdisagg2py\n"
        "months, days = np.arange('2000', '2020', dtype='M8[M]'), np.arange('2000', '2020', dtype='M8[D]')\n"
        "y = {'date': months, 'y': 8 * harness.problem(240, 4)[0]}\n"
        "x = {'date': days, 'x': harness.problem(len(days), 1)[1]}"
    )
    call = "tsdisagg2py.tsdisagg2(y, x, c=1, method='cl2', ML=1, quiet=True)"
    elapsed, memory = harness.in_new_process(days, call)
    harness.report("20 years of months to days", elapsed, "s", most=3)
    harness.report("  peak memory", memory, "MB", most=500)
    million = "import harness, tsdisagg2py; y, x = harness.problem(250_000, 4)"
    for what, setup, statement in (
        ("standard errors of a million periods", f"{million}; res = {call}", "res.stderr"),
        ("a million periods with a gap", f"{million}; y[7] = float('nan')", call),
    ):
        elapsed, memory = harness.in_new_process(setup, statement)
        harness.report(what, elapsed, "s")
        harness.report("  peak memory", memory, "MB", most=500)


def import_time() -> None:
    ratios = [
        harness.in_new_process("", "import tsdisagg2py")[0]
        / harness.in_new_process("", "import scipy.linalg, scipy.special")[0]
        for _ in range(15)
    ]
    harness.report("import over SciPy's", statistics.median(ratios), "times the time", most=1.3)


if __name__ == "__main__":
    against_peers()
    long_series()
    general_c_and_standard_errors()
    import_time()
