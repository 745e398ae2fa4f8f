"""The recursion of Thomas (1970), period by period, over the lots that can still turn out best."""

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.pricing.effect import Effect, best_by_formula
from metalot_problems.pricing.market import BASE, CARRIED, HIGH, IDLE, LOW, SCALE, SETUP, TOO_DEAR, UNIT, Market, margin

# Prices of linear demand between two looks at the clock, about 10 ms.
_STEPS = 1_000_000
# And in a whole bound.
_BOUND_STEPS = 30_000_000
_LEAST_STEPS = 2000
# Rows of the two work arrays. _BEST, _LAST_LOT and _LAST_START describe the best plan for the first periods.
# The others list the candidate lots: the profit of the best plan that ends with one, and where its sales start.
_BEST, _PROFIT = range(2)
_LAST_LOT, _LAST_START, _LOT, _START = range(4)


def _work_arrays(periods: int) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros((2, periods + 1)), np.zeros((4, periods + 1), np.int64)


def best_setups(market: Market, run: Run) -> tuple[np.ndarray, float]:
    """The setups and profit of the best plan. Out of time, both cover only the periods reached."""
    profits, places = _work_arrays(market.periods)
    done = candidates = 0
    while done < market.periods and not (done and run.expired()):
        done, candidates = _advance(*market, profits, places, done, candidates, _STEPS // market.effort)
    setups, end = np.zeros(done, np.uint8), done
    while end:
        if places[_LAST_LOT, end] >= 0:
            setups[places[_LAST_LOT, end]] = 1
        end = places[_LAST_START, end]
    return setups, float(profits[_BEST, done])


def profit_bound(market: Market, run: Run) -> tuple[float, int]:
    """A bound on the profit of the first periods, and their number, which is the horizon unless time runs out.

    The recursion gets a number of steps, which as a rule takes it to the end. Otherwise it starts again with a free lot
    that is as cheap as any made so far and outlasts them all. That gives away about one lot's costs, and keeps the work
    small: s steps cover at least sqrt(2 s) periods.
    """
    steps = int(
        np.clip(2 * (_BOUND_STEPS / market.effort / market.periods) ** 2, _LEAST_STEPS, _BOUND_STEPS // market.effort)
    )
    cheapest = market.data[CARRIED] + np.minimum.accumulate(market.data[UNIT] - market.data[CARRIED])
    total, first = 0.0, 0
    while first < market.periods and not (first and run.expired()):
        data = market.data[:, first : first + steps].copy()
        if first:
            data[SETUP, 0], data[UNIT, 0] = 0.0, np.clip(cheapest[first], market.data[UNIT].min(), data[UNIT, 0])
        profits, places = _work_arrays(data.shape[1])
        done, _ = _advance(market.effect, data, min(market.shelf_life, data.shape[1]), profits, places, 0, 0, steps)
        total, first = total + float(profits[_BEST, done]), first + done
    return total, first


@compiled
def _advance(
    effect: Effect,
    data: np.ndarray,
    shelf_life: int,
    profits: np.ndarray,
    places: np.ndarray,
    period: int,
    count: int,
    steps: int,
) -> tuple[int, int]:
    periods, on_curve = data.shape[1], effect.points.size > 0
    while period < periods and steps > 0:
        places[_LOT, count], profits[_PROFIT, count] = period, -np.inf
        count += 1
        steps -= count
        best, best_lot, best_start = profits[_BEST, period] + data[IDLE, period], -1, period
        leading, leading_cost = -np.inf, np.inf
        base, scale, low, high = data[BASE, period], data[SCALE, period], data[LOW, period], data[HIGH, period]
        for index in range(count):
            lot = places[_LOT, index]
            # A lot may wait for an older and cheaper one to expire before its own sales start.
            if profits[_BEST, period] - data[SETUP, lot] > profits[_PROFIT, index]:
                profits[_PROFIT, index], places[_START, index] = profits[_BEST, period] - data[SETUP, lot], period
            if on_curve:
                earned = margin(effect, data, lot, period)
            else:
                cost = data[UNIT, lot] + (data[CARRIED, period] - data[CARRIED, lot])
                price, demand = best_by_formula(effect.elasticity, base, scale, cost, low, high)
                earned = (price - cost) * demand
            profits[_PROFIT, index] += max(earned, data[IDLE, period])
            if profits[_PROFIT, index] > leading:
                leading, leading_cost = profits[_PROFIT, index], data[UNIT, lot] - data[CARRIED, lot]
                if leading > best:
                    best, best_lot, best_start = leading, lot, places[_START, index]
        period += 1
        profits[_BEST, period], places[_LAST_LOT, period], places[_LAST_START, period] = best, best_lot, best_start
        kept = 0
        for index in range(count):
            lot = places[_LOT, index]
            # The planning horizon: a lot that trails the leader, and whose units cost no less, never catches up.
            cost = data[UNIT, lot] - data[CARRIED, lot]
            trails = profits[_PROFIT, index] < leading and cost >= leading_cost and shelf_life == periods
            if lot + shelf_life > period and cost <= data[TOO_DEAR, period - 1] and not trails:
                places[_LOT, kept], places[_START, kept] = lot, places[_START, index]
                profits[_PROFIT, kept] = profits[_PROFIT, index]
                kept += 1
        count = kept
    return period, count
