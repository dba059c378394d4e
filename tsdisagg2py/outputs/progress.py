"""A progress bar for long runs, in a terminal or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
INTERVAL = 0.2  # seconds between updates
WIDTH = 24


def _is_watched() -> bool:
    """A notebook's stream is no terminal, but it redraws a line as one does."""
    return sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))


@contextmanager
def progress(total: int, noun: str) -> Iterator[Callable[[int], None]]:
    """Gives a function that counts items as done. The bar goes to standard error, and is wiped at the end."""
    watched, done, line = _is_watched(), 0, ""
    due = time.monotonic() + (INTERVAL if watched and not sys.stderr.isatty() else 0)  # a notebook keeps an empty line

    def advance(count: int) -> None:
        nonlocal done, line, due
        done += count
        if watched and time.monotonic() >= due:
            line = f"[{'#' * (WIDTH * done // max(total, 1)):{WIDTH}}] {done:,} of {total:,} {noun}"
            due = time.monotonic() + INTERVAL
            print("\r" + line, end="", file=sys.stderr, flush=True)

    try:
        advance(0)
        yield advance
    finally:
        if line:
            print("\r" + " " * len(line), end="\r", file=sys.stderr, flush=True)


def with_progress(items: Sequence[_Item], noun: str) -> Iterator[_Item]:
    with progress(len(items), noun) as advance:
        for item in items:
            yield item
            advance(1)
