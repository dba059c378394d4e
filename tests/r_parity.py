"""What it means for a result to equal R's, for recorded and for live calls alike."""

from decimal import Decimal

import numpy as np
from support import assert_close

from tsdisagg2py.outputs.report import r_report
from tsdisagg2py.outputs.table import Table


def assert_same_fields(res, names, rows, fields):
    assert list(res) == list(names)
    assert round(float(fields["RHO"]), 12) == res.RHO
    for name in ("LOGLIK", "SIGMA_GLS", "SIGMA_OLS", "SMOOTH", "Y_DATA", "RESIDUALS"):
        assert_close(res[name], fields[name])
    assert list(res.BETA_ESTIMATION.index) == list(rows)
    coefficients = np.reshape(fields["BETA_ESTIMATION"], (-1, 4))
    np.testing.assert_allclose(res.BETA_ESTIMATION[:, :3], coefficients[:, :3], rtol=1e-7)
    # A p-value magnifies z's relative error by z², so compare the logarithms.
    log_p = [np.log(np.maximum(p, 1e-300)) for p in (res.BETA_ESTIMATION[:, 3], coefficients[:, 3])]
    np.testing.assert_allclose(*log_p, rtol=1e-7)
    np.testing.assert_array_equal(res.Y_HAT[:, :2], np.array(fields["Y_HAT"])[:, :2])
    assert_close(res.Y_HAT["y-hat"], np.array(fields["Y_HAT"])[:, 2])
    if "OBJECTIVE_FUNCTION" in names:
        for ours, theirs in zip(res.OBJECTIVE_FUNCTION[:].T, np.array(fields["OBJECTIVE_FUNCTION"]).T, strict=True):
            assert_close(ours, theirs)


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
