"""The command line on 10,000 series of 30 years to quarters.  python benchmarks/many_series.py"""

import harness  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

SERIES, YEARS = 10_000, 30


def write(path: Path, periods: list[str], names: list[str], columns: list[np.ndarray]) -> str:
    rows = [[period, *map(repr, row)] for period, row in zip(periods, np.transpose(columns).tolist(), strict=True)]
    path.write_text("".join(",".join(row) + "\n" for row in [["period", *names], *rows]))
    return str(path)


def main() -> None:
    totals, indicators = map(list, zip(*(harness.problem(YEARS, 4, seed) for seed in range(SERIES)), strict=True))
    names, years = [f"s{i}" for i in range(SERIES)], [str(1990 + i) for i in range(YEARS)]
    quarters = [f"{year}Q{quarter}" for year in years for quarter in range(1, 5)]
    with tempfile.TemporaryDirectory() as folder:
        low = write(Path(folder, "low.csv"), years, names, totals)
        options = ["--all", "--method", "cl2", "--ML", "1", "--c", "1", "--quiet", "-o", f"{folder}/out.csv"]
        for what, count, flags in (("one shared indicator", 1, []), ("an indicator each", SERIES, ["--match"])):
            high = write(Path(folder, "high.csv"), quarters, names[:count], indicators[:count])
            statement = f"from tsdisagg2py.cli import main; assert main({[low, high, *options, *flags]}) == 0"
            elapsed, memory = harness.in_new_process("", statement)
            harness.report(f"{SERIES:,} series, {what}", elapsed, "s", most=30)
            harness.report("  peak memory", memory, "MB")


if __name__ == "__main__":
    main()
