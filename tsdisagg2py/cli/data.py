"""The files of a run, and the series that the flags choose from them."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from tsdisagg2py.dates.spelling import DateOptions
from tsdisagg2py.errors import DisaggregationError, InputError
from tsdisagg2py.files.sheet import FileOptions
from tsdisagg2py.files.source import Source, span_of
from tsdisagg2py.inputs.columns import Columns
from tsdisagg2py.studies.panel.jobs import Members
from tsdisagg2py.studies.panel.members import whole
from tsdisagg2py.warning import collecting, ignoring


class Data:
    def __init__(self, args: Namespace) -> None:
        dates = DateOptions(args.date_order, args.stamp, args.fiscal_start)
        options = FileOptions(
            args.sheet, args.encoding, args.delimiter, args.decimal, args.empty_rows, dates, args.dash
        )
        of_high = replace(options, sheet=args.high_sheet or args.sheet, frequency=args.high_frequency)
        self.args = args
        self.low = Source(args.low, replace(options, frequency=args.frequency))
        self.high = Source(args.high, of_high) if args.high else None
        self.known = Source(args.known, replace(options, sheet=None)) if "known" in args else None
        self.exog = Source(args.exog, replace(options, sheet=None)) if "exog" in args else None
        # A comparison takes LOW as the true series, and a reconciliation without HIGH as the preliminary ones.
        self.coarsest = args.compare is None and not (args.reconciles and not args.high)
        self.y_names = [] if args.list else self._y_names()
        chooses_x = self.high and not args.match and not args.list
        self.x_names = self._x_names(self.high) if self.high and chooses_x else []

    def _y_names(self) -> list[str]:
        if self.args.y:
            return list(dict.fromkeys(map(self.low.find, self.args.y)))
        if self.args.reconciles:
            return self.low.defaults(self.coarsest)
        if not self.args.all:
            return self.low.defaults(self.coarsest)[-1:]
        table = self.low.table(self.coarsest)  # a series that is empty or spoilt is reported, and keeps its column
        wanted = {*table.names, *(name for name, reason in table.remarks.items() if reason == "is empty")}
        return [name for name in table.places if name in wanted]

    def _x_names(self, high: Source) -> list[str]:
        return list(map(high.find, self.args.x)) if self.args.x else high.defaults(coarsest=False)

    def y(self, name: str) -> Columns:
        return self.low.select([name], self.coarsest)

    def x(self, name: str) -> Columns | None:
        return self.high.select(self.x_names or [name], coarsest=False, trim=True) if self.high else None

    def shared_keywords(self) -> dict[str, Any]:
        """What every series gets: all the columns of --exog."""
        if self.exog is None:
            return {}
        return {"exog": self.exog.select(self.exog.defaults(coarsest=False), coarsest=False)}

    def keywords(self, name: str) -> dict[str, Any]:
        """The series of --known that has this name, or for a single series its only one."""
        if self.known is None:
            return {}
        names = self.known.table(coarsest=False).names
        if self.args.all and name not in names:
            return {"known": None}
        return {"known": self.known.select(names if len(names) == 1 else [name], coarsest=False)}

    def members(self) -> Members:
        """The inputs of each series, or what is wrong with them."""

        def each(select: Callable[[str], Columns | None], names: list[str], owner: str) -> list[Any]:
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
        return Members(
            [*names], each(self.y, names, "y"), xs, each(lambda name: self.keywords(name).get("known"), names, "known")
        )

    def taken(self) -> list[str]:
        """What was taken as y and as x, with the frequency and span."""
        lines = [
            _described("x" if self.args.reconciles and not self.high else "y", self.low, self.y_names, self.coarsest)
        ]
        if self.high:
            names = self.x_names or [name for name in self.y_names if name in self.high.table(coarsest=False).places]
            lines.append(_described("x", self.high, names, coarsest=False))
        return lines

    def listing(self) -> list[str]:
        lines = []
        for source in filter(None, (self.low, self.high)):
            lines += [f"{source.owner}:"] * (self.high is not None)
            rows = [
                (name, _span(source.only(table), [name], coarsest=True))
                for table in source.tables
                for name in table.names
            ]
            width = min(60, max(len(name) for name, _ in rows))
            lines += [f"{name:{width}}  {span}" for name, span in rows]
        return lines


def _span(source: Source, names: list[str], coarsest: bool) -> str:
    try:
        with collecting():
            return span_of(source.select(names, coarsest))
    except InputError as error:
        return f"unreadable: {error}"


def _described(role: str, source: Source, names: list[str], coarsest: bool) -> str:
    listed = ", ".join(map(repr, names[:3])) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
    spans = (_span(source, part, coarsest) for part in (names[:200], *([name] for name in names[:20])) if part)
    span = next((span for span in spans if not span.startswith("unreadable")), "which cannot be read")
    return f"{role} is {listed or 'nothing'} of {source.owner}: {span}"
