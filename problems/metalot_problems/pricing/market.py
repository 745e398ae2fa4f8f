"""What a period earns from a given lot when it has a price of its own, and the plan that follows from setups."""

from typing import NamedTuple

import numpy as np

from metalot.plugin import Solution, compiled
from metalot_problems.pricing.effect import Effect, best_price
from metalot_problems.pricing.model import DynamicInstance

# The rows of `Market.data`. A unit made in period j and sold in t costs UNIT[j] + CARRIED[t] - CARRIED[j].
# IDLE is what a period earns without sales: nothing, the penalty on lost sales, or minus infinity if it must sell.
# From period t on, nothing sells from a lot j with UNIT[j] - CARRIED[j] above TOO_DEAR[t].
BASE, SCALE, LOW, HIGH, SETUP, UNIT, CARRIED, IDLE, TOO_DEAR = range(9)


class Market(NamedTuple):
    effect: Effect
    data: np.ndarray
    shelf_life: int

    @classmethod
    def of(cls, instance: DynamicInstance, periods: int | None = None) -> "Market":
        """The whole horizon, or its first periods."""
        span = slice(periods)
        base, scale, holding = instance.base_demand[span], instance.scale[span], instance.holding[span]
        low, high = instance.price_limits(span)
        high = np.where(base + scale > 0, np.maximum(low, np.minimum(high, instance.choke_prices(span))), low)
        unavoidable = instance.demand_at(high, span)
        if instance.lost_sale is None:
            idle = np.where((unavoidable > 0) | np.isinf(high), -np.inf, 0.0)
        else:
            idle = -instance.lost_sale[span] * unavoidable
        carried = np.concatenate([[0], np.cumsum(holding[:-1])])
        worth = np.where(np.isinf(idle), np.inf, high + (0 if instance.lost_sale is None else instance.lost_sale[span]))
        too_dear = np.maximum.accumulate((worth - carried)[::-1])[::-1]
        data = np.array([base, scale, low, high, instance.setup[span], instance.unit[span], carried, idle, too_dear])
        return cls(instance.effect, data, min(instance.shelf_life or len(base), len(base)))

    @property
    def periods(self) -> int:
        return self.data.shape[1]

    @property
    def effort(self) -> int:
        """About how many times longer a price takes to find than with linear demand."""
        if self.effect.elasticity:
            return 200 if self.data[BASE].any() else 4
        return 1 + self.effect.points.shape[1] // 4

    def plan(self, setups: np.ndarray) -> Solution:
        sources = np.empty(self.periods, np.int64)
        assign_lots(self.data, self.shelf_life, setups, sources, np.empty_like(sources))
        price, sales, _ = best_offers(self.effect, self.data, self.costs_from(sources))
        production = np.bincount(np.maximum(sources, 0), sales, self.periods)
        return {"price": price, "production": production, "sales": sales}

    def costs_from(self, sources: np.ndarray) -> np.ndarray:
        """A unit's cost in each period, given the period that makes it; -1 is none."""
        costs = self.data[UNIT, sources] + (self.data[CARRIED] - self.data[CARRIED, sources])
        return np.where(sources < 0, np.inf, costs)


@compiled
def margin(effect: Effect, data: np.ndarray, lot: int, period: int) -> float:
    """The most that a period earns by selling from a lot."""
    cost = data[UNIT, lot] + (data[CARRIED, period] - data[CARRIED, lot])
    price, demand = best_price(
        effect, data[BASE, period], data[SCALE, period], cost, data[LOW, period], data[HIGH, period]
    )
    return (price - cost) * demand


@compiled
def best_offers(effect: Effect, data: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Rows with each period's price, sales and earnings at these unit costs. An infinite cost means no stock."""
    offers = np.zeros((3, len(costs)))
    for period in range(len(costs)):
        high = data[HIGH, period]
        cost = costs[period] if costs[period] < np.inf else data[UNIT, period] + data[CARRIED, period]
        price, demand = best_price(effect, data[BASE, period], data[SCALE, period], cost, data[LOW, period], high)
        if costs[period] < np.inf and (price - cost) * demand > data[IDLE, period]:
            offers[0, period], offers[1, period], offers[2, period] = price, demand, (price - cost) * demand
        else:
            offers[0, period], offers[2, period] = high if high < np.inf else price, data[IDLE, period]
    return offers


@compiled
def assign_lots(data: np.ndarray, shelf_life: int, setups: np.ndarray, sources: np.ndarray, queue: np.ndarray) -> None:
    """Write each period's cheapest unexpired lot, or -1. A period that must sell and has no lot starts one."""
    first = last = 0
    for period in range(len(sources)):
        if first < last and queue[first] + shelf_life <= period:
            first += 1
        if setups[period] or (first == last and data[IDLE, period] == -np.inf):
            cost = data[UNIT, period] - data[CARRIED, period]
            while first < last and data[UNIT, queue[last - 1]] - data[CARRIED, queue[last - 1]] >= cost:
                last -= 1
            queue[last] = period
            last += 1
        sources[period] = queue[first] if first < last else -1
