"""Layouts that mislead a reader: each gives the series that its writer meant. The numbers are invented."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsdisagg2py import errors, read

FOLDER = Path(__file__).parent / "downloads"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.DisaggregationWarning")


def tables_of(name):
    """The file's table, or each of those that its refusal offers."""
    if not EXPECTED[name]["may_refuse"]:
        return [read(FOLDER / name)]
    with pytest.raises(errors.InputError) as refusal:
        read(FOLDER / name)
    return [read(FOLDER / name, cells=cells) for cells in re.findall(r"cells='(.*?)'", str(refusal.value))]


@pytest.mark.parametrize("name", EXPECTED)
def test_every_series_reads_right(name):
    case, tables = EXPECTED[name], tables_of(name)
    assert sum(len(table.columns) for table in tables) == case.get("count", len(case["series"]))
    for j, (part, expected) in enumerate(case["series"].items()):
        series = tables[j % len(tables)][part].to_pandas()
        assert part in series.name
        for seen, wanted in zip(series.index[[0, -1]], expected["periods"], strict=True):
            if isinstance(seen, pd.Timestamp):  # the same instant, or without a zone the same time on the clock
                assert seen == pd.Timestamp(wanted if seen.tz else wanted[:19])
            else:
                assert str(seen) == wanted
        np.testing.assert_array_equal(series, np.array(expected["values"], float))
