"""What became of each series of a panel."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from tsdisagg2py.extras import import_pandas
from tsdisagg2py.options import shown

LISTED = 20


class Outcome(NamedTuple):
    rho: float  # NaN if the method has none
    status: str  # "ok", "warning" or "error"
    message: str


class Status(Mapping[Hashable, Outcome]):
    """Each series' `rho`, `status` and `message`, by its name."""

    def __init__(self, outcomes: dict[Hashable, Outcome], keys: tuple[Hashable, ...]) -> None:
        self._outcomes, self._keys = outcomes, keys

    def __getitem__(self, name: Hashable) -> Outcome:
        return self._outcomes[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each series."""
        pandas = import_pandas()
        index = pandas.Index(list(self))
        index = index.set_names(self._keys or ["series"] + [None] * (index.nlevels - 1))
        return pandas.DataFrame(list(self.values()), index, Outcome._fields)

    def __repr__(self) -> str:
        counts = Counter(outcome.status for outcome in self.values())
        ok, warned, failed = counts["ok"], counts["warning"], counts["error"]
        troubled = [(name, own) for kind in ("error", "warning") for name, own in self.items() if own.status == kind]
        lines = [f"{len(self):,} series: {ok:,} ok, {warned:,} with a warning, {failed:,} failed"]
        lines += [f"{shown(name)}: {own.status}: {own.message}" for name, own in troubled[:LISTED]]
        return "\n".join(lines + [f"and {len(troubled) - LISTED:,} more"] * (len(troubled) > LISTED))
