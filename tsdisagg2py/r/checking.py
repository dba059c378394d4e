"""`check_against_r`: our numbers beside those of the R package, live or as recorded."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.aggregation import WEIGHTS
from tsdisagg2py.api import MISREADINGS, tsdisagg2
from tsdisagg2py.arrays import Floats
from tsdisagg2py.dates.timeline import DatedTimeline
from tsdisagg2py.errors import InputError, MissingExtraError
from tsdisagg2py.extras import require
from tsdisagg2py.files.writing import check_target, write_all
from tsdisagg2py.gls.methods import METHODS
from tsdisagg2py.outputs.r_result import NAMES, RResult
from tsdisagg2py.outputs.result import internals
from tsdisagg2py.outputs.stored import Storable, stored

KIND = "tsdisagg2py: an answer of the R package tsdisagg2, format 1"
R_CALL = """function(y, x, ...) {
  if (!requireNamespace("tsdisagg2", quietly = TRUE)) return(NULL)
  arguments <- c(list(y = y, ...), if (length(x)) list(x = as.data.frame(matrix(x, ncol = attr(x, "k")))))
  tryCatch({
    capture.output(result <- suppressWarnings(do.call(tsdisagg2::tsdisagg2, arguments)))
    lapply(result, function(field) as.double(t(as.matrix(field))))
  }, error = conditionMessage)
}"""


@stored("check against r")
@dataclass(frozen=True, eq=False, repr=False)
class Check(Storable):
    """How far each field is from R's. It is true if they agree."""

    _differences: dict[str, float]
    _reasons: dict[str, str]  # for the fields that differ on purpose
    _tolerance: float
    _failure: str = ""  # R's error

    @property
    def differences(self) -> dict[str, float]:
        """Each field's largest difference, as a share of R's figure or of the largest in its column."""
        return dict(self._differences)

    @property
    def agrees(self) -> bool:
        """Whether the series is R's, and so is every other field that does not differ on purpose."""
        beyond = {name for name, size in self._differences.items() if not size <= self._tolerance}
        return not self._failure and "Y_HAT" not in beyond and beyond <= self._reasons.keys()

    def __bool__(self) -> bool:
        return self.agrees

    def summary(self) -> str:
        """The verdict, and a line for each field."""
        if self._failure:
            reason = "".join(f"This difference is deliberate: {own}.\n" for own in list(self._reasons.values())[:1])
            return f"Nothing could be compared, because R stopped: {self._failure}\n{reason}"
        lines = [f"{'Agrees' if self.agrees else 'Does not agree'} with the R package, to {self._tolerance:g}"]
        for name, size in self._differences.items():
            verdict = f"  deliberate: {self._reasons[name]}" if name in self._reasons else "  DIFFERS"
            lines.append(f"{name:19}{size:8.1e}{verdict * (not size <= self._tolerance)}")
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return self.summary().rstrip()


def _largest(ours: Floats, theirs: Floats, each: bool) -> float:
    with np.errstate(all="ignore"):
        sizes = np.abs(np.nan_to_num(theirs, posinf=0.0, neginf=0.0))
        gaps = np.abs(ours - theirs) / (sizes if each else sizes.max(axis=0))
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    return float(np.max(np.where(same, 0.0, np.where(np.isnan(gaps), np.inf, gaps))))


def differences(result: RResult, fields: Mapping[str, Any]) -> dict[str, float]:
    """R's fields are numbers, row after row. A field that only one side has differs without limit."""
    found, timeline = {}, internals(result).timeline
    for name in (name for name in NAMES if name in result or name in fields):
        if name not in result or np.size(fields.get(name, ())) != np.size(result[name]):
            found[name] = np.inf
            continue
        ours = np.array(result[name], float, ndmin=1)
        theirs = np.array(fields[name], float).reshape(ours.shape)
        if name == "RHO":
            found[name] = abs(round(float(ours[0] - theirs[0]), 12))
            continue
        if name == "BETA_ESTIMATION":  # a p-value magnifies z's relative error by z², so compare the logarithms
            ours[:, 3], theirs[:, 3] = (np.log(np.maximum(own[:, 3], 1e-300)) for own in (ours, theirs))
        if name == "Y_HAT" and isinstance(timeline, DatedTimeline) and not timeline.r_ratio:  # R knows no dates
            ours, theirs = ours[:, 2], theirs[:, 2]
        found[name] = _largest(ours, theirs, each=name == "BETA_ESTIMATION")
    return found


def _deliberate(result: RResult, s: int, fields: Mapping[str, Any]) -> dict[str, str]:
    """The fields that may differ on purpose on these data, with the reason."""
    statistics = ("LOGLIK", "SIGMA_GLS", "SIGMA_OLS", "BETA_ESTIMATION", "OBJECTIVE_FUNCTION", "RESIDUALS", "RHO")
    heights = np.asarray(result["OBJECTIVE_FUNCTION"])[:, 1] if "OBJECTIVE_FUNCTION" in result else np.zeros(1)
    overflows = any(np.isinf(np.array(fields.get(name, 0), float)).any() for name in ("LOGLIK", "OBJECTIVE_FUNCTION"))
    are_tied = np.isclose(heights, heights.max(), rtol=1e-12, atol=0).sum() > 1
    for applies, names, reason in (
        (s not in (3, 4, 12), NAMES, "R takes only s = 3, 4 or 12"),
        (np.isnan(result.Y_DATA).any(), NAMES, "a NaN in y is an unobserved period here"),
        (not result.SIGMA_GLS > 0, statistics, "the fit is exact, and R reports its rounding noise"),
        (overflows, ("LOGLIK", "OBJECTIVE_FUNCTION"), "R's determinant of W overflows on so long a series"),
        (are_tied, ("RHO",), "values of rho tie, and we take the one nearest 0"),
    ):
        if applies:
            return dict.fromkeys(names, reason)
    return {}


