"""From flags to a call of the library."""

import inspect
from argparse import Namespace
from functools import partial
from typing import Any

from tsdisagg2py.cli.arguments import FILE_OPTIONS, MODEL_OPTIONS, R_OPTIONS, flag_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.models import reconcile
from tsdisagg2py.studies.registry import resolve


def estimator(args: Namespace) -> partial[Any]:
    """The method with its options. A flag that it has no use for is an error, never ignored."""
    label = "cl1" if args.method is None else args.method
    label, method = ("reconcile", reconcile) if args.reconciles else (label, resolve(label))
    accepted = inspect.signature(method).parameters
    given = {name: value for name in R_OPTIONS if (value := getattr(args, name)) is not None}
    given |= {name: getattr(args, name) for name in MODEL_OPTIONS if name in args}
    if "rho" in given and "params" in accepted and isinstance(given.get("params", {}), dict):
        given["params"] = {**given.get("params", {}), "rho": given.pop("rho")}
    for name in given:
        if name not in accepted:
            raise InputError(f"{flag_of(name)} does not apply to --method {label}")
    return partial(method, **{name: value for name, value in given.items() if name not in FILE_OPTIONS})
