"""The optimum of an item, and a bound on it."""

from dataclasses import replace

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.els.bounded import best_bounded_plan, steps_needed
from metalot_problems.els.capacitated import Found, best_capacitated_plan
from metalot_problems.els.decoder import packed, price_all
from metalot_problems.els.net import NetItem

# The bounded programme does about 3e8 steps a second.
_QUICK_STEPS = 2e9
_BOUND_STEPS = 2e7
# Under a capacity, the most periods times pieces in a pass for a bound, and in one without a time limit.
_BOUND_WORK, _MOST_WORK = 3e5, 7e7


def best_plan(item: NetItem, run: Run) -> np.ndarray | None:
    """The optimal production of an item without a capacity, or None if the run expires first."""
    production = unlimited_plan(item)
    return production if _settles(item, production) else best_bounded_plan(item, run)


def best_under_capacity(item: NetItem, run: Run, most_work: float | None = None) -> Found | None:
    production = unlimited_plan(item)
    if _settles(item, production):
        return Found(production, item.cost(production), True)
    return best_capacitated_plan(item, run, most_work or (_MOST_WORK if run.time_limit is None else np.inf))


def unlimited_plan(item: NetItem) -> np.ndarray:
    """The best production that ends without stock, whatever the room and the capacity."""
    return wagner_whitin(item.demand, item.setup, item.unit, item.holding)[1]


def is_quick(item: NetItem) -> bool:
    if item.capacity is not None:
        # The programme stops at a limit on its work, and its first pass does better than a search.
        return True
    return item.room is None or steps_needed(item) <= _QUICK_STEPS or _settles(item, unlimited_plan(item))


def lower_bound(item: NetItem, run: Run) -> float:
    """The optimum where that takes a moment, and otherwise the optimum without the limits or without setup costs."""
    if item.capacity is not None:
        if found := best_under_capacity(item, run, _BOUND_WORK):
            return found.bound
    elif item.room is None or steps_needed(item) <= _BOUND_STEPS:
        production = best_plan(item, run)
        if production is not None:
            return item.cost(production)
    # Units beyond the demand can lower the cost by no more than the lowest price each.
    surplus = 0.0 if item.room is None else item.room[-1]
    unlimited = item.cost(unlimited_plan(item)) + min(0.0, item.price.min()) * surplus
    free, always = replace(item, setup=np.zeros(item.periods)), np.ones((1, item.periods), np.uint8)
    return max(unlimited, price_all(packed(free), item.dust, always)[0] + item.constant)


def _settles(item: NetItem, unlimited: np.ndarray) -> bool:
    if item.capacity is not None and (unlimited > item.capacity + item.dust).any():
        return False
    if item.room is None:
        return True
    ending_empty_is_best = not item.room[-1] or item.price.min() >= 0
    return bool(ending_empty_is_best and (np.cumsum(unlimited - item.demand) <= item.room + item.dust).all())
