"""A progress line for long runs."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
INTERVAL = 0.2  # seconds between updates


def with_progress(items: Sequence[_Item], noun: str) -> Iterator[_Item]:
    """Count the items on standard error, if that is a terminal, and wipe the count at the end."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield from items
        return
    line, due = "", 0.0
    try:
        for done, item in enumerate(items):
            if time.monotonic() >= due:
                line = f"{done:,} of {len(items):,} {noun}"
                due = time.monotonic() + INTERVAL
                print("\r" + line, end="", file=sys.stderr, flush=True)
            yield item
    finally:
        print("\r" + " " * len(line), end="\r", file=sys.stderr, flush=True)
