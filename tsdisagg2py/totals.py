"""Totals over any runs of rows, which may overlap or nest. `Aggregation` is the fast case, in which they do not."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.aggregation import TOTALS_TOLERANCE, Aggregation
from tsdisagg2py.arrays import Bools, Floats, Frozen, Ints
from tsdisagg2py.errors import SizeLimitError

MAX_TERMS = 20_000_000
ALIKE = 1.25  # lengths within this ratio, such as those of the months, count as one


@dataclass(frozen=True, eq=False)
class Totals(Frozen):
    """Each value is the sum, or the average, of the rows from its start up to its stop. A stock has one row."""

    starts: Ints
    stops: Ints
    values: Floats

    @classmethod
    def over(cls, starts: Ints, stops: Ints, values: Floats, type: str) -> "Totals":
        return cls(stops - 1 if type == "last" else starts, starts + 1 if type == "first" else stops, values)

    @classmethod
    def of(cls, C: Aggregation, values: Floats) -> "Totals":
        return cls.over(C.starts, C.stops, values, C.type)

    @classmethod
    def of_rows(cls, values: Floats) -> "Totals":
        """Each row that is not NaN, as a total of its own."""
        rows = np.flatnonzero(~np.isnan(values))
        return cls(rows, rows + 1, values[rows])

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Any) -> "Totals":
        return Totals(self.starts[chosen], self.stops[chosen], self.values[chosen])

    def __add__(self, other: "Totals | None") -> "Totals":
        if other is None:
            return self
        return Totals(*(np.append(getattr(self, name), getattr(other, name)) for name in ("starts", "stops", "values")))

    def sums(self, weights: Floats) -> Any:
        """The sparse matrix that adds up each one's rows, with these weights."""
        from scipy.sparse import csr_array

        lengths = self.stops - self.starts
        ends = np.append(0, np.cumsum(lengths))
        if ends[-1] > MAX_TERMS:
            raise SizeLimitError(
                f"the totals may cover {MAX_TERMS:,} periods between them, but cover {ends[-1]:,}; "
                "use fewer totals that overlap, or a lower frequency"
            )
        rows = np.arange(ends[-1]) + np.repeat(self.starts - ends[:-1], lengths)
        return csr_array((weights[rows], rows, ends), (len(self), len(weights)))


def disjoint(starts: Ints, stops: Ints) -> Bools:
    """Periods that do not overlap, by preference those of the length that covers most, and of two such the shorter."""
    lengths, of_length = np.unique(stops - starts, return_inverse=True)
    kinds = np.append(0, np.cumsum(lengths[1:] > ALIKE * lengths[:-1]))[of_length]
    starts, stops, covered = starts - starts.min(), stops - starts.min(), []
    for kind in range(kinds.max() + 1):
        opens, closes = np.sort(starts[kinds == kind]), np.sort(stops[kinds == kind])
        covered.append(np.sum(closes - np.maximum(opens, np.append(0, closes[:-1]))))
    order = np.lexsort((stops, starts, kinds, -np.array(covered)[kinds]))
    chosen, taken = np.zeros(len(starts), bool), bytearray(int(stops.max()))
    for i, start, stop in zip(order.tolist(), starts[order].tolist(), stops[order].tolist(), strict=True):
        if taken.find(1, start, stop) < 0:
            chosen[i], taken[start:stop] = True, b"\1" * (stop - start)
    return chosen


class Contradiction(NamedTuple):
    position: int  # of a sum
    miss: float  # its value, less what the others make it
    others: list[int]
    how_many: int  # sums are contradicted; this is the one that is furthest off


class Forest(NamedTuple):
    independent: Bools  # the sums that do not follow from earlier ones
    contradiction: Contradiction | None
    tree: Ints  # for each bound between rows, the tree that it is in
    running: Any  # the running total there. The sums leave a constant free for each tree.

    def tightest(self, least: Floats) -> Bools:
        """The rows whose lower bounds imply all others. Rows between the same two trees can only move together."""
        pairs = self.tree[:-1] * len(self.tree) + self.tree[1:]
        order = np.lexsort(((np.diff(self.running) - least).astype(float), pairs))
        chosen = np.zeros(len(least), bool)
        chosen[order[np.unique(pairs[order], return_index=True)[1]]] = True
        return chosen & (self.tree[:-1] != self.tree[1:])


def forest_of(sums: Totals, n: int) -> Forest:
    """What some sums over n rows say of each other.

    A sum is the rise of the running total from its start to its stop. So the sums are the edges of a graph, those of
    a spanning forest are independent, and each other one closes a cycle whose rises must cancel.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

    starts, stops, values, root = sums.starts, sums.stops, sums.values, n + 1
    first = np.unique(starts * root + stops, return_index=True)[1]
    forest = minimum_spanning_tree(csr_matrix((first + 1.0, (starts[first], stops[first])), (root + 1, root + 1)))
    edges, kept = forest.data.astype(np.int64) - 1, np.zeros(len(sums), bool)
    kept[edges] = True
    trees = connected_components(forest, directed=False)[1].astype(np.int64)
    tops = np.unique(trees, return_index=True)[1][:-1]
    tree = forest + csr_matrix((np.ones(len(tops)), (np.full(len(tops), root), tops)), forest.shape)
    parent = breadth_first_order(tree, root, directed=False)[1]
    parent[root] = root
    rises = parent[stops[edges]] == starts[edges]
    children = np.where(rises, stops[edges], starts[edges])
    level, above, edge_of = np.zeros(root + 1, np.longdouble), parent, np.full(root + 1, -1)
    level[children], edge_of[children] = np.where(rises, values[edges], -values[edges]), edges
    while (above != root).any():  # each pass doubles the stretch that has been added up
        level, above = level + level[above], above[above]

    misses, sizes = (values - (level[stops] - level[starts])).astype(float), np.zeros(root + 1)
    np.maximum.at(sizes, np.append(starts, stops), np.tile(np.abs(values), 2))
    noise = TOTALS_TOLERANCE / 2 * np.maximum(sizes[starts], sizes[stops]) + 1e-15 * np.abs(level[stops])
    wrong = ~kept & (np.abs(misses) > noise)
    if not wrong.any():
        return Forest(kept, None, trees[:-1], level[:-1])
    worst, cycle = int(np.argmax(np.abs(misses) * wrong)), set[int]()
    for node in (starts[worst], stops[worst]):
        while edge_of[node] >= 0:
            cycle ^= {int(edge_of[node])}
            node = parent[node]
    found = Contradiction(worst, float(misses[worst]), sorted(cycle), int(wrong.sum()))
    return Forest(kept, found, trees[:-1], level[:-1])
