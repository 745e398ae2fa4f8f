"""Pricing the capacity instead of enforcing it (equation 7.27), which leaves one Wagner-Whitin problem an item."""

from typing import NamedTuple

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.clsp.model import DUST, Shop

_MOST_STEPS = 300
_MOST_CELL_STEPS = 3_000_000
_PATIENCE = 6


class Dual(NamedTuple):
    """A bound in the shop's money, with the prices of time that give it."""

    bound: float
    prices: np.ndarray


@compiled
def priced_plans(shop: Shop, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item's least cost and its lots, when the machine's time has a price in each period."""
    count, periods = shop.demand.shape
    costs, lots = np.zeros(count), np.zeros((count, periods))
    setup, unit, holding = np.zeros(periods), np.zeros(periods), np.zeros(periods)
    for item in range(count):
        for period in range(periods):
            setup[period] = shop.setup[item] + shop.setup_time[item] * prices[period]
            unit[period] = shop.unit_time[item] * prices[period]
            holding[period] = shop.holding[item]
        costs[item], plan = wagner_whitin(shop.demand[item], setup, unit, holding)
        for period in range(periods):
            lots[item, period] = plan[period]
    return costs, lots


def dual_bound(shop: Shop, prices: np.ndarray, costs: np.ndarray) -> float:
    """The items' priced costs less the worth of the capacity. At high prices the two nearly cancel.

    So the bound gives up what rounding could add to it, and what a plan could gain from overtime within `DUST`.
    """
    return float(costs.sum() * (1 - 1e-13) - prices @ shop.capacity * (1 + DUST))


def subgradient_ascent(shop: Shop, run: Run) -> Dual:
    """The dual problem 7.28. Steps aim a margin above the best bound, and the margin shrinks when they stall."""
    prices = direction = np.zeros(len(shop.capacity))
    best, margin, idle = Dual(-np.inf, prices), 0.0, 0
    highest = shop.overtime_price()
    for _ in range(min(_MOST_STEPS, max(30, _MOST_CELL_STEPS // shop.demand.size))):
        costs, lots = priced_plans(shop, prices)
        bound = dual_bound(shop, prices, costs)
        margin = margin or 0.05 * (bound + shop.holding.sum())
        best, idle = (Dual(bound, prices), 0) if bound > best.bound else (best, idle + 1)
        if idle == _PATIENCE:
            margin, idle = margin / 2, 0
        excess = shop.setup_time @ (lots > 0) + shop.unit_time @ lots - shop.capacity
        # A period that is exactly full must not steer by its rounding error, or the step has no limit.
        excess[np.abs(excess) <= DUST * shop.capacity] = 0
        # Some of the last direction damps the zigzag between neighbouring periods.
        direction = np.where(prices > 0, excess, np.maximum(excess, 0)) + 0.6 * direction
        length = direction @ direction
        if length < 1e-20 or run.expired():
            break
        prices = np.clip(prices + (best.bound + margin - bound) / length * direction, 0, highest)
    return best
