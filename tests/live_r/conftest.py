import os
import warnings

import pytest


@pytest.fixture(scope="session")
def robjects():
    """rpy2's front end. Where TSDISAGG2PY_REQUIRE_R is set, as in CI, its absence is a failure."""
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    try:
        with warnings.catch_warnings(action="ignore"):
            from rpy2 import robjects
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        if os.environ.get("TSDISAGG2PY_REQUIRE_R"):
            raise
        pytest.skip(f"needs R and the [r] extra: {error}")
    # R puts the system's libraries first, and a Python that a later test starts would load the wrong libpython.
    os.environ["LD_LIBRARY_PATH"] = libraries
    return robjects


@pytest.fixture(scope="session")
def r_matrix(robjects):
    return lambda values: robjects.r.matrix(robjects.FloatVector(values.ravel(order="F")), nrow=len(values))
