"""What it means for a result to equal R's, for recorded and for live calls alike."""

from decimal import Decimal

import numpy as np

from tsdisagg2py.outputs.report import r_report
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.r.checking import differences


def assert_same_fields(res, names, rows, fields):
    assert list(res) == list(names)
    assert list(res.BETA_ESTIMATION.index) == list(rows)
    np.testing.assert_array_equal(res.Y_HAT[:, :2], np.array(fields["Y_HAT"])[:, :2])
    for name, size in differences(res, {"X_DATA": res.get("X_DATA"), **fields} if "X_DATA" in res else fields).items():
        assert size <= {"RHO": 0, "X_DATA": 0, "BETA_ESTIMATION": 1e-7}.get(name, 1e-8), name


def assert_same_report(res, fields, printed):
    """R's numbers in our layout give R's bytes. Our own numbers may move a last digit, and no more."""
    theirs = dict(fields)
    for name, table in res.items():
        if name in fields and isinstance(table, Table):
            index = table.index if name == "BETA_ESTIMATION" else None
            theirs[name] = Table(np.array(fields[name], float).reshape(table.shape), table.columns, index)
    assert r_report(theirs, res._title, res._caption) == printed
    for ours, word in zip(res.summary().split(), printed.split(), strict=True):
        if ours != word:
            last_digit = Decimal(1).scaleb(max(Decimal(text).as_tuple().exponent for text in (ours, word)))
            # Large numbers show 12 digits, and R's inverses are good to about 10 (checked at 40 digits).
            noise = abs(Decimal(word)) * Decimal("1e-9")
            assert abs(Decimal(ours) - Decimal(word)) <= max(last_digit, noise)
