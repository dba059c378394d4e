"""Remedies in the caller's own words: keywords in Python, and flags on the command line."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_flag_prefix: ContextVar[str | None] = ContextVar("flag prefix", default=None)
_FOR_EACH_FILE = ("sheet", "cells", "across", "start", "frequency")


@contextmanager
def as_flags(prefix: str = "") -> Iterator[None]:
    """Word remedies for the command line. The options of its second file have the prefix "high-"."""
    token = _flag_prefix.set(prefix)
    try:
        yield
    finally:
        _flag_prefix.reset(token)


def option(name: str, value: object = None) -> str:
    """An option, with its value if there is one: `date_order='dmy'` or `--date-order dmy`."""
    prefix = _flag_prefix.get()
    if prefix is None:
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = (prefix if name in _FOR_EACH_FILE else "") + name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    return f"--{flag}" if value is None or value is True else f"--{flag} {shlex.quote(str(value))}"


def for_caller(python: str, command_line: str) -> str:
    """Whichever of two wordings suits the caller."""
    return python if _flag_prefix.get() is None else command_line


def in_read(*options: str) -> str:
    """Alternative options of `read()`, for a message that may come long after that call."""
    return " or ".join(options) + for_caller(" in read()", "")
