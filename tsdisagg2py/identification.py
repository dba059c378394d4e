"""Whether the totals determine the regression coefficients, judged free of units."""

from collections.abc import Sequence

import numpy as np

from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Floats, binary_unit
from tsdisagg2py.errors import IdentificationError

COLLINEAR = 1e-10  # smallest singular value of the unit-free CX that still counts as full rank
EXACT_FIT = 1e-14  # residuals below this share of the data are rounding noise


def unexplained(Y: Floats, X: Floats, names: Sequence[str], C: Aggregation) -> Floats:
    """The OLS residuals of Y on CX: all zero if the fit is exact. Refuses an unidentified regression."""
    N, k = len(Y), X.shape[1]
    if k > N:
        raise IdentificationError(
            f"y has {N} observed value{'s' * (N != 1)}, too few for {k} coefficients ({', '.join(names)}); "
            "use a longer y or fewer regressors"
        )
    if k == 0:
        return Y
    X = X / binary_unit(X)
    # A pattern that cancels within each period must count as zero, so the yardstick is C|X|.
    size = np.hypot.reduce(C.apply(np.abs(X)), axis=0)
    Z = C.apply(X) / np.where(size > 0, size, 1.0)
    U, singular, Vt = np.linalg.svd(Z, full_matrices=False)
    if singular[-1] < COLLINEAR:
        involved = np.abs(Vt[singular < COLLINEAR]).max(axis=0) > 1e-6
        guilty = [name for name, flag in zip(names, involved, strict=True) if flag]
        if len(guilty) == 1:
            raise IdentificationError(
                f"regressor {guilty[0]} aggregates to zero in every observed period, "
                "so y says nothing about its coefficient; drop it"
            )
        raise IdentificationError(
            f"regressors {', '.join(guilty)} are collinear once aggregated to y's periods; drop one of them"
        )
    unit = binary_unit(Y)
    Y = Y / unit
    projection = Y @ U
    e = Y - U @ projection
    e -= U @ (U.T @ e)
    exact = k == N or e @ e <= EXACT_FIT**2 * np.sum((projection / singular) ** 2)
    return np.zeros(N) if exact else e * unit
