"""The report that the R package prints, byte for byte."""

from collections.abc import Mapping
from typing import Any

from tsdisagg2py.outputs.rformat import format_number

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
        f"Model coefficients: \n{fields['BETA_ESTIMATION']}\n\n\n"
        f"Estimated values (Y-hat): \n{fields['Y_HAT']}\n",
        "",
    ]
    if "OBJECTIVE_FUNCTION" in fields:
        sections[-1] = f"OBJECTIVE FUNCTION: \n{RULE}\n\n{fields['OBJECTIVE_FUNCTION']}\n\n"
    return "\n" + "\n\n\n".join(sections)
