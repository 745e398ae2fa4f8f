"""The cheapest lots for given setups, by a linear programme over the stock carried into each setup."""

import numpy as np

from metalot.plugin import LinearModel, Run
from metalot_problems.clsp.model import DUST, Shop


def cheapest_lots(shop: Shop, setups: np.ndarray) -> np.ndarray:
    """Lots with the least overtime and then the least holding. An item's first demand opens a setup if it must."""
    count, periods = setups.shape
    setups, first = setups > 0, (shop.demand > 0).argmax(axis=1)
    uncovered = shop.demand.any(axis=1) & (setups.cumsum(axis=1)[np.arange(count), first] == 0)
    setups[uncovered, first[uncovered]] = True
    lots = np.zeros(setups.shape)
    item, period = np.nonzero(setups)
    if not len(item):
        return lots
    # Without carried stock a lot is the demand up to the item's next setup. No demand precedes an item's first.
    own = np.add.reduceat(shop.demand.ravel(), item * periods + period)
    lots[item, period] = own
    later = np.flatnonzero(item[1:] == item[:-1]) + 1
    if not len(later) or not shop.overtime(lots).any():
        return lots
    model = LinearModel()
    room = shop.capacity - shop.setup_time @ setups - shop.unit_time @ lots
    capacity = model.rows(upper=room)
    model.add(capacity, model.variables(np.full(periods, shop.overtime_price())), -1)
    carried = model.variables(shop.holding[item[later]] * (period[later] - period[later - 1]))
    not_negative = model.rows(lower=-own)
    for lot, sign in ((later - 1, 1), (later, -1)):
        model.add(capacity[period[lot]], carried, sign * shop.unit_time[item[lot]])
        model.add(not_negative[lot], carried, sign)
    # A run of its own: this takes milliseconds, and a plan must be decoded even after the time is up.
    values = model.solve(Run(), primal_feasibility_tolerance=DUST, presolve="off").values
    if values is None:
        return lots
    carry = np.zeros(len(own) + 1)
    carry[later] = np.maximum(values[carried], 0)
    made = own + np.diff(carry)
    lots[item, period] = np.where(made > 1e-11 * (own + carry[1:]), made, 0)
    return lots
