"""The optimum, by a sweep over the basic periods at which an item's best multiplier changes."""

import math

import numpy as np

from metalot.plugin import Run
from metalot_problems.jrp.heuristics import iterative
from metalot_problems.jrp.model import Family

_BETTER = 1 - 1e-10
# Rounding a multiplier this large changes its item's cost by under 1e-10, so its breakpoints need no visit.
_FINE = 50_000
_BREAKPOINTS_AT_ONCE = 50_000


def sweep(family: Family, run: Run) -> tuple[np.ndarray, str | None]:
    """The best multipliers, and why the proof was cut short if it was.

    A stretch of periods is dropped if its bound is too high, halved if it has many breakpoints, and otherwise swept.
    """
    best = iterative(family)
    longest = float(family.period(np.ones_like(best)))
    for period in np.geomspace(family.shortest_period(float(family.cost(best))), longest, 24):
        best = min(best, family.multipliers(period), key=family.cost)
    cost = float(family.cost(best))
    stretches = [(family.shortest_period(cost), longest)]
    while stretches:
        if stopped_by := run.expired():
            return best, stopped_by
        low, high = stretches.pop()
        fewest, most = family.multipliers(high), family.multipliers(low)
        if _bound(family, low, high, fewest, most) >= cost * _BETTER:
            continue
        changes = np.where(fewest < _FINE, most - fewest, 0)
        if changes.sum(dtype=float) > _BREAKPOINTS_AT_ONCE + len(changes):
            middle = math.sqrt(low * high)
            stretches += [(low, middle), (middle, high)]
            continue
        found = _best_between(family, fewest, changes)
        if family.cost(found) < cost:
            best, cost = found, float(family.cost(found))
    return best, None


def _bound(family: Family, low: float, high: float, fewest: np.ndarray, most: np.ndarray) -> float:
    """Items that keep their multiplier share a period with the joint orders. The others get their own best cost."""
    steady = fewest == most
    setups = family.major + (family.setups / fewest)[steady].sum()
    slope = (family.slopes * fewest)[steady].sum()
    period = min(max(math.sqrt(setups / slope), low), high) if slope else high
    return float(setups / period + slope * period + family.own_costs[~steady].sum())


def _best_between(family: Family, fewest: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Raise the multipliers one at a time as the period shrinks, and keep the cheapest set."""
    items = np.repeat(np.arange(len(changes)), changes)
    before = (fewest[items] + np.arange(len(items)) - (changes.cumsum() - changes)[items]).astype(float)
    products = before * (before + 1)
    order = np.argsort(products / family.own_cycles[items] ** 2, kind="stable")
    items, coarse = items[order], fewest < _FINE
    setups = family.major + (family.setups / fewest)[coarse].sum()
    setups -= np.cumsum(np.r_[0, family.setups[items] / products[order]])
    slopes = (family.slopes * fewest)[coarse].sum() + np.cumsum(np.r_[0, family.slopes[items]])
    step = np.argmin(setups * slopes)
    multipliers = fewest + np.bincount(items[:step], minlength=len(fewest))
    if not coarse.any():
        return multipliers
    return np.where(coarse, multipliers, family.multipliers(math.sqrt(setups[step] / slopes[step])))
