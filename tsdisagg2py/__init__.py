"""Temporal disaggregation: a port of Jorge Vieira's R package tsdisagg2."""

from tsdisagg2py import errors, models, old_pickles
from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.files.file_table import read

__version__ = "0.1.0"
__all__ = ["errors", "models", "read", "tsdisagg2"]

old_pickles.install()
