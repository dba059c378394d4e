"""The method and the keywords of each series of a panel."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from tsdisagg2py.errors import InputError
from tsdisagg2py.inputs.by_name import by_name
from tsdisagg2py.options import shown
from tsdisagg2py.studies.registry import Method, resolve
from tsdisagg2py.tables.cells import is_vector

DICTS = ("params", "residuals")  # keywords that may be dicts anyway
SHARED = ("exog",)  # a table of these holds regressors, and not series of the panel


class Settings(NamedTuple):
    """An entry for each series. Series with the same numbers and words for keywords share one method."""

    methods: list[Method]
    own: list[dict[str, Any]]  # the keywords that are series of their own, or the like


def _for_each(keyword: str, value: Any, names: Sequence[Hashable], by: Sequence[Hashable]) -> dict[int, Any] | None:
    is_dict = isinstance(value, Mapping)
    if is_dict and keyword in DICTS:
        nested = (Mapping,) if keyword == "params" else (Mapping, str, tuple)
        if not value or not all(isinstance(own, nested) for own in value.values()):
            return None
    if keyword in SHARED and not (is_dict and set(value) <= set(names)):
        return None
    if keyword == "known" and not is_dict and (name := getattr(value, "name", None)) is not None and name in names:
        return {names.index(name): value}
    return by_name(keyword, value, names, by)


def _with_keywords(method: Method, keywords: Mapping[str, Any], own: Sequence[str], whose: str) -> Method:
    try:
        inspect.signature(method).bind(None, None, **keywords, **dict.fromkeys(own))
    except TypeError as error:
        raise InputError(f"the method{whose} cannot take these keywords: {error}") from None
    if keywords.get("plots"):
        raise InputError("plots=1 would draw every series; use the result's plot()")
    return partial(method, **keywords)


def settings(
    method: Any,
    keywords: Mapping[str, Any],
    names: list[Hashable],
    by: Sequence[Hashable] = (),
    default: str = "auto",
    build: Callable[[Method, Mapping[str, Any], Sequence[str], str], Method] = _with_keywords,
) -> Settings:
    """A series that a dict leaves out gets the default."""
    each = {name: one for name, value in keywords.items() if (one := _for_each(name, value, names, by)) is not None}
    shared, chosen = (
        {name: value for name, value in keywords.items() if name not in each},
        by_name("method", method, names),
    )
    if not each and chosen is None:
        return Settings([build(resolve(method), shared, (), "")] * len(names), [{}] * len(names))
    found, made = Settings([], []), dict[Any, Method]()
    for i, name in enumerate(names):
        given = {keyword: values[i] for keyword, values in each.items() if i in values}
        own = {keyword: value for keyword, value in given.items() if is_vector(value) or hasattr(value, "values")}
        plain = {keyword: value for keyword, value in given.items() if keyword not in own}
        function = method if chosen is None else chosen.get(i, default)
        key = (function if isinstance(function, str) else id(function), repr(plain), *own)
        if key not in made:
            made[key] = build(resolve(function), shared | plain, list(own), f" of {shown(name)}")
        found.methods.append(made[key])
        found.own.append(own)
    return found
