"""Long series on the clock.  python benchmarks/calendars.py"""

import harness  # isort: skip

import numpy as np
import pandas as pd

from tsdisagg2py.models import denton


def days_to_hours(years: int) -> float:
    days = pd.date_range("1990", f"{1989 + years}-12-31", tz="Europe/Berlin")
    y = pd.Series(1000 + np.random.default_rng(0).normal(size=len(days)), days)
    return harness.seconds(lambda: denton(y, s="hour").to_pandas())


if __name__ == "__main__":
    ten = days_to_hours(10)
    harness.report("denton, ten years of days to hours", ten, "s", most=1)
    harness.report("four times the length", days_to_hours(40) / ten, "times the time", most=6)
