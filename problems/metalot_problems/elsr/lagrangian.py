"""A quick lower bound. Serviceables and returns each get their own copy of the remanufacturing lots.

Prices on the copies' differences leave two classical lot-sizing problems, and subgradient steps improve them.
"""

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsr.network import (
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    SETUP_DISPOSE,
    SETUP_MAKE,
    SETUP_REMAKE,
    Network,
)
from metalot_problems.elsr.precision import rounding_share

_ROUNDS = 12
_STEPS_A_ROUND = 25
_MOST_PERIOD_STEPS = 100_000


def lagrangian_bound(network: Network, upper: float, run: Run) -> float:
    """A bound on the holding-free cost. `upper` is the whole cost of some plan, which sets the step length."""
    data = network.data[:, :-1]
    prices = np.array([data[SETUP_REMAKE] / 2, np.maximum(data[COST_MAKE] - data[COST_REMAKE], 0)])
    steps = min(_STEPS_A_ROUND, max(2, _MOST_PERIOD_STEPS // _ROUNDS // network.periods))
    best = -np.inf
    for finished in range(_ROUNDS):
        aim, pace = upper - network.constant, 0.7**finished
        best = _ascend(
            network.data, network.demand, network.returns, network.kinds == 1, prices, best, aim, pace, steps
        )
        if run.expired():
            break
    # The prices cancel between the two problems, but their rounding errors do not.
    priced = network.flow * np.abs(prices[1]).max() + data[SETUP_REMAKE].sum()
    return best - 4 * rounding_share(network.periods) * priced


@compiled
def _ascend(
    data: np.ndarray,
    demand: np.ndarray,
    returns: np.ndarray,
    joint: bool,
    best_prices: np.ndarray,
    best: float,
    aim: float,
    pace: float,
    steps: int,
) -> float:
    """The rows of the prices are for a remanufacturing setup and unit. Keeps the best ones in place."""
    periods = len(demand)
    prices, direction = best_prices.copy(), np.zeros((2, periods))
    setup, unit, lots = np.empty((2, periods)), np.empty((2, periods)), np.empty((2, periods))
    backwards, taken = returns[::-1].copy(), np.empty((2, periods))
    lot_size = 2 * max(demand.mean(), returns.mean())
    for _ in range(steps):
        for period in range(periods):
            setup[0, period], unit[0, period] = (
                data[SETUP_MAKE, period] - joint * prices[0, period],
                data[COST_MAKE, period],
            )
            setup[1, period] = data[SETUP_REMAKE, period] - prices[0, period]
            unit[1, period] = data[COST_REMAKE, period] + prices[1, period]
        value = _two_source_plan(demand, setup, unit, lots)
        # Seen backwards in time, returns are demands, and disposal is their other source.
        for period in range(periods):
            setup[0, period], unit[0, period] = data[SETUP_DISPOSE, -2 - period], data[COST_DISPOSE, -2 - period]
            setup[1, period], unit[1, period] = prices[0, -1 - period], -prices[1, -1 - period]
        if data[SETUP_DISPOSE, periods] == 0:  # keeping them to the end is free
            setup[0, 0], unit[0, 0] = 0.0, min(unit[0, 0], 0.0)
        value += _two_source_plan(backwards, setup, unit, taken)
        length = 0.0
        for period in range(periods):
            if value > best:
                best_prices[0, period], best_prices[1, period] = prices[0, period], prices[1, period]
            wanted, offered = lots[1, period], taken[1, -1 - period]
            opened = wanted + joint * lots[0, period] > 0
            direction[0, period] = 0.7 * direction[0, period] + int(offered > 0) - int(opened)
            direction[1, period] = 0.7 * direction[1, period] + (wanted - offered) / lot_size
            length += direction[0, period] ** 2 + direction[1, period] ** 2
        best = max(best, value)
        if not length > 0 or value >= aim:
            break
        step = pace * (aim - value) / length
        for period in range(periods):
            prices[0, period] = min(max(prices[0, period] + step * direction[0, period], 0), data[SETUP_REMAKE, period])
            prices[1, period] = max(
                prices[1, period] + step * direction[1, period] / lot_size, -data[COST_REMAKE, period]
            )
    return best


@compiled
def _two_source_plan(demand: np.ndarray, setup: np.ndarray, unit: np.ndarray, lots: np.ndarray) -> float:
    """Wagner-Whitin with two sources and no holding costs. Writes the lots and returns their cost."""
    periods = len(demand)
    costs, last_lot = np.full(periods + 1, np.inf), np.full(periods + 1, -1)
    costs[0] = 0.0
    for start in range(periods):
        if demand[start] == 0 and costs[start] <= costs[start + 1]:
            costs[start + 1], last_lot[start + 1] = costs[start], -1
        for source in range(2):
            lots[source, start] = 0.0
            cost, room = costs[start] + setup[source, start], np.inf
            for period in range(start, periods if cost < np.inf else start):
                saving = unit[source, start] - unit[source, period]
                room = (min(room, setup[source, period] / saving) if saving > 0 else room) - demand[period]
                if room < 0:  # a new setup on the way would be cheaper
                    break
                cost += unit[source, start] * demand[period]
                if cost < costs[period + 1]:
                    costs[period + 1], last_lot[period + 1] = cost, 2 * start + source
    end = periods
    while end:
        start = last_lot[end] // 2 if last_lot[end] >= 0 else end - 1
        for period in range(start, end):
            lots[last_lot[end] % 2, start] += demand[period]
        end = start
    return costs[periods]
