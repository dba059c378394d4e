"""Hands pickles of format 1 to `migrations.py`, which loads only when one is met."""

import sys
from importlib.machinery import ModuleSpec
from typing import Any

from tsdisagg2py.outputs.stored import Storable


def _from_format_1(target: Any, state: dict[str, Any]) -> None:
    from tsdisagg2py.migrations import from_format_1

    from_format_1(target, state)


class _FormerModules:
    """Python asks this last, for a module that is not there. A pickle of format 1 names several."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        if not name.startswith("tsdisagg2py."):
            return None
        from tsdisagg2py.migrations import former_module

        return former_module(name)


def install() -> None:
    Storable._from_format_1 = _from_format_1  # noqa: SLF001
    sys.meta_path.append(_FormerModules)
