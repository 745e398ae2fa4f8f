"""Optimal policies for whole demands (section 6.1.1)."""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.stocked_item import Item


class Policy(NamedTuple):
    """Order at or below `low`; the position never exceeds `high`. That is (s, S), or (R, R + Q)."""

    low: int
    high: int
    cost: float


def for_quantity(item: Item, quantity: int) -> Policy:
    """The best reorder point for a given quantity: its positions are the cheapest ones."""
    step = math.gcd(item.unit, quantity)
    count, centre = quantity // step, item.cheapest_position // step
    positions = step * np.arange(centre - count, centre + count + 2)
    rates = item.cost_rates(positions)
    # Sliding the window up pays for as long as the position gained is cheaper than the one lost.
    first = int((rates[count:] < rates[:-count]).sum())
    cost = item.setup * item.demand_rate / quantity + float(rates[first : first + count].mean())
    low = int(positions[first]) - step
    return Policy(low, low + quantity, cost)


def rough_policy(item: Item) -> Policy:
    """Double the economic order quantity while that pays. The cost is that of the (R, Q) policy."""
    best = for_quantity(item, item.eoq)
    while item.setup and (longer := for_quantity(item, 2 * (best.high - best.low))).cost < best.cost:
        best = longer
    return best


def cheapest_window(item: Item, fixed: float, step: int) -> Policy:
    """Minimise (fixed + the cost rates of n positions `step` apart) / n, taking the cheapest first as in (6.6)."""
    first, last = item.reach(rough_policy(item).cost)
    positions = step * np.arange(first // step, last // step + 2)
    rates = item.cost_rates(positions)
    ranked = np.argsort(rates, kind="stable")
    count = int(((fixed + rates[ranked].cumsum()) / np.arange(1, len(rates) + 1)).argmin()) + 1
    start = int(ranked[:count].min())
    low = int(positions[start]) - step
    return Policy(low, low + count * step, (fixed + float(rates[start : start + count].sum())) / count)


def best_rq(item: Item) -> Policy:
    """Federgruen and Zheng (1992). Where all demands share a divisor, so do R and Q."""
    return cheapest_window(item, item.setup * item.demand_rate / item.unit, item.unit)


def ss_bound(item: Item) -> float:
    """A cycle passes through each position at most once, so no (s, S) policy beats the best choice of positions."""
    return cheapest_window(item, item.setup * item.move_rate, 1).cost


class SsCosts:
    """Prices the (s, S) policies between two positions by (6.9)."""

    def __init__(self, item: Item, first: int, last: int) -> None:
        self.last = last
        self._rates = item.cost_rates(np.arange(last, first - 3, -1))
        self._visits = item.visits(len(self._rates))
        self._cycles = self._visits.cumsum()
        self._fixed = item.setup * item.move_rate

    def rate(self, position: int) -> float:
        return self._rates[self.last - position]

    def cost(self, low: int, high: int) -> float:
        rates = self._rates[self.last - high : self.last - low]
        return (self._fixed + self._visits[: high - low].dot(rates)) / self._cycles[high - low - 1]

    def first_low(self, high: int) -> int:
        """The best s for S = `high`, the cheapest position: the first at which waiting costs more than the average."""
        rates = self._rates[self.last - high :]
        costs = (self._fixed + (self._visits[: len(rates)] * rates).cumsum()) / self._cycles[: len(rates)]
        stops = np.append(costs[:-2] <= rates[1:-1], True)
        return high - 1 - int(stops.argmax())


def best_ss(item: Item, run: Run) -> tuple[Policy, str | None]:
    """Zheng and Federgruen (1991). Also returns why it stopped early, if it did."""
    first, last = item.reach(rough_policy(item).cost)
    costs, high = SsCosts(item, first, last), item.cheapest_position
    low = costs.first_low(high)
    best = costs.cost(low, high)
    for trial in range(high + 1, last + 1):
        if costs.rate(trial) > best:
            break
        if not trial % 64 and (reason := run.expired()):
            return Policy(low, high, float(best)), reason
        if (cost := costs.cost(low, trial)) < best:
            high, best = trial, cost
            while low + 1 < high and best <= costs.rate(low + 1):
                low += 1
                best = costs.cost(low, high)
    return Policy(low, high, float(best)), None


def ss_occupancy(item: Item, low: int, high: int) -> tuple[np.ndarray, np.ndarray, float]:
    visits = item.visits(high - low)
    return np.arange(high, low, -1), visits / visits.sum(), item.move_rate / float(visits.sum())
