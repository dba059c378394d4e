"""The stored form of results: a format number and plain data, through one loader.

A pickle is the call `load(FORMAT, data)`. In `data`, each result and each part of one is a dict with its kind, its
fields and its stored properties. So classes may move or be renamed, and engines may change, without touching a pickle.

The format is this module's name, the kinds, and the names of the fields. A new kind, or a new field with a default,
needs nothing more. Any other change to a stored class raises FORMAT, and gets a step in `migrations.py`.
"""

import dataclasses
import datetime
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar
from zoneinfo import ZoneInfo

import tsdisagg2py
from tsdisagg2py.aggregation import Aggregation
from tsdisagg2py.arrays import Frozen
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import Frequency, Periods
from tsdisagg2py.dates.stamps import Dates
from tsdisagg2py.dates.timeline import CountedTimeline, DatedTimeline
from tsdisagg2py.dates.zones import LocalClock
from tsdisagg2py.errors import DisaggregationError, InputError, MissingExtraError
from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs import markup
from tsdisagg2py.totals import Totals
from tsdisagg2py.warning import collecting

FORMAT = 2
KIND = "__kind__"
ZONE = "time zone"
_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, Any] = {
    "problem": Problem,
    "aggregation": Aggregation,
    "totals": Totals,
    "counted timeline": CountedTimeline,
    "dated timeline": DatedTimeline,
    "periods": Periods,
    "frequency": Frequency,
    "dates": Dates,
    "local clock": LocalClock,
}
_KINDS = {cls: kind for kind, cls in _CLASSES.items()}

if TYPE_CHECKING:
    stored_property = stored_if_computed = cached_property
else:

    class stored_property(cached_property):
        """A lazy value that a later release might compute differently. Storing computes it, and keeps it."""

    class stored_if_computed(stored_property):
        """The same for a value that is too slow to compute unasked. It is stored if someone has asked for it."""


def stored(kind: str) -> Callable[[_Class], _Class]:
    """Give a dataclass or a named tuple a stored form, under a name that never changes."""

    def register(cls: Any) -> Any:
        _CLASSES[kind] = cls
        _KINDS[cls] = kind
        cls.__reduce__ = lambda self: (load, (FORMAT, _flatten(self, {})))
        return cls

    return register


class Storable(Frozen):
    """Base of what users get from the package, and may pickle."""

    # Only format 1 sets the state of an object directly. `old_pickles.py` supplies its migration.
    _from_format_1: ClassVar[Callable[[Any, dict[str, Any]], None]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        Storable._from_format_1(self, state)

    def _repr_html_(self) -> str:
        """A notebook's view, where a result has no better one."""
        return markup.preformatted(getattr(self, "summary", self.__repr__)())

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def _field_names(cls: Any) -> list[str]:
    return list(getattr(cls, "_fields", None) or (field.name for field in dataclasses.fields(cls)))


def _stored_properties(cls: Any) -> list[str]:
    return [name for name in dir(cls) if isinstance(getattr(cls, name), stored_property)]


def _flatten(value: Any, done: dict[int, Any]) -> Any:
    """`done` lets parts that share an object, such as a timeline, share its record."""
    if type(value) in (list, tuple):
        return type(value)(_flatten(item, done) for item in value)
    if type(value) is dict:
        return {key: _flatten(item, done) for key, item in value.items()}
    if isinstance(value, datetime.tzinfo):  # as an object it would need its library
        name = zones.name_of(value)
        return {KIND: ZONE, "name": name} if name else zones.without_library(value)
    if type(value) not in _KINDS:
        return value
    if id(value) not in done:
        fields = {name: getattr(value, name) for name in _field_names(type(value))}
        for name in _stored_properties(type(value)):
            if isinstance(getattr(type(value), name), stored_if_computed) and name not in vars(value):
                continue
            # What this result cannot give is left out, and is refused again when someone asks for it.
            with suppress(DisaggregationError, MissingExtraError), collecting():
                fields[name] = getattr(value, name)
        done[id(value)] = {KIND: _KINDS[type(value)], **_flatten(fields, done)}
    return done[id(value)]


def _rebuild(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_rebuild(item, done) for item in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: _rebuild(item, done) for key, item in value.items()}
        done[id(value)] = _instance(fields.pop(KIND), fields) if isinstance(fields.get(KIND), str) else fields
    return done[id(value)]


def _instance(kind: str, fields: dict[str, Any]) -> Any:
    if kind == ZONE:
        return ZoneInfo(fields["name"])
    cls = _CLASSES.get(kind)
    if cls is None or not fields.keys() <= {*_field_names(cls), *_stored_properties(cls)}:
        raise _too_new(f"with a kind of {kind} that this one does not know")
    return cls(**fields) if issubclass(cls, tuple) else restore(object.__new__(cls), **fields)


def restore(target: Any, /, **fields: Any) -> Any:
    """Set fields and lazy values as they were, without the checks and warnings of a new fit."""
    vars(target).update(fields)
    Frozen.__post_init__(target)
    return target


def _too_new(how: str) -> InputError:
    return InputError(f"this result was stored by a later release of tsdisagg2py, {how}; upgrade to open it")


def load(format: int, data: Any) -> Any:
    """The one name of the package that a pickle holds."""
    if format > FORMAT:
        raise _too_new(f"in format {format}, and this one reads formats up to {FORMAT}")
    _ = tsdisagg2py.models, tsdisagg2py.results  # asking for these registers every kind
    return _rebuild(data, {})
