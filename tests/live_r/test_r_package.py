"""Seeded random calls to an installed copy of the R package tsdisagg2, field by field."""

import numpy as np
import pytest
from r_parity import assert_same_fields, assert_same_report
from support import METHODS, TYPES, assert_close, quietly, sample

CALL = """function(y, x, ...) {
  args <- c(list(y = y, ...), if (length(x)) list(x = as.data.frame(x)))
  printed <- capture.output(res <- do.call(tsdisagg2::tsdisagg2, args))
  list(lapply(res, as.matrix), rownames(res$BETA_ESTIMATION), printed)
}"""


@pytest.fixture(scope="module")
def r_tsdisagg2(robjects):
    if not robjects.r('nzchar(system.file(package = "tsdisagg2"))')[0]:
        pytest.skip('the R package tsdisagg2 is not installed: install.packages("tsdisagg2")')
    return robjects.r(CALL)


@pytest.mark.parametrize("seed", range(120))
def test_a_random_call(robjects, r_matrix, r_tsdisagg2, seed):
    rng = np.random.default_rng(seed)
    method, type = METHODS[seed % 6], TYPES[seed // 6 % 4]
    N, s = int(rng.integers(6, 13)), int(rng.choice([3, 4, 12]))
    y, x = sample(N, s, type, extra=rng.integers(0, 2 * s), k=rng.integers(1, 4), seed=seed)
    y *= 10.0 ** rng.integers(-8, 11)
    options = {name: int(rng.integers(2)) for name in ("c", "ML", "neg")}
    options |= {"method": method, "type": type, "s": s, "da": 1980, "dz": 1979 + N}
    # R stops on the ties of a stock's AR(1) objective, so those calls fix rho.
    tied = method == "cl2" and type in ("first", "last") and s != 3
    if tied or (method in ("cl2", "l") and rng.random() < 0.3):
        options["rho"] = round(rng.uniform(-0.99, 0.99), 3)
    res = quietly(y, x, **options)

    r_x = r_matrix(x) if "X_DATA" in res else robjects.NULL
    matrices, rows, printed = r_tsdisagg2(robjects.FloatVector(y), r_x, **options)
    fields = {name: np.array(matrix).squeeze()[()] for name, matrix in matrices.items()}
    assert_same_fields(res, matrices.names, rows, fields)
    assert_same_report(res, fields, "\n".join(printed) + "\n")
    if "X_DATA" in res:
        assert_close(np.squeeze(res.X_DATA), fields["X_DATA"], 0)
