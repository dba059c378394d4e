"""`reconcile` on two-way tables of 80 quarters, against the sparse KKT route.  python benchmarks/reconciliation.py"""

import harness  # isort: skip

import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tsdisagg2py.models import reconcile

RHO, QUARTERS = 0.729, 80


def table(rows: int, columns: int) -> tuple[dict, dict, list[str], sparse.csr_array]:
    """Totals, preliminary series and identities for cells with both margins, and the identities as a matrix."""
    rng = np.random.default_rng(0)
    cells = rng.uniform(50, 500, (rows * columns, 1)) * np.exp(
        rng.normal(0, 0.02, (rows * columns, QUARTERS)).cumsum(1)
    )
    sums = sparse.vstack(
        [sparse.kron(sparse.identity(rows), np.ones(columns)), sparse.kron(np.ones(rows), sparse.identity(columns))]
    ).tocsr()
    sums.eliminate_zeros()
    truth = np.vstack([cells, sums @ cells])
    names = [f"s{j}" for j in range(len(truth))]
    identities = [
        f"{name} = {' + '.join(names[j] for j in sums[[i]].indices)}" for i, name in enumerate(names[len(cells) :])
    ]
    y, x = truth.reshape(len(truth), -1, 4).sum(axis=2), truth * rng.normal(1, 0.02, truth.shape)
    matrix = sparse.hstack([sums, -sparse.identity(rows + columns)])
    return dict(zip(names, y, strict=True)), dict(zip(names, x, strict=True)), identities, matrix


def by_kkt(y: dict, x: dict, matrix: sparse.csr_array) -> np.ndarray:
    """One sparse LU of the optimality conditions, slightly regularised, with iterative refinement."""
    base, each = np.concatenate(list(x.values())), sparse.identity(len(x))
    D = sparse.diags([np.r_[np.sqrt(1 - RHO**2), np.ones(QUARTERS - 1)], np.full(QUARTERS - 1, -RHO)], [0, -1])
    years = sparse.kron(sparse.identity(QUARTERS // 4), np.ones(4), format="csr")
    A = sparse.vstack(
        [sparse.kron(each, years, format="csr"), sparse.kron(matrix, sparse.identity(QUARTERS), format="csr")]
    )
    wanted = np.r_[np.concatenate(list(y.values())), np.zeros(matrix.shape[0] * QUARTERS)] - A @ base
    scale = base / base.max()
    A = A @ sparse.diags(scale)
    K = sparse.bmat([[sparse.kron(each, D.T @ D, format="csr"), A.T], [A, None]]).tocsc()
    factor = splu(K + sparse.diags(np.r_[np.full(len(base), 1e-8), np.full(len(wanted), -1e-8)]).tocsc())
    right, solution = np.r_[np.zeros(len(base)), wanted], np.zeros(K.shape[0])
    for _ in range(4):
        solution += factor.solve(right - K @ solution)
    return (base + scale * solution[: len(base)]).reshape(len(x), -1).T


def run(y: dict, x: dict, identities: list[str], **settings: object) -> np.ndarray:
    return reconcile(y, x, identities, rho=RHO, power=1, **settings).values


if __name__ == "__main__":
    y, x, identities, matrix = table(31, 31)
    ours = harness.seconds(lambda: run(y, x, identities))
    start = time.perf_counter()
    theirs = by_kkt(y, x, matrix)
    peer = time.perf_counter() - start
    harness.report(f"{len(x):,} series", ours, "s")
    harness.report("  against the sparse KKT route", peer / ours, "times faster", least=20)
    harness.report("  from which it differs by", np.abs(run(y, x, identities) / theirs - 1).max(), "", most=1e-8)
    setup = "import reconciliation as r; y, x, identities, _ = r.table(99, 99)"
    elapsed, megabytes = harness.in_new_process(setup, "r.run(y, x, identities)")
    harness.report("9,999 series", elapsed / ours, "times that time", most=13)
    harness.report("  in", megabytes, "MB", most=1000)
