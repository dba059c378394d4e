"""The R file, as `tsdisagg2py --r-script` prints it."""

import os
import sys
from pathlib import Path


def _r_path(path: str | Path) -> str:
    """An R expression in ASCII for a path in any language."""
    raw = str(path).encode() if os.name == "nt" else os.fsencode(path)
    if raw.isascii() and raw.decode().isprintable():
        return '"' + raw.decode().replace("\\", "\\\\").replace('"', '\\"') + '"'
    return f"rawToChar(as.raw(c({', '.join(map(str, raw))})))"


def r_script() -> str:
    """It calls the Python that is running now."""
    here = Path(__file__)
    before, _, rest = here.with_name("tsdisagg2py.R").read_text(encoding="ascii").partition("@PYTHON@")
    return before + _r_path(sys.executable) + rest.replace("@HOME@", _r_path(here.parents[2]))
