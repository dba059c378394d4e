"""The Python side of a call from R."""

import inspect
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tsdisagg2py import options
from tsdisagg2py.api import tsdisagg2
from tsdisagg2py.dates import zones
from tsdisagg2py.dates.periods import month_numbers
from tsdisagg2py.dates.stamps import Dates, from_instants, named_periods
from tsdisagg2py.dates.timeline import DatedTimeline, Timeline
from tsdisagg2py.errors import DisaggregationError, InputError, MissingExtraError
from tsdisagg2py.outputs.report import rho_caption
from tsdisagg2py.outputs.result import internals
from tsdisagg2py.outputs.table import Table
from tsdisagg2py.r import exchange
from tsdisagg2py.studies.registry import resolve
from tsdisagg2py.tables.plain import PlainTable
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting

SERIES = ("y", "x", "known", "exog")  # these stay vectors, even of one value


def _dates(owner: str, kind: str, given: dict[str, Any]) -> Dates:
    if np.isnan(values := given["values"]).any():
        raise InputError(f"{owner} has no date in row {np.argmax(np.isnan(values)) + 1}")
    numbers = np.floor(values + 1e-6).astype(np.int64)
    if kind == "days":
        return Dates(owner, numbers.astype("M8[D]"))
    if kind == "instants":
        try:
            return from_instants(owner, numbers.astype("M8[s]"), ZoneInfo(given["zone"][0]))
        except (ZoneInfoNotFoundError, ValueError):
            raise InputError(f"{owner} has the unknown time zone {given['zone'][0]!r}") from None
    step = round(given["step"][0])
    if step == 3 and len(numbers) > 1 and (np.diff(numbers) == 12).all():  # years, under their first or last quarter
        numbers, step = numbers + 2 * (numbers[0] % 12 == 9), 0
    return named_periods(owner, numbers, step) if step else Dates(owner, numbers.astype("M8[M]"))


def _from_r(owner: str, value: Any, is_vector: bool = False) -> Any:
    """What R's `portable` made, as the library takes it."""
    if isinstance(value, list):
        return tuple(_from_r(owner, own) for own in value)
    if isinstance(value, np.ndarray):
        if is_vector or owner in SERIES or value.ndim > 1:
            return value.tolist() if value.dtype == object else value
        plain = [int(own) if isinstance(own, float) and own.is_integer() else own for own in value.tolist()]
        return plain[0] if len(plain) == 1 else tuple(plain)
    if not isinstance(value, dict):
        return value
    kind = value.get(".kind", [None])[0]
    if kind == "series":
        names = [None] * len(value["columns"]) if value["names"] is None else list(value["names"])
        return SeriesTable(names, value["columns"], value["dates"] and _from_r(owner, value["dates"]))
    if kind == "labelled" and owner == "params":
        return dict(zip(value["labels"], value["values"].tolist(), strict=True))
    if kind in ("table", "labelled"):
        columns = {None: [value["values"]]} if kind == "labelled" else value["columns"]
        index = () if value["labels"] is None else ((None, value["labels"].tolist()),)
        return PlainTable(list(columns), [_from_r(owner, own, True) for (own,) in columns.values()], index)
    return _dates(owner, kind, value) if kind else {name: _from_r(name, own) for name, own in value.items()}


def _tsdisagg2(request: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    options.flag("plots", arguments.pop("plots"))
    y, x = (own and SeriesTable([None] * len(own), own) for own in (request["y"], request["x"]))
    result = tsdisagg2(y, x, **arguments, quiet=True)
    return {
        "fields": dict(result.items()),
        "columns": {name: own.columns for name, own in result.items() if isinstance(own, Table)},
        "coefficients": tuple(result.BETA_ESTIMATION.index),
        "report": result.summary(),
        "caption": rho_caption(True, bool(arguments["ML"])),
    }


def _periods(timeline: Timeline) -> dict[str, Any]:
    if not isinstance(timeline, DatedTimeline):
        return {"count": timeline.n}
    periods = timeline.periods
    days = periods.last_days() if timeline.side == "end" else periods.starts().astype("M8[D]")
    found = {"count": periods.count, "months": periods.months, "first_months": month_numbers(periods.starts())}
    if periods.frequency.unit == "second":
        zone = zones.as_tzinfo(periods.zone)
        found |= {"instants": periods.opens(), "zone": (zone and zones.name_of(zone)) or "UTC"}
    return found | {"days": days.astype(np.int64)}


def _disaggregate(request: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    name = _from_r("method", request["method"])
    method = resolve(name)
    accepted = inspect.signature(method).parameters
    if unknown := [own for own in arguments if own not in accepted or own == "plots"]:
        raise InputError(f"method {name!r} has no argument {unknown[0]}; it takes {', '.join(list(accepted)[2:])}")
    result: Any = method(_from_r("y", request["y"]), _from_r("x", request["x"]), **arguments)
    stderr = getattr(result, "stderr", None)
    return {"values": result.values, "stderr": stderr, "periods": _periods(internals(result).timeline)}


def _said(exception: Exception) -> dict[str, str]:
    return {"class": type(exception).__name__, "message": str(exception)}


def main(request_path: str, answer_path: str) -> None:
    with open(request_path, "rb") as file:
        request = exchange.take(file)
    answer: dict[str, Any]
    try:
        with collecting() as warnings:
            arguments = {name: _from_r(name, own) for name, own in (request["arguments"] or {}).items()}
            value = (_tsdisagg2 if request["call"][0] == "tsdisagg2" else _disaggregate)(request, arguments)
        answer = {"value": value, "warnings": list(map(_said, warnings))}
    except (DisaggregationError, MissingExtraError) as error:
        answer = {"error": _said(error)}
    Path(answer_path).write_bytes(b"".join(exchange.parts(answer)))
