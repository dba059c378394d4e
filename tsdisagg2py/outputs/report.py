"""Printed reports: the R package's, byte for byte, and the parts of the models' summaries."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tsdisagg2py.inputs.problem import Problem
from tsdisagg2py.outputs.rformat import format_number
from tsdisagg2py.outputs.table import in_full

RULE = "_" * 90 + " "


def rho_caption(searched: bool, ML: bool) -> str:
    """How ρ was found, in R's words."""
    if not searched:
        return "Previously fixed 'rho'"
    return f"{'Maximum Likelihood' if ML else 'Generalised Least Squares'} 'rho' estimation"


def r_report(fields: Mapping[str, Any], title: str, caption: str) -> str:
    def number(name: str) -> str:
        return format_number(fields[name])

    sections = [
        f"METHOD:  {title} \n{RULE}\n",
        f"PARAMETERS ESTIMATION:  \n{RULE}\n\n"
        f"{caption}:  {number('RHO')} \n(Loglik:  {number('LOGLIK')} )\n\n"
        f"Sigma GLS:  {number('SIGMA_GLS')} \nSigma OLS:  {number('SIGMA_OLS')} \n\n"
        f"(Smooth:  {number('SMOOTH')} )\n\n\n"
        f"Model coefficients: \n{in_full(fields['BETA_ESTIMATION'])}\n\n\n"
        f"Estimated values (Y-hat): \n{in_full(fields['Y_HAT'])}\n",
        "",
    ]
    if "OBJECTIVE_FUNCTION" in fields:
        sections[-1] = f"OBJECTIVE FUNCTION: \n{RULE}\n\n{in_full(fields['OBJECTIVE_FUNCTION'])}\n\n"
    return "\n" + "\n\n\n".join(sections)


def heading(title: str, problem: Problem) -> str:
    """The first lines of a model's summary."""
    C = problem.aggregation
    return f"{title}\n{C.N} values ({C.type}) to {C.n} periods, {problem.label(0)} to {problem.label(C.n - 1)}"


def named_values(values: Mapping[str, Any]) -> str:
    """One name a line, beside its number or its nested list of numbers."""

    def text(value: Any) -> str:
        return f"[{', '.join(map(text, value))}]" if np.ndim(value) else format_number(float(value))

    width = max(map(len, values), default=0)
    return "\n".join(f"{name:{width}}  {text(value)}" for name, value in values.items())
