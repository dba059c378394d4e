"""`regression` against R tempdisagg, and both it and `denton` on long series.  python benchmarks/regression.py"""

import harness  # isort: skip

from functools import partial

from tsdisagg2py.models import regression


def against_tempdisagg() -> None:
    for name, target in (("30 years to quarters", 1), ("200 quarters to months", 20)):
        N, s = harness.PROBLEMS[name]
        y, x = harness.problem(N, s)
        ours = partial(regression, y, x, s=s)
        harness.report(name, harness.seconds(ours) * 1e3, "ms")
        ratio = harness.speedup(ours, partial(harness.r_seconds, "tempdisagg", y, x, s))
        harness.report("  against R tempdisagg", ratio, "times faster", least=target)


def long_series() -> None:
    for call, limits in (
        ("regression(y, x).stderr", {}),
        ("denton(y, x, order=2)", {"s": 10, "MB": 1000}),
        ("denton(y - 0.99 * y.min(), x * (x % 1 < 0.5), proportional=False, lower=0)", {}),
    ):
        for n in (10**5, 10**6):
            setup = f"import harness; from tsdisagg2py.models import *; y, x = harness.problem({n // 4}, 4)"
            warm = f"{setup}; regression(y[:9], x[:36])"
            for value, unit in zip(harness.in_new_process(warm, call), ("s", "MB"), strict=True):
                harness.report(f"{call}, {n:,} periods", value, unit, most=limits.get(unit, float("inf")))


if __name__ == "__main__":
    against_tempdisagg()
    long_series()
