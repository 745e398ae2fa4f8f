"""An item's plans as paths. An arc from period s to period e is a lot in s for the demand of s to e - 1."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.clsp.model import Shop

# What a setup may be in a model.
CLOSED, OPEN, FREE = range(3)


@compiled
def _shortest(shop: Shop, item: int, prices: np.ndarray, states: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Fill `table` with the priced cost of each arc, and return the least costs up to each period and from it on.

    An arc that makes nothing needs no setup. An open setup is paid anyway, so it adds nothing to its arcs.
    """
    periods = len(prices)
    least = np.zeros((2, periods + 1))
    for period in range(periods):
        least[0, period + 1] = least[1, period] = np.inf
    for start in range(periods):
        quantity = held = 0.0
        setup = shop.setup[item] + shop.setup_time[item] * prices[start]
        setup = setup if states[start] == FREE else 0.0 if states[start] == OPEN else np.inf
        for end in range(start + 1, periods + 1):
            quantity += shop.demand[item, end - 1]
            held += shop.demand[item, end - 1] * (end - 1 - start)
            cost = setup + shop.holding[item] * held + shop.unit_time[item] * prices[start] * quantity
            table[start, end] = cost if quantity > 0 else 0.0 if end == start + 1 else np.inf
            least[0, end] = min(least[0, end], least[0, start] + table[start, end])
    for start in range(periods - 1, -1, -1):
        for end in range(start + 1, periods + 1):
            least[1, start] = min(least[1, start], table[start, end] + least[1, end])
    return least


@compiled
def flip_costs(shop: Shop, prices: np.ndarray, states: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """For each free setup, how much the item's best priced plan worsens if it must differ there from `setups`."""
    count, periods = states.shape
    flips, table = np.zeros((count, periods)), np.zeros((periods, periods + 1))
    for item in range(count):
        least = _shortest(shop, item, prices, states[item], table)
        for period in range(periods):
            flips[item, period] = np.inf
        for start in range(periods):
            longer = np.inf
            for end in range(periods, start, -1):
                excess = max(least[0, start] + table[start, end] + least[1, end] - least[0, periods], 0.0)
                longer = min(longer, excess)
                idle = end == start + 1 and shop.demand[item, start] == 0
                if idle == (setups[item, start] > 0):
                    flips[item, start] = min(flips[item, start], excess)
                if end > start + 1 and setups[item, end - 1]:
                    flips[item, end - 1] = min(flips[item, end - 1], longer)
    return flips


@compiled
def useful_arcs(
    shop: Shop, prices: np.ndarray, states: np.ndarray, carries: np.ndarray, slack: np.ndarray, arcs: np.ndarray
) -> int:
    """List as (item, start, end, quantity, holding cost) the arcs on paths within an item's `slack` of its best.

    A plan that is known stays possible: `carries` is 1 at its setups, and 2 at those that stock is carried into.
    Returns the number of arcs, of which only those that fit are written.
    """
    count, periods = states.shape
    table, found = np.zeros((periods, periods + 1)), 0
    for item in range(count):
        least = _shortest(shop, item, prices, states[item], table)
        for start in range(periods):
            quantity, held, known = 0.0, 0.0, carries[item, start] > 0
            for end in range(start + 1, periods + 1):
                quantity += shop.demand[item, end - 1]
                held += shop.demand[item, end - 1] * (end - 1 - start)
                excess = least[0, start] + table[start, end] + least[1, end] - least[0, periods]
                at_setup = end == periods or carries[item, end] > 0
                if excess < np.inf and (excess <= slack[item] or quantity == 0 or (known and at_setup)):
                    if found < len(arcs):
                        arcs[found, 0], arcs[found, 1], arcs[found, 2] = item, start, end
                        arcs[found, 3], arcs[found, 4] = quantity, shop.holding[item] * held
                    found += 1
                known &= end == periods or carries[item, end] != 1
    return found
