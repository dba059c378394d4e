"""Temporal disaggregation: a port of Jorge Vieira's R package tsdisagg2."""

from tsdisagg2py import errors, models, old_pickles, results
from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.files.file_table import read
from tsdisagg2py.methods.aggregating import aggregate
from tsdisagg2py.r.checking import check_against_r

__version__ = "0.1.0"
__all__ = ["aggregate", "check_against_r", "errors", "models", "read", "results", "tsdisagg2"]

old_pickles.install()
