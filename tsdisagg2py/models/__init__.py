"""The methods that the R package lacks. All take the inputs of `tsdisagg2()`, and none prints."""

from tsdisagg2py.methods.auto.auto import auto
from tsdisagg2py.methods.benchmarking.cholette import cholette
from tsdisagg2py.methods.benchmarking.denton import denton
from tsdisagg2py.methods.benchmarking.grp import grp
from tsdisagg2py.methods.implied.aggregate_model import aggregate_model
from tsdisagg2py.methods.reconciliation.reconcile import reconcile
from tsdisagg2py.methods.regression.regression import regression
from tsdisagg2py.methods.structural.structural import structural
from tsdisagg2py.methods.structural.sutse import sutse
from tsdisagg2py.methods.varma.varma import varma
from tsdisagg2py.studies.compare import compare
from tsdisagg2py.studies.panel.panel import panel
from tsdisagg2py.studies.revisions import revisions

__all__ = [
    "aggregate_model",
    "auto",
    "cholette",
    "compare",
    "denton",
    "grp",
    "panel",
    "reconcile",
    "regression",
    "revisions",
    "structural",
    "sutse",
    "varma",
]
