"""Against base R: its own printing, and the manual's formulas written in R."""

import numpy as np
import pytest
from support import METHODS, TYPES, assert_close, quietly, sample

from tsdisagg2py.outputs.rformat import format_number, format_table

PRINT = """function(m, columns, rows) {
  colnames(m) <- columns
  if (length(rows)) { rownames(m) <- rows; capture.output(print(m)) }
  else capture.output(print(as.data.frame(m), row.names = FALSE))
}"""

FORMULAS = """function(Y, x, method, type, s, rho) {
  N <- length(Y); n <- nrow(x); I <- diag(n); L <- rbind(0, I[-n, ]); D <- I - L; A <- I - rho * L
  if (method == "cl2") A[1, 1] <- sqrt(1 - rho^2)
  root <- solve(switch(method, cl1 = I, cl2 = A, f = D, l = A %*% D, bfl1 = D, bfl2 = D %*% D))
  X <- switch(method, bfl1 = matrix(1, n), bfl2 = cbind(1, 1:n), cbind(1, x))
  w <- switch(type, sum = rep(1, s), average = rep(1 / s, s), first = diag(s)[1, ], last = diag(s)[s, ])
  C <- cbind(diag(N) %x% t(w), matrix(0, N, n - N * s))
  Omega <- root %*% t(root); W <- C %*% Omega %*% t(C); Z <- C %*% X
  V <- solve(t(Z) %*% solve(W, Z)); beta <- V %*% t(Z) %*% solve(W, Y)
  e <- Y - Z %*% beta; q <- sum(e * solve(W, e))
  list(X %*% beta + Omega %*% t(C) %*% solve(W, e), beta, sqrt(q / (N - ncol(X)) * diag(V)),
       -(determinant(W)$modulus + N * log(N) + N * (1 + log(2 * pi * q))) / 2)
}"""

AWKWARD = [0.0, -0.0, 1e5, 1e-4, 1e-5, 99999999.0, 9999999.7, 0.99999996, 1e15, 1e-99, 1e100, 5e-324]


def generated_column(rng, rows):
    if rng.random() < 0.2:
        return rng.choice([*AWKWARD, np.nan, np.inf, -np.inf], rows) * rng.choice([-1, 1])
    powers = rng.integers(-12, 15) + rng.integers(0, rng.choice([1, 3, 12]), rows)
    digits = rng.choice([0, 2, 5, 16])
    return np.array([float(f"{value:.{digits}e}") for value in rng.normal(1, 1, rows) * 10.0**powers])


@pytest.mark.parametrize("seed", range(10))
def test_tables_print_as_in_r(robjects, r_matrix, seed):
    rng, r_print = np.random.default_rng(seed), robjects.r(PRINT)
    for _ in range(60):
        rows, width = rng.integers(1, 7), rng.integers(1, 9)
        values = np.column_stack([generated_column(rng, rows) for _ in range(width)])
        columns = ["abcdefghijklmn"[: rng.integers(1, 15)] + str(j) for j in range(width)]
        index = [f"X{10**i}" for i in range(rows)] if rng.random() < 0.5 else []
        printed = r_print(r_matrix(values), robjects.StrVector(columns), robjects.StrVector(index))
        assert format_table(values, columns, index).splitlines() == list(printed)


def test_a_table_past_max_print_is_cut_as_in_r(robjects, r_matrix):
    values = np.arange(100_020.0).reshape(-1, 3)
    text = robjects.r(
        "function(m) { f <- tempfile(); sink(f); print(data.frame(m), row.names = FALSE); sink()\nreadLines(f) }"
    )
    assert format_table(values, ["X1", "X2", "X3"]).splitlines() == list(text(r_matrix(values)))


def test_numbers_print_as_in_r(robjects):
    rng, cat = np.random.default_rng(0), robjects.r("function(x) capture.output(cat(x))")
    for value in [*AWKWARD, *(generated_column(rng, 1)[0] for _ in range(300))]:
        assert format_number(value) == cat(float(value))[0]


@pytest.mark.parametrize("s", [3, 4, 12])
@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("method", METHODS)
def test_fits_equal_the_formulas(robjects, r_matrix, method, type, s):
    y, x = sample(9, s, type, extra=0 if method.startswith("bfl") else 2, seed=s)
    res = quietly(y, x, method=method, type=type, s=s, c=1, ML=1)
    theirs = robjects.r(FORMULAS)(robjects.FloatVector(y), r_matrix(x), method, type, s, res.RHO)
    ours = res.values, res.BETA_ESTIMATION[:, 0], res.BETA_ESTIMATION[:, 1], [res.LOGLIK]
    for actual, expected in zip(ours, theirs, strict=True):
        assert_close(actual, list(expected))
