"""Ever finer lattices over both stocks, which take any costs and capacities.

Given the setups, a plan is a network flow, and so an average of flows in whole cells of any size. A coarse lattice with
every limit rounded outwards therefore gives a lower bound. For the same reason a plan stays within one cell of a coarse
path that costs no more, which narrows the ranges that the next, finer lattice has to cover.
"""

from collections.abc import Callable

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsr.branching import try_all_setups
from metalot_problems.elsr.cells import Cells, costs_by_period, extent, sweep, trace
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

# A limit this close to a whole number of cells is that number.
_SNAP = 1e-9
# An exact lattice takes one sweep where a coarse one takes three.
_SWEEPS = 3
# Branching starts within this gap, and may do the work of this many sweeps.
_CLOSE, _BRANCHING = 0.005, 12
_MOST_PLANS = 8


class Lattices:
    """The plans and the bound that the lattices so far give. Costs are holding-free.

    `price` gives the cost of a genome, which it may repair in place. Without it there are no plans.
    """

    low: np.ndarray
    high: np.ndarray

    def __init__(self, network: Network, price: Callable[[np.ndarray], float] | None = None) -> None:
        self.network, self.price = network, price
        self.bound, self.solved = -np.inf, False
        # Costs and genomes, the best first.
        self.plans: list[tuple[float, np.ndarray]] = []
        # Every plan that costs no more than `covered` lies within the ranges.
        self.covered = np.inf
        self._reset_ranges()

    def surround(self, lots: np.ndarray, width: float) -> None:
        """Cover only the states within `width` of a plan's, from which no bound follows."""
        self._reset_ranges()
        path = np.vstack([[0, 0], np.cumsum([lots[0] + lots[1], lots[1] + lots[2]], axis=1).T])
        self.low, self.high = np.maximum(self.low, path - width), np.minimum(self.high, path + width)
        self.covered = -np.inf
        self._tighten()

    def _reset_ranges(self) -> None:
        network = self.network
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
        elif size := self.cell_size(states):
            self._solve_roughly(size, states, run, slack)

    def _solve_exactly(self, cells: Cells, run: Run) -> None:
        if costs := sweep(cells, run):
            self.bound = max(self.bound, min(costs[-1].min(), self.covered))
            self.solved = True
            self._keep_plan(cells, costs)

    def _solve_roughly(self, size: float, states: float, run: Run, slack: float) -> None:
        if self.price:
            # With limits rounded inwards, the setups are feasible as they stand.
            cautious = self._cells(size, _SNAP, inwards=True)
            self._keep_plan(cautious, sweep(cautious, run))
        cells = self._cells(size, _SNAP)
        if not (costs := sweep(cells, run)):
            return
        error = self.network.noise + _SNAP * size * self.network.periods * self.network.dearest
        least = costs[-1].min()
        self.bound = max(self.bound, min(least - error, self.covered))
        self._keep_plan(cells, costs)
        limit = min(self.plans[0][0] if self.plans else np.inf, least + slack, self.covered)
        if not least <= limit < np.inf:
            return
        self.covered = limit
        to_go = []
        for later in costs_by_period(cells.backwards(), run):
            to_go.append(later[::-1, ::-1])
            period = len(costs) - 1
            first, last = cells.low[period] + extent(costs.pop() + to_go[-1] <= limit + 2 * error)
            self.low[period] = np.maximum(self.low[period], size * (first - 1))
            self.high[period] = np.minimum(self.high[period], size * (last + 1))
        self._tighten()
        if not costs and slack == np.inf and self.plans and self._is_worth_branching(states):
            self._branch(cells, to_go[::-1], error, _BRANCHING * states, run)

    def _is_worth_branching(self, states: float) -> bool:
        """Only with a close bound, and no exact lattice in sight."""
        cost, step = self.plans[0][0], self.network.step
        is_close = cost - self.bound <= _CLOSE * (cost + self.network.constant)
        return is_close and (step is None or self.states(step) > _BRANCHING * states)

    def _branch(self, cells: Cells, to_go: list[np.ndarray], error: float, work: float, run: Run) -> None:
        def lowered_limit(setups: np.ndarray) -> float:
            self.offer(setups)
            return self.plans[0][0] + error

        if try_all_setups(cells, to_go, self.plans[0][0] + error, lowered_limit, work, run):
            self.bound, self.solved = self.plans[0][0], True

    def _keep_plan(self, cells: Cells, costs: list[np.ndarray]) -> None:
        if self.price and costs and costs[-1].min() < np.inf:
            self.offer(trace(cells, costs))

    def offer(self, lots: np.ndarray) -> None:
        """Price the setups of these three rows of lots, and keep them if they are among the best."""
        genome = self.network.setups_of(lots)
        if self.price and (cost := self.price(genome)) < np.inf:
            self.plans = sorted([*self.plans, (cost, genome)], key=lambda plan: plan[0])[:_MOST_PLANS]

    def cell_size(self, states: float) -> float | None:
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
