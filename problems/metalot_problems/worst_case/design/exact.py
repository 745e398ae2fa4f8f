"""The best threshold tree, by nested bisection.

Given the thresholds above it, a node's two subtrees are independent. Raising its threshold sends more demand to
the subtree without a setup, whose best ratio can only rise, while that of the other can only fall. So at any
threshold the larger of the two ratios is reached, and no threshold gets below the smaller.
"""

import numpy as np

from metalot.plugin import Run
from metalot_problems.worst_case.design.adversary import worst_ratio

# How far each level of the tree may stay above its best ratio.
_PRECISION = 1e-8
_NARROWEST = 1e-10


def best_tree(thresholds: np.ndarray, periods: int, run: Run) -> bool:
    """Set all thresholds but the last level's, in place. False means that time ran out before the proof."""

    def settle(node: int) -> tuple[float, dict[int, float]]:
        """The best ratio below a node, and the thresholds that give it."""
        if node.bit_length() == periods - 1:
            return worst_ratio(thresholds, periods, 2 * node, 2), {}
        best: tuple[float, dict[int, float]] = np.inf, {}
        floor, low, high = 1.0, 0.0, 1.0
        while best[0] - floor > _PRECISION and high - low > _NARROWEST:
            middle = thresholds[node - 1] = (low + high) / 2
            (waiting, lower), (setting_up, upper) = settle(2 * node), settle(2 * node + 1)
            if max(waiting, setting_up) < best[0]:
                best = max(waiting, setting_up), {node: middle, **lower, **upper}
            floor = max(floor, min(waiting, setting_up))
            low, high = (low, middle) if waiting > setting_up else (middle, high)
            if run.expired():
                break
        return best

    for node, threshold in settle(1)[1].items():
        thresholds[node - 1] = threshold
    return not run.expired()
