"""The best rival plan within one region, by branch and bound on its setups.

A rival is any plan that the rule is compared with. For a trial ratio r, the adversary gains the rule's holding
cost less r times the rival's cost. That is linear in the demand once the rival's setups are fixed.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.worst_case.exact.simplex import TOLERANCE, maximise

GAIN = 1e-10


@compiled
def improve_rivals(
    table: np.ndarray,
    labels: np.ndarray,
    ages: np.ndarray,
    charged: np.ndarray,
    ratio: float,
    after: np.ndarray,
    best: np.ndarray,
    setups: np.ndarray,
    allowance: int,
) -> bool:
    """Raise `best[w]` to the greatest gain for a rival whose lot is w periods old in the region's first period.

    Where it rises, `setups[w]` gets the rival's setups as bits. `after` is the gain beyond the region, by the age of
    the rival's lot in its last period, and the rival pays for holding only the `charged` demands. False means that
    more than `allowance` programmes were needed.

    The best gains from a setup in each period on are found first, from the back. They bound the longer problems
    (Russian doll search).
    """
    size = len(ages)
    work, names = table.copy(), labels.copy()
    tail = np.empty(size)
    # An older lot only costs the rival more, so the gains up to its first setup bound those of the next age.
    ceiling = np.full(size + 1, np.inf)
    objective = np.empty(size)
    chosen, cursor = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    for task in range(size - 1 + len(best)):
        origin = size - 1 - task
        whole = origin <= 0
        record = best[-origin] if whole else -np.inf
        if record == np.inf:
            continue
        # A fresh table keeps rounding errors from piling up.
        for i in range(table.shape[0]):
            for j in range(table.shape[1]):
                work[i, j] = table[i, j]
        for i in range(len(labels)):
            names[i] = labels[i]
        for i in range(size):
            objective[i] = 0.0
        depth = 0
        chosen[0], cursor[0] = origin, max(origin, 0)
        while depth >= 0:
            last, end = chosen[depth], cursor[depth] + 1
            if end > size:
                depth -= 1
                continue
            cursor[depth] = end
            beyond = (tail[end] if end < size else after[size - 1 - last]) - ratio * depth
            outermost = whole and depth == 0
            if outermost and ceiling[end] + beyond <= record + GAIN:
                continue
            for i in range(max(last, 0), size):
                objective[i] = ages[i] - ratio * charged[i] * (i - last) if i < end else 0.0
            gain = maximise(work, names, objective, TOLERANCE, True)
            allowance -= 1
            if allowance < 0:
                return False
            if outermost:
                ceiling[end] = gain
            if gain + beyond <= record + GAIN:
                continue
            if end < size:
                depth += 1
                chosen[depth] = cursor[depth] = end
                continue
            record = gain + beyond
            if whole:
                best[-origin], setups[-origin] = record, 0
                for level in range(1, depth + 1):
                    setups[-origin] += 1 << chosen[level]
        if not whole:
            tail[origin] = record - ratio
    return True
