"""The optimum of an item, and a bound on it."""

from dataclasses import replace

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.els.bounded import best_bounded_plan, steps_needed
from metalot_problems.els.decoder import packed, price_all
from metalot_problems.els.net import NetItem

# The bounded programme does about 3e8 steps a second.
_QUICK_STEPS = 2e9
_BOUND_STEPS = 2e7


def best_plan(item: NetItem, run: Run) -> np.ndarray | None:
    """The optimal production, or None if the run expires first."""
    production = unlimited_plan(item)
    return production if _settles(item, production) else best_bounded_plan(item, run)


def unlimited_plan(item: NetItem) -> np.ndarray:
    """The best production that ends without stock, whatever the room."""
    return wagner_whitin(item.demand, item.setup, item.unit, item.holding)[1]


def is_quick(item: NetItem) -> bool:
    return item.room is None or steps_needed(item) <= _QUICK_STEPS or _settles(item, unlimited_plan(item))


def lower_bound(item: NetItem, run: Run) -> float:
    """The optimum where that takes a moment, and otherwise the optimum without the stock limit or setup costs."""
    if item.room is None or steps_needed(item) <= _BOUND_STEPS:
        production = best_plan(item, run)
        if production is not None:
            return item.cost(production)
    assert item.room is not None
    # Units beyond the demand can lower the cost by no more than the lowest price each.
    unlimited = item.cost(unlimited_plan(item)) + min(0.0, item.price.min()) * item.room[-1]
    free, always = replace(item, setup=np.zeros(item.periods)), np.ones((1, item.periods), np.uint8)
    return max(unlimited, price_all(packed(free), item.dust, always)[0] + item.constant)


def _settles(item: NetItem, unlimited: np.ndarray) -> bool:
    if item.room is None:
        return True
    ending_empty_is_best = not item.room[-1] or item.price.min() >= 0
    return bool(ending_empty_is_best and (np.cumsum(unlimited - item.demand) <= item.room + item.dust).all())
