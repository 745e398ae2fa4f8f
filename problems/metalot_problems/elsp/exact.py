"""The cheapest schedule with power-of-two multipliers, with proof."""

import numpy as np

from metalot.plugin import Outcome, Run
from metalot_problems.elsp.bounds import Relaxation, capacity_bound
from metalot_problems.elsp.branching import branch
from metalot_problems.elsp.enumeration import cycle_ranges, shortest_basic_period
from metalot_problems.elsp.model import MOST_MULTIPLIER, SETUP_TIME, SHARE
from metalot_problems.elsp.schedule import as_solution, price


def solve_exactly(items: np.ndarray, genome: np.ndarray, run: Run) -> Outcome:
    """`genome` is a feasible schedule to beat, and is overwritten."""
    relaxed = capacity_bound(items)
    multipliers, offsets = genome.reshape(2, -1)
    start, period = price(items, multipliers, offsets)
    # Long lots first: they decide most about what fits.
    lengths = items[SETUP_TIME] + items[SHARE] * multipliers * period
    for cost in branch(items, relaxed, genome, start, np.argsort(-lengths, kind="stable"), 0):
        if stopped_by := run.expired():
            return Outcome(as_solution(items, genome), cost, stopped_by=stopped_by)
    cost = price(items, multipliers, offsets)[0]
    return Outcome(as_solution(items, genome), cost, proved=True, optimal_within=_class_proved(items, relaxed, cost))


def _class_proved(items: np.ndarray, relaxed: Relaxation, cost: float) -> str:
    """The cap on the multipliers is named only where a larger one is not ruled out."""
    shortest, longest = cycle_ranges(items, relaxed, cost)
    beyond = 2 * MOST_MULTIPLIER
    capped = (beyond * items[SHARE] <= 1) & (beyond * shortest_basic_period(items, shortest) <= longest)
    cap = f" with multipliers up to {MOST_MULTIPLIER:,}" if capped.any() else ""
    return f"power-of-two extended-basic-period schedules{cap}"
