"""The methods that the R package lacks. All take the inputs of `tsdisagg2()`, and none prints."""

from tsdisagg2py.models._aggregate_model import aggregate_model
from tsdisagg2py.models._auto import auto
from tsdisagg2py.models._compare import compare
from tsdisagg2py.models._denton import denton
from tsdisagg2py.models._regression import regression
from tsdisagg2py.models._revisions import revisions
from tsdisagg2py.models._structural import structural
from tsdisagg2py.models._sutse import sutse
from tsdisagg2py.models._varma import varma

__all__ = ["aggregate_model", "auto", "compare", "denton", "regression", "revisions", "structural", "sutse", "varma"]
