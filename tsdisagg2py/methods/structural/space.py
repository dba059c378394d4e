"""The space that the search moves in, as blocks of coordinates that are free of units and of a size near one."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tsdisagg2py.arrays import Floats, Ints

# Three starts: balanced, slope-heavy, and heavy on level and irregular. Deviations are in units of the
# series' spread, and periods in those of the coarsest series.
STARTS = {
    "level": (0.7, 0.2, 1.0),
    "slope": (0.7, 2.0, 0.1),
    "irregular": (0.3, 0.1, 0.8),
    "cycle": (0.4, 0.7, 0.3),
    "ar": (0.5, 0.9, 0.7),
    "cycle_damping": (0.9, 0.95, 0.8),
    "cycle_period": (6.0, 9.0, 3.5),
    "rho": (0.7, 0.9, 0.3),
    "seasonal": (0.1, 0.03, 0.3),
}
UNBOUNDED = (-np.inf, np.inf)
LOADING = "a seasonal loading"


class ParameterBlock(NamedTuple):
    keys: Sequence[tuple[Hashable, ...]]  # what each coordinate stands for, in whichever model has it
    starts: Floats  # start × coordinate
    values: Callable[[Floats], dict[str, Floats]]  # from a batch of coordinates, in the data's units
    bounds: tuple[float, float] = UNBOUNDED


class Triangle(NamedTuple):
    """A covariance of rank r is LL′, where L has r columns and is triangular with the best-observed series first."""

    rows: Ints
    columns: Ints
    placement: Floats  # takes the entries to L, row by row and in the data's units

    @classmethod
    def of(cls, units: Floats, order: Sequence[int], rank: int) -> "Triangle":
        k = len(units)
        rows, columns = np.tril_indices(k, m=rank)
        rows = np.array(order)[rows]
        return cls(rows, columns, units[rows, None] * np.eye(k * k)[rows * k + columns])

    def keys(self, name: str) -> list[tuple[Hashable, ...]]:
        return [(name, *cell) for cell in zip(self.rows.tolist(), self.columns.tolist(), strict=True)]

    def covariances(self, entries: Floats) -> Floats:
        k = round(self.placement.shape[1] ** 0.5)
        L = (entries @ self.placement).reshape(len(entries), k, k)
        return L @ L.swapaxes(1, 2)


def covariance(part: str, triangle: Triangle, root: Floats, tilt: float) -> ParameterBlock:
    """Loadings start at the correlations in `root`, tilted so that models of low rank do not start singular."""
    rows, columns, _ = triangle
    starts = np.outer(STARTS[part], root[rows, columns] + tilt * (rows != rows[:1]))
    return ParameterBlock(triangle.keys(part), starts, lambda entries: {f"{part}_cov": triangle.covariances(entries)})


def proportional(sizes: dict[str, float], triangle: Triangle, root: Floats, shape: Floats | None) -> ParameterBlock:
    """Covariances that are multiples of one shape. If that is free, its first entry is held at one."""
    count, keys = len(sizes), [(part, "multiple") for part in sizes]
    free = root[triangle.rows, triangle.columns][1:] if shape is None else np.zeros(0)
    starts = np.column_stack([*(STARTS[part] for part in sizes), np.tile(free, (3, 1))])

    def values(points: Floats) -> dict[str, Floats]:
        common = triangle.covariances(np.insert(points[:, count:], 0, 1.0, axis=1)) if shape is None else shape
        multiples = (points[:, :count] * list(sizes.values())) ** 2
        return {f"{part}_cov": multiples[:, j, None, None] * common for j, part in enumerate(sizes)}

    return ParameterBlock([*keys, *triangle.keys("shape")[1 : 1 + len(free)]], starts, values)


def seasonal_variances(units: Floats) -> ParameterBlock:
    count = len(units)
    triangle = Triangle.of(units, range(count), count)
    starts = np.outer(STARTS["seasonal"], triangle.rows == triangle.columns)

    def values(entries: Floats) -> dict[str, Floats]:
        cov = triangle.covariances(entries)
        return {"seasonal_var": cov[:, 0, 0] if count == 1 else cov}

    return ParameterBlock(triangle.keys("seasonal_var"), starts, values)


def seasonal_loadings(first: Floats, free: list[int], units: Floats) -> ParameterBlock:
    """The rows `free` move from their `first` values. All arrays are series × seasonal."""
    units = first if first.shape[1] == 1 and first.all() else units  # a lone loading is best sized by its first value

    def values(entries: Floats) -> dict[str, Floats]:
        loadings = np.tile(first, (len(entries), 1, 1))
        loadings[:, free] = entries.reshape(loadings[:, free].shape) * units[free]
        return {"seasonal_loadings": loadings[:, :, 0] if first.shape[1] == 1 else loadings}

    starts = np.tile((first / units)[free].ravel(), (3, 1))
    return ParameterBlock([(LOADING, j) for j in range(starts.shape[1])], starts, values)


def scalar(name: str, bounds: tuple[float, float], coarsest: float) -> ParameterBlock:
    """The search moves a cycle's frequency, in radians for each `coarsest` period."""
    starts: Any = np.array(STARTS[name])[:, None]
    if name == "cycle_period":
        starts = np.clip(2 * np.pi / starts, *bounds)
        return ParameterBlock([(name,)], starts, lambda points: {name: 2 * np.pi * coarsest / points[:, 0]}, bounds)
    return ParameterBlock([(name,)], np.clip(starts, *bounds), lambda points: {name: points[:, 0]}, bounds)
