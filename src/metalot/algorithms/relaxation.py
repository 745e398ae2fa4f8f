"""Relaxed constraints early in a search: the ε-level comparison of Takahama and Sakai (2006).

Ranking by violation first ignores the objective until a point is feasible, and on the thin surface of an equality a
population then sticks where it lands. Here a violation up to a level counts as none, and the level falls to 0.
The search's record always ranks strictly, so a relaxed point is never returned as feasible.
"""

import numpy as np

from metalot.scores import USELESS

# The share of a first population that counts as feasible.
_ADMITTED = 0.2
# The share of the schedule after which the constraints hold strictly.
_STRICT_FROM = 0.6
# By then the level has fallen by this factor, at a constant rate.
_FALL = 1e-6


def first_level(scores: np.ndarray) -> float:
    """The level to begin with, from a first population. It is 0 where feasible points are easy to find."""
    violations = np.sort(scores[scores[:, 0] < USELESS, 0])
    return float(violations[int(_ADMITTED * len(violations))]) if len(violations) else 0.0


def relaxed(scores: np.ndarray, first: float, fraction: float) -> np.ndarray:
    """The scores to rank by when `fraction` of the schedule is spent. Keep the true ones, as the level moves."""
    if not first or fraction >= _STRICT_FROM:
        return scores
    eased = scores.copy()
    level = first * _FALL ** (fraction / _STRICT_FROM)
    # A row without a cost has only its violation to be ranked by.
    eased[(scores[:, 0] <= level) & (scores[:, 1] < np.inf), 0] = 0.0
    return eased
