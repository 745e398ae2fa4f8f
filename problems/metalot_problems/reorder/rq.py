import math
from collections.abc import Callable

import numpy as np

from metalot import InputError, Integer
from metalot.plugin import Encoding, Method, Options, Outcome, Run, Solution, require, search_method
from metalot_problems._shared.reorder_policies import Policy, best_rq, for_quantity
from metalot_problems._shared.stocked_item import Item
from metalot_problems.reorder.discrete import DiscreteProblem, Pricer, by_eoq
from metalot_problems.reorder.discrete_model import RqInstance


def _exact(problem: "Rq", options: Options, run: Run) -> Outcome:
    low, high, cost = problem.best_policy()
    return Outcome(problem.solution(low, high), cost, cost, proved=True, optimal_within="(R, Q) policies")


def _by_eoq(problem: "Rq", options: Options, run: Run) -> Outcome:
    if problem.instance.quantity:
        raise InputError("eoq chooses the quantity, so it cannot honour a given one; use exact")
    return by_eoq(problem, options, run)


class ReorderPointEncoding(Encoding):
    """For a given quantity, one gene: which of the windows of positions around the cheapest one to take."""

    default_evaluations = 2000

    def __init__(self, item: Item, quantity: int, solution: Callable[[int, int], Solution]) -> None:
        self.quantity, self.solution = quantity, solution
        step = math.gcd(item.unit, quantity)
        count, centre = quantity // step, item.cheapest_position // step
        self.positions = step * np.arange(centre - count, centre + count + 2)
        rates = item.cost_rates(self.positions[1:])
        # Summing outwards from the cheapest position keeps a dear end from swamping the other windows.
        below, above = rates[:count][::-1].cumsum()[::-1], rates[count:].cumsum()
        sums = np.append(below, 0.0) + np.append(0.0, above[:count])
        self.costs = item.setup * item.demand_rate / quantity + sums / count
        self.space = Integer(0, count, size=1)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return self.costs[population[:, 0]]

    def decode(self, genome: np.ndarray) -> Solution:
        low = int(self.positions[genome[0]])
        return self.solution(low, low + self.quantity)


class Rq(DiscreteProblem):
    """reorder point and order quantity for whole, uncertain demands"""

    name = "rq"
    instance_type = RqInstance
    instance: RqInstance
    second = "quantity"
    methods = {
        "exact": Method(_exact, "add the cheapest inventory positions until the average cost rises"),
        "search": search_method("memetic", "memetic algorithm on the lowest and the highest position"),
        "eoq": Method(_by_eoq, "the economic order quantity, and the best reorder point for it", baseline=True),
    }

    def best_policy(self) -> Policy:
        quantity = self.instance.quantity
        return for_quantity(self.item, quantity) if quantity else best_rq(self.item)

    def encoding(self, options: Options, run: Run) -> Encoding:
        quantity = self.instance.quantity
        return ReorderPointEncoding(self.item, quantity, self.solution) if quantity else super().encoding(options, run)

    def check(self, solution: Solution) -> float:
        require(self.instance.quantity in (None, solution["quantity"]), "the quantity is not the given one")
        return super().check(solution)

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
        return self.best_policy().cost
