"""How the package warns. Python's warning filters are shared by all threads, so it never touches them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from tsdisagg2py.errors import DisaggregationWarning

_collected: ContextVar[list[DisaggregationWarning] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[DisaggregationWarning]) -> str:
    """Warn at the first line outside the package, however deep the call is. Gives the text back, for a summary."""
    collected = _collected.get()
    if collected is not None:
        collected.append(category(message))
        return message
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tsdisagg2py."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
    return message


@contextmanager
def collecting() -> Iterator[list[DisaggregationWarning]]:
    """Hold this thread's warnings back, in a list."""
    collected: list[DisaggregationWarning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def ignoring(*categories: type[DisaggregationWarning]) -> Iterator[None]:
    """Drop these kinds of warning, and pass each other one on once."""
    with collecting() as collected:
        yield
    for category, message in dict.fromkeys((type(warning), str(warning)) for warning in collected):
        if not issubclass(category, categories):
            warn(message, category)
