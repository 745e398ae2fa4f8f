"""The adversary's exact reply to a threshold tree.

Nodes are numbered as in a heap: the root is 1, and node n leads to 2n without a setup and to 2n + 1 with one. A
leaf's binary digits are thus its plan. The demands that lead to a leaf form a box, and the worst of them is a
corner: just above the threshold where the rule sets up, and at the threshold or at zero where it does not.
"""

from fractions import Fraction
from itertools import product

import numpy as np

from metalot.plugin import compiled
from metalot_problems.worst_case.costs import plan_cost, prefix_optima
from metalot_problems.worst_case.stated import ThresholdTree, histories


def last_thresholds(periods: int) -> list[Fraction]:
    """Observation 3.20: in the last period, set up when that is cheaper than holding."""
    return [Fraction(1, periods - 1 - key.rindex("1")) for key in histories(periods) if len(key) == periods - 1]


@compiled
def worst_ratio(thresholds: np.ndarray, periods: int, first_leaf: int, leaves: int) -> float:
    """The supremum over a range of leaves, by Dinkelbach's iteration. Node n has `thresholds[n - 1]`."""
    ratio = 1.0
    # The rule's and the rival's costs on the best demand so far, for each last setup of the rival.
    own, rival = np.empty(periods), np.empty(periods)
    for leaf in range(first_leaf, first_leaf + leaves):
        while True:
            own[0] = rival[0] = 1.0
            age = best = 0
            for period in range(1, periods):
                node = leaf >> (periods - 1 - period)
                amount = thresholds[node // 2 - 1]
                age = 0 if node % 2 else age + 1
                own[period], rival[period] = own[best], rival[best] + 1
                best = 0
                for last in range(period + 1):
                    if age == 0 or age > ratio * (period - last):
                        own[last] += age * amount if age else 1.0
                        rival[last] += (period - last) * amount
                    if own[last] - ratio * rival[last] > own[best] - ratio * rival[best]:
                        best = last
            if own[best] / rival[best] <= ratio:
                break
            ratio = own[best] / rival[best]
    return ratio


def proved_ratio(tree: ThresholdTree) -> Fraction:
    """The supremum over all demand, by trying every corner of every box in rational arithmetic."""
    worst = Fraction(1)
    for later in product("01", repeat=tree.periods - 1):
        plan = "1" + "".join(later)
        starts = [period for period, sets_up in enumerate(plan) if sets_up == "1"]
        limits = [tree.limits[plan[:period]] for period in range(1, tree.periods)]
        choices = [(limit,) if sets_up == "1" else (0, limit) for limit, sets_up in zip(limits, later, strict=True)]
        for corner in product([1], *choices):
            worst = max(worst, Fraction(plan_cost(starts, corner)) / prefix_optima(corner)[0][-1])
    return worst
