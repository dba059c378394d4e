"""Any method, by name or as a function, in the form in which the tools call it."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from tsdisagg2py import options
from tsdisagg2py.api import MISREADINGS, tsdisagg2
from tsdisagg2py.gls.methods import METHODS
from tsdisagg2py.methods.auto.auto import auto
from tsdisagg2py.methods.benchmarking.cholette import cholette
from tsdisagg2py.methods.benchmarking.denton import denton
from tsdisagg2py.methods.benchmarking.grp import grp
from tsdisagg2py.methods.regression.regression import regression
from tsdisagg2py.methods.structural.structural import structural
from tsdisagg2py.methods.structural.sutse import sutse
from tsdisagg2py.methods.varma.varma import varma
from tsdisagg2py.outputs.result import Result

Method = Callable[..., Result]
MODELS: dict[str, Method] = {
    model.__name__: model for model in (auto, denton, cholette, grp, regression, structural, sutse, varma)
}


def resolve(method: Any) -> Method:
    """The function, made silent. A name is one of R's six methods or one of the models."""
    if not callable(method):
        name = options.choice("method", method, [*METHODS, *MODELS], MISREADINGS)
        method = MODELS.get(name) or partial(tsdisagg2, method=name)
    return partial(method, quiet=True) if "quiet" in inspect.signature(method).parameters else method


def takes_ragged_x(method: Method) -> bool:
    """Whether x may have NaN at its ends, which the method then fills."""
    return getattr(method, "func", method) in (sutse, varma)
