import numpy as np

from metalot.plugin import Method, Options, Outcome, Run, search_method
from metalot_problems._shared.reorder_policies import SsCosts, best_rq, best_ss, ss_bound, ss_occupancy
from metalot_problems._shared.stocked_item import Item
from metalot_problems.reorder.discrete import DiscreteProblem, Pricer, by_eoq

# The algorithm's time grows with the square of the order quantity.
_QUICK_QUANTITY = 150_000


def _moves_by_one_unit(item: Item) -> bool:
    """Then the position never skips a level, and (s, S) policies are (R, Q) policies."""
    return item.epoch_demand.last <= item.unit


def _exact(problem: "Ss", options: Options, run: Run) -> Outcome:
    item = problem.item
    policy, stopped_by = (best_rq(item), None) if _moves_by_one_unit(item) else best_ss(item, run)
    if stopped_by:
        # The algorithm climbs from a small S, so the best (R, Q) may well be ahead of it.
        solutions = [problem.solution(low, high) for low, high, _ in (policy, best_rq(item))]
        return Outcome(min(solutions, key=problem.check), stopped_by=stopped_by)
    return Outcome(problem.solution(policy.low, policy.high), policy.cost, proved=True)


class Ss(DiscreteProblem):
    """reorder point and order-up-to level for whole, uncertain demands"""

    name = "ss"
    second = "order_up_to"
    methods = {
        "exact": Method(_exact, "the algorithm of Zheng and Federgruen"),
        "search": search_method("memetic", "memetic algorithm on the lowest and the highest position"),
        "eoq": Method(by_eoq, "s = R and S = R + Q, with the economic order quantity", baseline=True),
    }

    def occupancy(self, low: int, high: int) -> tuple[np.ndarray, np.ndarray, float]:
        return ss_occupancy(self.item, low, high)

    def pricer(self, first: int, last: int) -> Pricer:
        costs, unit = SsCosts(self.item, first, last), self.item.unit
        return lambda lowest, highest: np.array(list(map(costs.cost, (lowest - unit).tolist(), highest.tolist())))

    def bound(self, run: Run) -> float:
        return ss_bound(self.item)

    def exact_is_quick(self) -> bool:
        low, high, _ = best_rq(self.item)
        return _moves_by_one_unit(self.item) or high - low <= _QUICK_QUANTITY
