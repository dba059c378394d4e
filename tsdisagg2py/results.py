"""The classes of results, for annotations and `isinstance`. Their constructors are not public."""

from tsdisagg2py.methods.aggregating import Aggregate
from tsdisagg2py.methods.auto.result import AverageResult
from tsdisagg2py.methods.implied.result import AggregatedModel
from tsdisagg2py.methods.reconciliation.result import Reconciliation
from tsdisagg2py.methods.regression.result import RegressionResult
from tsdisagg2py.methods.structural.result import StructuralResult
from tsdisagg2py.methods.varma.result import VarmaResult
from tsdisagg2py.outputs.gathered import GatheredResult
from tsdisagg2py.outputs.r_result import RResult
from tsdisagg2py.outputs.result import Result, SeriesResult, StatisticalResult
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.r.checking import Check
from tsdisagg2py.studies.compare import Comparison
from tsdisagg2py.studies.panel.result import Panel
from tsdisagg2py.studies.revisions import Revisions

__all__ = [
    "Aggregate",
    "AggregatedModel",
    "AverageResult",
    "Check",
    "Comparison",
    "GatheredResult",
    "Panel",
    "RResult",
    "Reconciliation",
    "RegressionResult",
    "Result",
    "Revisions",
    "SeriesResult",
    "StatisticalResult",
    "StructuralResult",
    "Table",
    "VarmaResult",
]
