"""From flags to a call of the library."""

import inspect
from argparse import Namespace
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

from tsdisagg2py.cli.arguments import MODEL_OPTIONS, R_OPTIONS, flag_of
from tsdisagg2py.errors import InputError
from tsdisagg2py.studies.panel.settings import Settings, settings
from tsdisagg2py.studies.registry import Method


def keywords_of(args: Namespace, files: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given. `files` has the series of those that name a file."""
    given = {name: value for name in R_OPTIONS if (value := getattr(args, name)) is not None}
    return given | {name: getattr(args, name) for name in MODEL_OPTIONS if name in args} | dict(files)


def with_flags(method: Method, keywords: Mapping[str, Any], own: Sequence[str], whose: str, label: Any) -> Method:
    """The method with its options. A flag that it has no use for is an error, never ignored."""
    accepted, given = inspect.signature(method).parameters, dict(keywords)
    if "rho" in given and "params" in accepted and isinstance(given.get("params", {}), dict):
        given["params"] = {**given.get("params", {}), "rho": given.pop("rho")}
    for name in (*given, *own):
        if name not in accepted:
            named = f"--method {label}" if isinstance(label, str) else f"the method{whose}"
            raise InputError(f"{flag_of(name)} does not apply to {named}")
    return partial(method, **given)


def settings_of(args: Namespace, files: Mapping[str, Any], names: list[Hashable]) -> Settings:
    label = "cl1" if args.method is None else args.method
    return settings(label, keywords_of(args, files), names, default="cl1", build=partial(with_flags, label=label))
