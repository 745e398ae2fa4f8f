"""The best idle times for a sequence (Zipkin, 1991).

The intervals between lots are linear in the idle times. Whether a sequence can beat a given cost is then a
least-squares problem in variables that are not negative, and repeating that with each lower cost (Dinkelbach, 1967)
converges to the optimum.
"""

import math

import numpy as np

from metalot_problems.elsp.model import BETTER, SETUP, SETUP_TIME, SHARE, SLOPE
from metalot_problems.elsp.varying.timing import as_runs, price, successors

# The work grows with the cube of the runs, and takes about a tenth of a second here.
MOST_RUNS = 400
_MOST_ROUNDS = 50


def best_idle_times(items: np.ndarray, sequence: np.ndarray, cost: float) -> np.ndarray | None:
    """The idle times at which the sequence costs least, or None if that is not below `cost`."""
    from scipy.optimize import nnls

    places, own = np.arange(len(sequence)), items[:, sequence]
    # Row k marks the runs from k up to the item's next one. Each adds its production, its idle time and the next setup.
    between = (places - places[:, None]) % len(places) <= ((successors(sequence) - places - 1) % len(places))[:, None]
    by_idle = np.linalg.solve(np.eye(len(places)) - between * own[SHARE], between)
    unhurried = by_idle @ np.roll(own[SETUP_TIME], -1)
    frequencies, weights = np.bincount(sequence)[sequence], np.sqrt(own[SLOPE] / own[SLOPE].max())
    # The even intervals at which holding costs half as much as a schedule that costs 1.
    even = 1 / (2 * frequencies * (own[SLOPE] / frequencies**2).sum())
    best = None
    for _ in range(_MOST_ROUNDS):
        shortfall = weights * (even - unhurried / cost)
        idle = cost * nnls(weights[:, None] * by_idle, shortfall, maxiter=100 * len(places))[0]
        intervals = unhurried + by_idle @ idle
        cycle = float(intervals[sequence == 0].sum())
        found = float(own[SETUP].sum() + own[SLOPE] @ intervals**2) / cycle if cycle else math.inf
        if not found < cost * BETTER:
            break
        best, cost = idle, found
    return best


def with_best_idle_times(items: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The same sequence, timed as cheaply as can be. One that is too long for that stays as it is."""
    cost = price(items, runs)
    idle = best_idle_times(items, runs["item"], cost) if len(runs) <= MOST_RUNS and cost < math.inf else None
    return runs if idle is None else as_runs(runs["item"], idle)
