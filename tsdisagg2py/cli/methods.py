"""From flags to a call of the library."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.outputs.result import Result

Estimator = Callable[[Columns, Columns | None], Result]
R_OPTIONS = ("da", "dz", "s", "method", "c", "type", "rho", "neg", "ML", "plots")


def estimator(args: Namespace) -> Estimator:
    given = {name: value for name in R_OPTIONS if (value := getattr(args, name)) is not None}
    return partial(tsdisagg2, **given, quiet=True)
