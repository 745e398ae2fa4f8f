"""The Wagner-Whitin optimum in O(T log T), by the convex hull of Wagelmans, Van Hoesel and Kolen (1992)."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems._shared.wide import add, multiply, subtract

# The columns of a hull point. Each is a wide number and takes two.
_DEMAND, _COST, _SLOPE = 0, 2, 4


@compiled
def wagner_whitin(
    demand: np.ndarray, setup: np.ndarray, unit: np.ndarray, holding: np.ndarray
) -> tuple[float, np.ndarray]:
    """The least cost of meeting `demand` from no stock to no stock, and the production by period that has it.

    All four are float arrays by period, and `holding` is charged on the stock at the end of a period. Unit costs may
    be negative. An infinite setup forbids its period; if that leaves no plan, the cost is infinite.
    """
    periods = len(demand)
    lot_end = lot_ends(demand, setup, unit, holding)
    production = np.zeros(periods)
    cost = (0.0, 0.0)
    start = 0
    while start < periods:
        end = lot_end[start]
        if end < 0:
            if demand[start] > 0:
                return np.inf, production
            start += 1
            continue
        quantity, held = 0.0, 0.0
        for t in range(end - 1, start - 1, -1):
            held += holding[t] * quantity
            quantity += demand[t]
        production[start] = quantity
        cost = add(cost, (setup[start] + unit[start] * quantity + held, 0.0))
        start = end
    return cost[0], production


@compiled
def lot_ends(demand: np.ndarray, setup: np.ndarray, unit: np.ndarray, holding: np.ndarray) -> np.ndarray:
    """For each period entered without stock, the period after its best lot, or -1 if it should make nothing.

    Going backwards, each period is a point (demand still to come, least cost of it). With holding costs moved into
    the unit costs, the best end of a lot is where a line with the unit cost as its slope touches their lower hull.
    """
    periods = len(demand)
    lot_end = np.full(periods, -1)
    hull = np.empty((periods + 1, 6))
    period_of = np.empty(periods + 1, np.int64)
    top = 0
    period_of[0] = periods
    for column in range(6):
        hull[0, column] = 0.0
    to_come = to_hold = (0.0, 0.0)
    for t in range(periods - 1, -1, -1):
        to_come = add(to_come, (demand[t], 0.0))
        to_hold = add(to_hold, (holding[t], 0.0))
        if setup[t] == np.inf:
            continue
        price = add(to_hold, (unit[t], 0.0))
        best = _touching(hull, top, price)
        quantity = subtract(to_come, (hull[best, _DEMAND], hull[best, _DEMAND + 1]))
        if quantity[0] <= 0:
            continue
        cost = add(add((hull[best, _COST], hull[best, _COST + 1]), (setup[t], 0.0)), multiply(price, quantity))
        end = period_of[best]
        if subtract(to_come, (hull[top, _DEMAND], hull[top, _DEMAND + 1]))[0] <= 0:
            # No demand lies between this period and the top point, so only the cheaper of the two counts.
            if cost >= (hull[top, _COST], hull[top, _COST + 1]):
                continue
            top -= 1
        lot_end[t] = end
        while True:
            width = subtract(to_come, (hull[top, _DEMAND], hull[top, _DEMAND + 1]))
            rise = subtract(cost, (hull[top, _COST], hull[top, _COST + 1]))
            slope = add(price, (subtract(rise, multiply(price, width))[0] / width[0], 0.0))
            if top == 0 or slope > (hull[top, _SLOPE], hull[top, _SLOPE + 1]):
                break
            top -= 1
        top += 1
        period_of[top] = t
        hull[top, _DEMAND], hull[top, _DEMAND + 1] = to_come
        hull[top, _COST], hull[top, _COST + 1] = cost
        hull[top, _SLOPE], hull[top, _SLOPE + 1] = slope
    return lot_end


@compiled
def _touching(hull: np.ndarray, top: int, price: tuple[float, float]) -> int:
    """The last point reached by an edge no steeper than `price`. Lots are mostly short, so it looks from the top."""
    low, high, step = top, top, 1
    while low > 0 and (hull[low, _SLOPE], hull[low, _SLOPE + 1]) > price:
        high = low - 1
        low = max(low - step, 0)
        step *= 2
    while low < high:
        middle = (low + high + 1) // 2
        if (hull[middle, _SLOPE], hull[middle, _SLOPE + 1]) > price:
            high = middle - 1
        else:
            low = middle
    return low
