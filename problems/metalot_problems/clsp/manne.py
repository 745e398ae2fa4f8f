"""Manne's linear programme (equations 7.31 to 7.34) by column generation, and a dive from it to one plan an item."""

import numpy as np

from metalot.mip import new_solver, run_highs
from metalot.plugin import Run
from metalot_problems.clsp.lagrangian import Dual, dual_bound, priced_plans, subgradient_ascent
from metalot_problems.clsp.model import Shop

_WHOLE = 1 - 1e-6
_VAST = 1e14


class Master:
    """A mix of plans for each item. Dear overtime keeps it feasible, and its prices always give a true bound."""

    def __init__(self, shop: Shop, run: Run) -> None:
        self.shop, self.run = shop, run
        count, periods = shop.demand.shape
        self.dual = subgradient_ascent(shop, run.part(0.2))
        self.solver = new_solver({"presolve": "off", "simplex_strategy": 4})
        lower, upper = np.r_[np.full(periods, -np.inf), np.ones(count)], np.r_[shop.capacity, np.ones(count)]
        self.solver.addRows(periods + count, lower, upper, 0, np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        slots = np.arange(periods, dtype=np.int32)
        self._add_columns(np.full(periods, shop.overtime_price()), slots, slots, -np.ones(periods))
        # One entry for each plan so far: its item, its lots, and its weight in the last solution.
        self.items, self.plans, self.weights = np.zeros(0, np.int64), np.zeros((0, periods)), np.zeros(0)
        self.free = np.ones(count, bool)
        self._known: set[tuple[int, bytes]] = set()
        self._add_plans(np.arange(count), priced_plans(shop, self.dual.prices)[1])
        self.weights = np.ones(count)
        self._add_plans(np.arange(count), shop.demand)

    def optimise(self) -> bool:
        """Add plans for the free items until none pays. False if the time ran out first."""
        periods, info = len(self.shop.capacity), self.solver.getInfo
        while not self.run.expired():
            self.solver.setOptionValue("time_limit", self.solver.getRunTime() + self.run.seconds_left)
            run_highs(self.solver)
            if info().primal_solution_status != 2 or info().dual_solution_status != 2:
                return False
            solution = self.solver.getSolution()
            self.weights, duals = np.array(solution.col_value[periods:]), np.array(solution.row_dual)
            prices = np.maximum(-duals[:periods], 0)
            costs, lots = priced_plans(self.shop, prices)
            if (bound := dual_bound(self.shop, prices, costs)) > self.dual.bound:
                self.dual = Dual(bound, prices)
            paying = np.flatnonzero(self.free & (costs < duals[periods:] - 1e-6 - 1e-10 * costs))
            # Rounding can make a plan seem to pay although the programme has it, which would repeat for ever.
            new = [item for item in paying.tolist() if _key(item, lots[item]) not in self._known]
            if not new:
                return True
            self._add_plans(np.array(new), lots[new])
        return False

    def mix(self) -> np.ndarray:
        """The production of equation 7.29. It may not fit, as the programme charges only a share of each setup."""
        lots = np.zeros(self.shop.demand.shape)
        np.add.at(lots, self.items, np.where(self.weights > 1 - _WHOLE, self.weights, 0)[:, None] * self.plans)
        return lots

    def dive(self) -> np.ndarray:
        """Tie the mixed item that is nearest to one plan to that plan, and solve again. Returns the setups."""
        periods = len(self.shop.capacity)
        for _ in range(4 * periods):
            mixed = np.where((self.weights < _WHOLE) & self.free[self.items], self.weights, 0)
            if mixed.max() < 1 - _WHOLE:
                break
            column = int(mixed.argmax())
            self.free[self.items[column]] = False
            self.solver.changeColBounds(periods + column, 1, 1)
            if not self.optimise():
                break
        return self.mix() > 0

    def _add_plans(self, items: np.ndarray, lots: np.ndarray) -> None:
        shop, periods = self.shop, lots.shape[1]
        held = np.maximum((lots - shop.demand[items]).cumsum(axis=1), 0).sum(axis=1)
        times = shop.setup_time[items, None] * (lots > 0) + shop.unit_time[items, None] * lots
        entries = np.column_stack([times, np.ones(len(items))])
        plan, row = np.nonzero(entries)
        costs = shop.setup[items] * (lots > 0).sum(axis=1) + shop.holding[items] * held
        rows = np.where(row < periods, row, periods + items[plan])
        self._add_columns(costs, np.searchsorted(plan, np.arange(len(items))), rows, entries[plan, row])
        self.items, self.plans = np.concatenate([self.items, items]), np.vstack([self.plans, lots])
        self.weights = np.concatenate([self.weights, np.zeros(len(items))])
        self._known.update(map(_key, items.tolist(), lots))

    def _add_columns(self, costs: np.ndarray, starts: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        # HiGHS rejects vast numbers. Cutting them can only weaken the prices, from which the bound is worked out anew.
        terms = (len(rows), starts.astype(np.int32), rows.astype(np.int32), np.minimum(values, _VAST))
        self.solver.addCols(len(costs), np.minimum(costs, _VAST), *bounds, *terms)


def _key(item: int, lots: np.ndarray) -> tuple[int, bytes]:
    return item, np.packbits(lots > 0).tobytes()
