"""A long CSV against pandas, and how soon files past the limits are refused.  python benchmarks/reading.py"""

import harness  # isort: skip

import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tsdisagg2py import read

REFUSE = "try: read({!r})\nexcept errors.SizeLimitError: pass\nelse: raise SystemExit(1)"


def long_table(path: Path, quoting: int) -> None:
    periods = pd.period_range("1975", periods=200, freq="Q").astype(str)
    index = pd.MultiIndex.from_product([[f"Region {i}" for i in range(5000)], periods], names=["geo", "TIME_PERIOD"])
    values = np.random.default_rng(0).uniform(100, 9000, len(index)).round(2)
    frame = pd.DataFrame({"OBS_VALUE": values, "OBS_FLAG": np.where(values > 8500, "p", "")}, index)
    frame.to_csv(path, quoting=quoting)


def with_pandas(path: Path) -> None:
    pd.read_csv(path).pivot(index="TIME_PERIOD", columns="geo", values="OBS_VALUE")


def ours(path: Path) -> None:
    read(path).to_pandas()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        for label, quoting in (("a million rows", 0), ("the same, quoted", 1)):
            long_table(path, quoting)
            ratio = harness.speedup(partial(ours, path), partial(harness.seconds, partial(with_pandas, path)))
            harness.report(label, 1 / (ratio or np.nan), "times the time of read_csv and pivot", most=5)
        for label in ("one line of 99 MB", "a workbook of 5,000,100 cells"):
            path.write_text("10," * 33_000_000)
            if "workbook" in label:
                with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                    archive.writestr("xl/worksheets/sheet1.xml", b"<c><v>1</v></c>" * 5_000_100)
            took, peak = harness.in_new_process("from tsdisagg2py import errors, read", REFUSE.format(str(path)))
            harness.report(f"refusing {label}", took, "s", most=5)
            harness.report("  with a peak of", peak, "MB", most=1000)
