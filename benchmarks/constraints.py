"""Totals that overlap, and the rounding of a hierarchy.  python benchmarks/constraints.py"""

import harness  # isort: skip

import numpy as np

from tsdisagg2py.models import denton, reconcile


def moving_annual(n: int) -> tuple[dict, np.ndarray]:
    rng = np.random.default_rng(0)
    x = 100 + 10 * np.sin(np.arange(n)) + rng.normal(size=n)
    starts = np.arange(n - 11)
    return {
        "start": starts,
        "end": starts + 11,
        "y": np.convolve(x * rng.uniform(1.9, 2.1, n), np.ones(12), "valid"),
    }, x


def hierarchy(groups: int = 27, size: int = 36, quarters: int = 80) -> tuple[dict, dict, list[str]]:
    """Items in groups, and the groups' total: 1,000 series."""
    rng = np.random.default_rng(0)
    truth, rules = {}, []
    for g in range(groups):
        items = {f"g{g}_{i}": rng.integers(400, 600, quarters) * 1.0 for i in range(size)}
        truth |= items | {f"g{g}": sum(items.values())}
        rules.append(f"g{g} = {' + '.join(items)}")
    truth["total"] = sum(truth[f"g{g}"] for g in range(groups))
    rules.append(f"total = {' + '.join(f'g{g}' for g in range(groups))}")
    y = {name: values.reshape(-1, 4).sum(axis=1) for name, values in truth.items()}
    return y, {name: values * rng.uniform(0.98, 1.02, quarters) for name, values in truth.items()}, rules


def main() -> None:
    setup = "from constraints import *\ny, x = moving_annual(100_000)"
    seconds, megabytes = harness.in_new_process(setup, "denton(y, x)")
    harness.report("100,000 months under moving annual totals", seconds, "s", most=2)
    harness.report("at the peak", megabytes, "MB", most=500)
    short, long = moving_annual(10_000), moving_annual(100_000)
    growth = harness.speedup(lambda: denton(*short), lambda: harness.seconds(lambda: denton(*long)))
    harness.report("ten times the length", growth, "times the time", most=13)
    y, x, rules = hierarchy()
    table = reconcile(y, x, rules)
    harness.report("rounding 1,000 series of 80 quarters", harness.seconds(table.round), "s", most=10)
    y["total"][3] += 2
    harness.report(
        "reconciling them with a tolerance", harness.seconds(lambda: reconcile(y, x, rules, tolerance=2)), "s"
    )


if __name__ == "__main__":
    main()
