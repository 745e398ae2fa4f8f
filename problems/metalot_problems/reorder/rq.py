import math

import numpy as np

from metalot.plugin import Method, Options, Outcome, Run, search_method
from metalot_problems._shared.reorder_policies import best_rq
from metalot_problems.reorder.discrete import DiscreteProblem, Pricer, by_eoq


def _exact(problem: "Rq", options: Options, run: Run) -> Outcome:
    low, high, cost = best_rq(problem.item)
    return Outcome(problem.solution(low, high), cost, cost, proved=True, optimal_within="(R, Q) policies")


class Rq(DiscreteProblem):
    """reorder point and order quantity for whole, uncertain demands"""

    name = "rq"
    second = "quantity"
    methods = {
        "exact": Method(_exact, "add the cheapest inventory positions until the average cost rises"),
        "search": search_method("memetic", "memetic algorithm on the lowest and the highest position"),
        "eoq": Method(by_eoq, "the economic order quantity, and the best reorder point for it", baseline=True),
    }

    def occupancy(self, low: int, high: int) -> tuple[np.ndarray, np.ndarray, float]:
        # From R + Q the position is uniform on the levels that demands and batches can reach.
        positions = np.arange(high, low, -math.gcd(self.item.unit, high - low))
        return positions, np.full(len(positions), 1 / len(positions)), self.item.demand_rate / (high - low)

    def pricer(self, first: int, last: int) -> Pricer:
        unit, fixed = self.item.unit, self.item.setup * self.item.demand_rate / self.item.unit
        totals = self.item.cost_rates(np.arange(first, last + 1, unit)).cumsum()

        def price(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
            below, top = (lowest - first) // unit - 1, (highest - first) // unit
            return (fixed + totals[top] - totals[below]) / (top - below)

        return price

    def bound(self, run: Run) -> float:
        return best_rq(self.item).cost