def _r_inputs(result: RResult, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The call as R takes it: plain numbers that start together, and every argument spelt out."""
    problem = internals(result).problem
    C, s = problem.aggregation, int(problem.aggregation.lengths[0])
    early = int(np.argmax(~np.isnan(problem.y))) * s
    if problem.target or np.ptp(C.lengths) or C.edges[0] != early:
        raise InputError("R needs periods of equal length, and an x that starts with y; cut x, or check another call")
    first = int(result.Y_HAT[0, 0])
    plain: dict[str, Any] = {"s": s, "da": first, "dz": first + len(problem.y) - 1}
    plain |= {name: int(options.flag(name, arguments.get(name, 0))) for name in ("c", "ML", "neg")}
    plain["method"] = options.choice("method", arguments.get("method", "cl1"), METHODS, MISREADINGS)
    plain["type"] = options.choice("type", arguments.get("type", "sum"), WEIGHTS)
    plain |= {} if arguments.get("rho") is None else {"rho": options.number("rho", arguments["rho"])}
    return {"y": _listed(problem.y), "x": problem.x.T.tolist(), "arguments": plain}


def _listed(values: Any) -> list[Any]:
    """JSON has no numbers that are not finite, so those are text."""
    return [own if np.isfinite(own) else str(own) for own in np.asarray(values, float).tolist()]


def _ask_r(inputs: Mapping[str, Any]) -> dict[str, Any] | str:
    """R's fields, or its error."""
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    try:
        robjects = require("rpy2.robjects", "check_against_r, without a recorded reference,")
    except (OSError, RuntimeError, ValueError) as error:
        raise MissingExtraError(f"check_against_r needs R, which did not start: {error}") from None
    finally:
        os.environ["LD_LIBRARY_PATH"] = libraries  # R's own would mislead a Python that the caller starts later
    with robjects.default_converter.context():
        y, x = (robjects.FloatVector(np.array(inputs[name], float).ravel()) for name in ("y", "x"))
        x.do_slot_assign("k", robjects.IntVector([len(inputs["x"])]))
        answer = robjects.r(R_CALL)(y, x, **inputs["arguments"])
        if answer is robjects.NULL:
            raise MissingExtraError('check_against_r needs the R package: in R, install.packages("tsdisagg2")')
        if isinstance(answer, robjects.StrVector):
            return " ".join(answer[0].split())
        return {name: _listed(values) for name, values in zip(answer.names, answer, strict=True)}


def _recorded(path: Path, inputs: Mapping[str, Any]) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        fields = {name: np.array(values, float) for name, values in record["fields"].items() if record["kind"] == KIND}
        changed = [name for name in inputs if record["inputs"][name] != inputs[name]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        fields = {}
    if not fields:
        raise InputError(f"{path} is not a reference that check_against_r wrote; name another file")
    if changed:
        raise InputError(f"{path} was made from other inputs ({', '.join(changed)}); delete it to record R again")
    return fields


def check_against_r(
    y: Any, x: Any = None, *, reference: str | os.PathLike[str] | None = None, tolerance: float = 1e-6, **arguments: Any
) -> Check:
    """Call `tsdisagg2()` here and in R, and compare every field.

    Args:
        y, x, arguments: As for `tsdisagg2()`. R gets the same numbers, without their dates.
        reference: A JSON file. If it is absent, R's answer is written there. If it is present, it stands in for R.
        tolerance: The largest relative difference that counts as agreement.

    Examples:
        >>> from tsdisagg2py import check_against_r, read
        >>> y, x = read("examples/annual.csv"), read("examples/quarterly.csv")
        >>> check_against_r(y, x, method="cl2", ML=1, reference="examples/r_answer.json").agrees
        True
    """
    if options.number("tolerance", tolerance) < 0:
        raise InputError(f"tolerance must not be negative, but is {tolerance:g}")
    arguments["quiet"] = True
    result = tsdisagg2(y, x, **arguments)
    inputs, path = _r_inputs(result, arguments), None if reference is None else Path(reference)
    if path and path.exists():
        answer: dict[str, Any] | str = _recorded(path, inputs)
    else:
        if path:
            check_target(path, (path.suffix.lower(),), ())
        answer = _ask_r(inputs)
        if path and not isinstance(answer, str):
            write_all({path: json.dumps({"kind": KIND, "inputs": inputs, "fields": answer}).encode() + b"\n"})
    s = inputs["arguments"]["s"]
    if isinstance(answer, str):
        return Check({}, _deliberate(result, s, {}), tolerance, answer)
    return Check(differences(result, answer), _deliberate(result, s, answer), tolerance)
