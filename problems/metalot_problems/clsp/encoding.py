"""The setups as a genome. A linear programme finds their lots, and small MIPs improve them."""

from typing import Any

import numpy as np

from metalot import Binary
from metalot.plugin import Encoding, Improved, Run, Solution, Values
from metalot_operators.moves import flip_one
from metalot_problems.clsp.lagrangian import Dual
from metalot_problems.clsp.lots import cheapest_lots
from metalot_problems.clsp.manne import Master
from metalot_problems.clsp.mip import arcs_within, path_model
from metalot_problems.clsp.model import LOT_COST, Shop
from metalot_problems.clsp.paths import FREE, flip_costs

# Items whose lots may shift, between their fixed setups, to make room for those with free setups.
_YIELDING_ITEMS = 15
# A small MIP gains nothing from the solver's own sub-MIPs, restarts and strong branching.
_LIGHT_SOLVER: dict[str, Any] = {
    "mip_max_nodes": 300,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class SetupEncoding(Encoding):
    releases_gil = True

    def __init__(self, shop: Shop, run: Run) -> None:
        self.shop, self.run, self.shape = shop, run, shop.demand.shape
        self.space = Binary(shop.demand.size)
        self.moves = (flip_one,)
        self.chunk = max(1, 2000 // shop.demand.size)
        self.default_evaluations = min(max(15 * shop.demand.size, 300), 3000)
        master = Master(shop, run.part(0.5))
        master.optimise()
        self.dual: Dual = master.dual
        rounded_up = master.mix() > 0
        self.constructed = np.array([master.dive(), rounded_up, shop.demand > 0], np.uint8).reshape(3, -1)

    def evaluate(self, population: np.ndarray) -> Values:
        plans = [cheapest_lots(self.shop, genome.reshape(self.shape)) for genome in population]
        costs = [self.shop.in_money(self.shop.cost(lots)) for lots in plans]
        return Values(np.array(costs), np.array([self.shop.overtime(lots).sum() for lots in plans]))

    def decode(self, genome: np.ndarray) -> Solution:
        return self.shop.solution(cheapest_lots(self.shop, genome.reshape(self.shape)))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return self.constructed.copy()

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The first start with some setups flipped: uniform ones almost never fit the capacity."""
        return self.constructed[0] ^ (rng.random((count, self.space.size)) < 0.2 * rng.random((count, 1)))

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """Free some setups, fix the others and solve. Each freed setup counts as an evaluation."""
        shop, prices = self.shop, self.dual.prices
        lots = cheapest_lots(shop, genome.reshape(self.shape))
        setups, overtime = (lots > 0).view(np.uint8), shop.overtime(lots)
        # Many small MIPs beat a few large ones. Larger ones are easy only with many items and close to the bound.
        tight = len(setups) > 50 and shop.cost(lots) < 1.001 * self.dual.bound
        size = round(_log_uniform(12, 150 if tight else 60, rng))
        states = self._neighbourhood(setups, overtime, min(size, 2 * setups.size // 3, max_evaluations - 1), rng)
        free = states == FREE
        if free.any():
            slack = self._slack(lots, free, rng)
            model, variables = path_model(
                shop, states, arcs_within(shop, prices, states, lots, slack), bool(overtime.any())
            )
            solved = model.solve(self.run, start=(variables, setups[free]), **_LIGHT_SOLVER)
            if solved.values is not None and ((chosen := solved.values[variables] > 0.5) != setups[free]).any():
                states[free] = chosen
                genome, lots = states.ravel(), cheapest_lots(shop, states)
        return Improved(genome, shop.in_money(shop.cost(lots)), 1 + int(free.sum()), shop.overtime(lots).sum())

    def _slack(self, lots: np.ndarray, free: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """How much dearer than its best each item's paths may be. Most items without a free setup keep their lots."""
        shop = self.shop
        if shop.overtime(lots).any():
            slack = LOT_COST * rng.lognormal(0, 1.5)
        else:
            gap = max(shop.cost(lots) - self.dual.bound, 0)
            slack = min(gap, LOT_COST * (1 + gap / shop.cost(lots) * 100)) * _log_uniform(0.1, 1, rng)
        return np.where(free.any(axis=1) | (rng.random(len(lots)) < _YIELDING_ITEMS / len(lots)), slack, -1.0)

    def _neighbourhood(
        self, setups: np.ndarray, overtime: np.ndarray, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Within a window of periods, free the setups that are cheapest to flip at the prices of the bound."""
        count, periods = self.shape
        length = min(periods, round(_log_uniform(4, 2 * min(periods, 30) + 4, rng)))
        inside = rng.choice(np.flatnonzero(overtime)) if overtime.any() else rng.integers(periods)
        first = int(np.clip(inside - rng.integers(length), 0, periods - length))
        window = setups.copy()
        window[:, first : first + length] = FREE
        flips = flip_costs(self.shop, self.dual.prices, window, setups)
        flips[window != FREE] = np.inf
        candidates = np.sort(flips[flips < np.inf])
        states = setups.copy()
        if size and len(candidates):
            # Noise by item keeps the setups of one plan together.
            floor = 0.3 * candidates[min(size, len(candidates) - 1)] + 1e-9
            scores = (flips + floor) * rng.lognormal(0, 0.7 * (1 + overtime.any()), (count, 1))
            states.ravel()[np.argsort(scores, axis=None, kind="stable")[: min(size, len(candidates))]] = FREE
        return states


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return low * (high / low) ** rng.random()
