"""Temporal disaggregation: a port of Jorge Vieira's R package tsdisagg2."""

from tsdisagg2py import errors
from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.files.table import read

__version__ = "0.1.0"
__all__ = ["errors", "read", "tsdisagg2"]
