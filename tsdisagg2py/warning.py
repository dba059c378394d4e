"""How the package warns. Python's warning filters are shared by all threads, so it never touches them."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from tsdisagg2py.errors import DisaggregationWarning

Listener = Callable[[DisaggregationWarning], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def warn(message: str, category: type[DisaggregationWarning]) -> str:
    """Warn at the first line outside the package, however deep the call is. Gives the text back, for a summary."""
    listener = _listener.get()
    if listener is not None:
        listener(category(message))
        return message
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(
        ("tsdisagg2py.", "contextlib", "functools")
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
    return message


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send this thread's warnings to a function."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collecting() -> Iterator[list[DisaggregationWarning]]:
    """Hold this thread's warnings back, in a list."""
    collected: list[DisaggregationWarning] = []
    with listening(collected.append):
        yield collected


@contextmanager
def recording() -> Iterator[list[DisaggregationWarning]]:
    """Keep a list of this thread's warnings, and pass each on as it comes."""
    recorded, outer = list[DisaggregationWarning](), _listener.get()

    def record(warning: DisaggregationWarning) -> None:
        recorded.append(warning)
        with listening(outer):
            warn(str(warning), type(warning))

    with listening(record):
        yield recorded


@contextmanager
def ignoring(*categories: type[DisaggregationWarning]) -> Iterator[None]:
    """Drop these kinds of warning, and pass each other one on once."""
    with collecting() as collected:
        yield
    for category, message in dict.fromkeys((type(warning), str(warning)) for warning in collected):
        if not issubclass(category, categories):
            warn(message, category)
