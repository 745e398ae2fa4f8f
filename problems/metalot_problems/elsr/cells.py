"""One lattice over both stocks, and the dynamic programme on it.

A state is the units produced and the returns taken so far. A period manufactures, remanufactures or does both, so
each transition is a minimum over a segment or a triangle.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsr.windows import spread


class Way(NamedTuple):
    """What a period can do for a fixed cost."""

    fixed: float
    makes: bool
    remakes: bool


class Cells(NamedTuple):
    """A lattice. `low` and `high` have a row of produced and taken for the start of each period, and for the end."""

    size: float
    low: np.ndarray
    high: np.ndarray
    capacity: np.ndarray
    # By period, with rows for manufacturing, remanufacturing and disposal.
    setup: np.ndarray
    unit: np.ndarray
    joint: bool

    def backwards(self) -> "Cells":
        """Seen from the end, with every quantity negated, the moves are the same."""
        low, high = -self.high[::-1], -self.low[::-1]
        return Cells(self.size, low, high, self.capacity[::-1], self.setup[:, ::-1], self.unit[:, ::-1], self.joint)

    def ways(self, period: int) -> list[Way]:
        make, remake, _ = self.setup[:, period]
        if self.joint:
            return [Way(0.0, False, False), Way(make, True, True)]
        return [
            Way(0.0, False, False),
            Way(make, True, False),
            Way(remake, False, True),
            Way(make + remake, True, True),
        ]


def sweep(cells: Cells, run: Run) -> list[np.ndarray]:
    """The least cost of reaching each state, or nothing if the run ends first."""
    costs = list(costs_by_period(cells, run))
    return costs if len(costs) == len(cells.low) else []


def costs_by_period(cells: Cells, run: Run) -> Iterator[np.ndarray]:
    costs = np.zeros(cells.high[0] - cells.low[0] + 1)
    yield costs
    for period in range(len(cells.capacity)):
        if run.expired():
            return
        low = cells.low[period]
        shape, skipped = cells.high[period + 1] - low + 1, cells.low[period + 1] - low
        costs = produce(cells, period, costs, cells.ways(period), shape, skipped[0])
        if cells.setup[2, period] < np.inf:
            np.minimum(costs, dispose(cells, period, costs), out=costs)
        # A copy, so that the columns left out are not kept in memory.
        costs = costs[:, skipped[1] :].copy()
        yield costs


def produce(
    cells: Cells, period: int, costs: np.ndarray, ways: Sequence[Way], shape: np.ndarray, skipped: int
) -> np.ndarray:
    """The costs after the best of these ways, on a larger range with the same corner, less its first rows."""
    make, remake, _ = cells.unit[:, period]
    # Less these two lines, every way costs only its setups.
    by_row, by_column = make * np.arange(shape[0])[:, None], (remake - make) * np.arange(shape[1])
    rows, columns = costs.shape
    before, moved = np.full(shape, np.inf), np.empty(shape)
    np.subtract(costs, by_row[:rows], out=before[:rows, :columns])
    before[:rows, :columns] -= by_column[:columns]
    best = np.full_like(before[skipped:], np.inf)
    for way in ways:
        np.add(before, way.fixed, out=moved)
        spread(moved, cells.capacity[period], way.makes, way.remakes)
        np.minimum(best, moved[skipped:], out=best)
    best += by_column
    best += by_row[skipped:]
    return best


def dispose(cells: Cells, period: int, costs: np.ndarray) -> np.ndarray:
    """The costs after a disposal of any size."""
    line = cells.unit[2, period] * np.arange(costs.shape[1])
    return np.minimum.accumulate(costs - line, axis=1) + (line + cells.setup[2, period])


def extent(alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row and column that hold a true entry."""
    rows, columns = np.flatnonzero(alive.any(axis=1)), np.flatnonzero(alive.any(axis=0))
    return np.array([rows[0], columns[0]]), np.array([rows[-1], columns[-1]])


def trace(cells: Cells, costs: list[np.ndarray]) -> np.ndarray:
    """Three rows of lots along the best path."""
    lots = np.zeros((3, len(cells.capacity)), np.int64)
    state = cells.low[-1] + np.unravel_index(costs[-1].argmin(), costs[-1].shape)
    for period in range(lots.shape[1] - 1, -1, -1):
        reach, setup, unit = state - cells.low[period], cells.setup[:, period], cells.unit[:, period]
        first = np.maximum(reach - cells.capacity[period], 0) * [1, setup[2] == np.inf]
        before = costs[period][first[0] : reach[0] + 1, first[1] : reach[1] + 1]
        produced = reach[0] - first[0] - np.arange(before.shape[0])[:, None]
        taken = reach[1] - first[1] - np.arange(before.shape[1])
        best = np.inf
        # The cost is concave in the units remanufactured, so either none or as many as possible are.
        for share in (1, 0) if setup[2] < np.inf else (1,):
            remade = share * np.minimum(produced, taken)
            made, disposed = produced - remade, taken - remade
            total = before + unit[0] * made + unit[1] * remade + np.where(disposed, setup[2] + unit[2] * disposed, 0)
            total += setup[0] * (produced > 0) if cells.joint else setup[0] * (made > 0) + setup[1] * (remade > 0)
            at = np.unravel_index(total.argmin(), total.shape)
            if total[at] < best:
                best, lots[:, period] = total[at], (made[at], remade[at], disposed[at])
        state = state - (lots[:2, period].sum(), lots[1:, period].sum())
    return lots
