"""The files of a run, and the series that the flags choose from them."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tsdisagg2py.advice import as_flags
from tsdisagg2py.cli.arguments import files_of
from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import DisaggregationError, InputError
from tsdisagg2py.files.file_table import FileTable
from tsdisagg2py.files.reader import FileReading, read_file
from tsdisagg2py.files.sheet import FileOptions
from tsdisagg2py.options import listed
from tsdisagg2py.studies.panel.jobs import Members
from tsdisagg2py.studies.panel.members import whole
from tsdisagg2py.tables.selection import Selection, span_of
from tsdisagg2py.tables.series import EMPTY
from tsdisagg2py.tables.series_table import SeriesTable
from tsdisagg2py.warning import collecting, ignoring


def _names(selection: Selection, coarsest: bool) -> list[str]:
    """The series to use when none is named."""
    selection.warn_of_left_out(coarsest)
    return [str(own.name) for own in selection.series(coarsest)]


def _table(selection: Selection, names: list[str], coarsest: bool, trim: bool = False) -> SeriesTable:
    return selection.only(names).table(coarsest, trim).as_floats(selection.owner)


class Data:
    def __init__(self, args: Namespace) -> None:
        dates = DateOptions(args.date_order, args.stamp, args.fiscal_start, zone=args.timezone)
        shared = FileOptions(None, args.encoding, args.delimiter, args.decimal, args.empty_rows, dates, args.dash)

        def read(path: Path, prefix: str) -> FileReading:
            own = {name: getattr(args, prefix + name) for name in ("frequency", "cells", "across")}
            start = getattr(args, prefix + "first_period")
            with as_flags(prefix.replace("_", "-")):
                sheet = getattr(args, prefix + "sheet") or args.sheet
                return read_file(path, replace(shared, sheet=sheet, dates=replace(dates, start=start), **own))

        self.args = args
        self.files = [read(args.low, ""), *([read(args.high, "high_")] if args.high else [])]
        self.low, self.high = self.files[0].selection, self.files[1].selection if args.high else None
        self.previous = FileTable(read_file(args.previous, shared)) if args.previous else None
        paths = {name: path for name, path in files_of(args).items() if name != "identities"}
        self.further = {name: read_file(path, shared).selection for name, path in paths.items()}
        # A comparison takes LOW as the true series, and a reconciliation without HIGH as the preliminary ones.
        self.coarsest = args.compare is None and not (args.reconciles and not args.high)
        self.y_names = [] if args.list else self._y_names()
        chooses_x = self.high and not args.match and not args.list
        self.x_names = self._x_names(self.high) if self.high and chooses_x else []

    def _y_names(self) -> list[str]:
        if self.args.y:
            return list(dict.fromkeys(map(self.low.find, self.args.y)))
        if self.args.reconciles:
            return _names(self.low, self.coarsest)
        if not self.args.all:
            self.low.warn_of_left_out(self.coarsest)
            return [str(self.low.last_series(self.coarsest).name)]
        table = self.low.pivoted(self.coarsest)  # a series that is empty or spoilt is reported, and keeps its column
        empty = [] if table.roles.is_long else [own for own, why in table.roles.left_out.items() if why == EMPTY]
        series = [*table.series, *(table.by_name[own.name] for own in empty)]
        places = {own.name: j for j, own in enumerate(self.low.meaning.columns)}
        return [str(own.name) for own in (sorted(series, key=lambda own: places[own.column.name]) if empty else series)]

    def _x_names(self, high: Selection) -> list[str]:
        return list(map(high.find, self.args.x)) if self.args.x else _names(high, coarsest=False)

    def totals(self, names: list[str]) -> SeriesTable:
        return _table(self.low, names, self.coarsest)

    def y(self, name: str) -> SeriesTable:
        return self.totals([name])

    def x(self, name: str) -> SeriesTable | None:
        return _table(self.high, self.x_names or [name], coarsest=False, trim=True) if self.high else None

    def keywords(self) -> dict[str, Any]:
        """The series of the flags that name a file: by name, unless it has one series that all can share."""
        found: dict[str, Any] = {}
        is_many, chosen = self.args.all or self.args.reconciles, {*self.y_names, *(self.x_names * self.args.reconciles)}
        not_chosen = {str(own.name) for own in self.low.series(self.coarsest)} - chosen if self.further else set()
        for keyword, file in self.further.items():
            names = _names(file, coarsest=False)
            is_shared = len(names) == 1 and not (is_many and (keyword == "known" or names[0] in chosen | not_chosen))
            if keyword == "exog" or is_shared or not is_many:
                picked = names if keyword == "exog" or is_shared else [file.find(self.y_names[-1])]
                found[keyword] = _table(file, picked, coarsest=False)
            else:
                found[keyword] = {name: _table(file, [name], False) for name in names if name not in not_chosen}
        return found

    def members(self) -> Members:
        """The inputs of each series, or what is wrong with them."""

        def each(select: Callable[[str], SeriesTable | None], names: list[str], owner: str) -> list[Any]:
            found = []
            with ignoring():  # which says each thing once
                for name in names:
                    try:
                        found.append(whole(select(name), owner))
                    except DisaggregationError as error:
                        found.append(str(error))
            return found

        names = self.y_names
        xs = each(self.x, names, "x") if self.args.match else each(self.x, names[:1], "x") * len(names)
        return Members([*names], each(self.y, names, "y"), xs)

    def taken(self) -> list[str]:
        """What was taken as y and as x, with the frequency and span."""
        role = "x" if self.args.reconciles and not self.high else "y"
        lines = [_described(role, self.low, self.y_names, self.coarsest)]
        if self.high:
            names = self.x_names or [name for name in self.y_names if name in self.high.pivoted(False).by_name]
            lines.append(_described("x", self.high, names, coarsest=False))
        return lines

    def listing(self) -> list[str]:
        """Each file's series, and then how it was read."""
        lines = []
        for file in self.files:
            lines += [f"{file.selection.owner}:"] if self.high else []
            rows = [
                (str(own.name), _span(replace(file.selection, tables=[table]), [str(own.name)], coarsest=True))
                for table in file.selection.tables
                for own in table.series
            ]
            width = min(60, max(len(name) for name, _ in rows))
            lines += [*(f"{name:{width}}  {span}" for name, span in rows), "", *file.description(), ""]
        return lines[:-1]


def _span(selection: Selection, names: list[str], coarsest: bool) -> str:
    try:
        with collecting():
            return span_of(_table(selection, names, coarsest))
    except InputError as error:
        return f"unreadable: {error}"


def _described(role: str, selection: Selection, names: list[str], coarsest: bool) -> str:
    spans = (_span(selection, part, coarsest) for part in (names[:200], *([name] for name in names[:20])) if part)
    span = next((span for span in spans if not span.startswith("unreadable")), "which cannot be read")
    return f"{role} is {listed(names, 3) or 'nothing'} of {selection.owner}: {span}"
