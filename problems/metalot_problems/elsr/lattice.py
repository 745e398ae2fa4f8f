"""The dynamic programme over both stocks, for any costs and capacities.

A state is the units produced and the returns taken so far. A period manufactures, remanufactures or does both, so
each transition is a minimum over a segment or a triangle.

Given the setups, a plan is a network flow, and so an average of flows in whole cells of any size. A coarse lattice with
every limit rounded outwards therefore gives a lower bound. For the same reason a plan stays within one cell of a coarse
path that costs no more, which narrows the ranges that the next, finer lattice has to cover.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsr.network import (
    CAPACITY,
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    DEMANDED,
    RETURNED,
    SETUP_DISPOSE,
    SETUP_MAKE,
    SETUP_REMAKE,
    Network,
)
from metalot_problems.elsr.windows import spread

# A limit this close to a whole number of cells is that number.
_SNAP = 1e-9
# An exact lattice takes one sweep where a coarse one takes three.
_SWEEPS = 3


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


class Lattices:
    """Ever finer lattices, and the plans and the bound that they give. Costs are holding-free.

    `price` gives the cost of a genome, which it may repair in place. Without it there are no plans.
    """

    def __init__(self, network: Network, price: Callable[[np.ndarray], float] | None = None) -> None:
        self.network, self.price = network, price
        self.bound, self.solved = -np.inf, False
        # Costs and genomes, the best first.
        self.plans: list[tuple[float, np.ndarray]] = []
        # Every plan that costs no more than `covered` lies within the ranges.
        self.covered = np.inf
        demanded, returned = network.data[[DEMANDED, RETURNED]]
        self.low = np.column_stack([demanded, np.zeros_like(demanded)])
        self.high = np.column_stack([np.full_like(demanded, demanded[-1]), np.append(0, returned[:-1])])
        self.high[:, 0] += returned[-1] * network.surplus_can_pay
        self.high[0] = 0
        self.low[-1, 1] = 0 if network.may_keep_returns else returned[-1]
        self._tighten()

    def states(self, size: float) -> float:
        """The work of one sweep with cells of this size."""
        return float((1 + (self.high[1:] - self.low[:-1]) / size).prod(axis=1).sum())

    def refine(self, states: float, run: Run, slack: float = np.inf) -> None:
        """Solve the finest lattice of about this many states.

        The ranges then keep all plans that beat the best one known, or only those within `slack` of the bound.
        """
        step = self.network.step
        if step is not None and self.states(step) <= _SWEEPS * states:
            self._solve_exactly(self._cells(step, 1e-2, inwards=True), run)
        elif size := self._cell_size(states):
            self._solve_roughly(size, run, slack)

    def _solve_exactly(self, cells: Cells, run: Run) -> None:
        if costs := _sweep(cells, run):
            self.bound = max(self.bound, min(costs[-1].min(), self.covered))
            self.solved = True
            self._keep_plan(cells, costs)

    def _solve_roughly(self, size: float, run: Run, slack: float) -> None:
        if self.price:
            # With limits rounded inwards, the setups are feasible as they stand.
            cautious = self._cells(size, _SNAP, inwards=True)
            self._keep_plan(cautious, _sweep(cautious, run))
        cells = self._cells(size, _SNAP)
        if not (costs := _sweep(cells, run)):
            return
        error = self.network.noise + _SNAP * size * self.network.periods * self.network.dearest
        least = costs[-1].min()
        self.bound = max(self.bound, min(least - error, self.covered))
        self._keep_plan(cells, costs)
        limit = min(self.plans[0][0] if self.plans else np.inf, least + slack, self.covered)
        if not least <= limit < np.inf:
            return
        self.covered = limit
        for period, to_go in zip(range(len(costs) - 1, -1, -1), _costs(cells.backwards(), run), strict=False):
            alive = costs.pop() + to_go[::-1, ::-1] <= limit + 2 * error
            for axis in (0, 1):
                found = cells.low[period, axis] + np.flatnonzero(alive.any(axis=1 - axis))
                self.low[period, axis] = max(self.low[period, axis], size * (found[0] - 1))
                self.high[period, axis] = min(self.high[period, axis], size * (found[-1] + 1))
        self._tighten()

    def _keep_plan(self, cells: Cells, costs: list[np.ndarray]) -> None:
        if self.price and costs and costs[-1].min() < np.inf:
            genome = self.network.setups_of(_trace(cells, costs))
            if (cost := self.price(genome)) < np.inf:
                self.plans = sorted([*self.plans, (cost, genome)], key=lambda plan: plan[0])

    def _cell_size(self, states: float) -> float | None:
        """The size divides the commonest capacity, so that rounding adds nothing to that. None if it cannot."""
        spans = self.high[1:] - self.low[:-1]
        size = max((spans.prod(axis=1).sum() / states) ** 0.5, spans.sum() / states, self.network.flow * 1e-6)
        capacity = self.network.data[CAPACITY]
        usable, counts = np.unique(capacity[(capacity > 0) & (capacity < np.inf)], return_counts=True)
        if not len(usable) or not size:
            return size or None
        commonest = usable[::-1][counts[::-1].argmax()]
        return commonest / (commonest // size) if commonest >= size else None

    def _cells(self, size: float, snap: float, inwards: bool = False) -> Cells:
        """`inwards` rounds the demand up, and the returns and the capacity down."""
        data, periods = self.network.data, self.network.periods

        def down(amounts: np.ndarray) -> np.ndarray:
            return np.floor(amounts / size + snap).astype(np.int64)

        def up(amounts: np.ndarray) -> np.ndarray:
            return -down(-amounts)

        low, high = down(self.low), up(self.high)
        if inwards:
            low[:, 0], high[:, 1] = up(self.low[:, 0]), down(self.high[:, 1])
            high[:, 0], low[:, 1] = np.maximum(low, high)[:, 0], np.minimum(low, high)[:, 1]
        capacity = (down if inwards else up)(np.minimum(data[CAPACITY, :periods], self.high[-1, 0] + size))
        setup = data[[SETUP_MAKE, SETUP_REMAKE, SETUP_DISPOSE], :periods]
        unit = data[[COST_MAKE, COST_REMAKE, COST_DISPOSE], :periods] * size
        return Cells(size, low, high, capacity, setup, unit, self.network.kinds == 1)

    def _tighten(self) -> None:
        """Both totals never fall, and rise by no more than the capacity unless returns are disposed of."""
        low, high, limited = self.low, self.high, slice(1 if self.network.may_dispose else 2)
        for period, capacity in enumerate(self.network.data[CAPACITY, :-1]):
            high[period + 1, limited] = np.minimum(high[period + 1, limited], high[period, limited] + capacity)
        for period, capacity in reversed(list(enumerate(self.network.data[CAPACITY, :-1]))):
            low[period, limited] = np.maximum(low[period, limited], low[period + 1, limited] - capacity)
        if not self.network.may_dispose:
            high[:, 1] = high.min(axis=1)
        high[:] = np.minimum.accumulate(high[::-1])[::-1]
        low[:] = np.minimum(np.maximum.accumulate(low), high)


def _sweep(cells: Cells, run: Run) -> list[np.ndarray]:
    """The least cost of reaching each state, or nothing if the run ends first."""
    costs = list(_costs(cells, run))
    return costs if len(costs) == len(cells.low) else []


def _costs(cells: Cells, run: Run) -> Iterator[np.ndarray]:
    costs = np.zeros(cells.high[0] - cells.low[0] + 1)
    yield costs
    for period in range(len(cells.capacity)):
        if run.expired():
            return
        costs = _advance(cells, period, costs)
        yield costs


def _advance(cells: Cells, period: int, costs: np.ndarray) -> np.ndarray:
    (make, remake, dispose), setup = cells.unit[:, period], cells.setup[:, period]
    shape = cells.high[period + 1] - cells.low[period] + 1
    first_row, first_column = cells.low[period + 1] - cells.low[period]
    # Less these two lines, every way to produce costs only its setups.
    by_row, by_column = make * np.arange(shape[0])[:, None], (remake - make) * np.arange(shape[1])
    rows, columns = costs.shape
    before = np.full(shape, np.inf)
    np.subtract(costs, by_row[:rows], out=before[:rows, :columns])
    before[:rows, :columns] -= by_column[:columns]
    best, moved = before[first_row:].copy(), np.empty(shape)
    ways = [(setup[0], True, False), (setup[1], False, True), (setup[0] + setup[1], True, True)]
    for fixed, makes, remakes in [(setup[0], True, True)] if cells.joint else ways:
        np.add(before, fixed, out=moved)
        spread(moved, cells.capacity[period], makes, remakes)
        np.minimum(best, moved[first_row:], out=best)
    best += by_column
    if setup[2] < np.inf:
        line = dispose * np.arange(shape[1])
        np.minimum(best, np.minimum.accumulate(best - line, axis=1) + (line + setup[2]), out=best)
    return best[:, first_column:] + by_row[first_row:]


def _trace(cells: Cells, costs: list[np.ndarray]) -> np.ndarray:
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
