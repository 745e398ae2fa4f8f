"""The cheapest lots for given setups, by a linear programme over the stock carried into each setup."""

import numpy as np

from metalot.plugin import LinearModel, Run
from metalot_problems.clsp.model import SOLVER_SCALE, Shop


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
    lots[item, period] = np.add.reduceat(shop.demand.ravel(), item * periods + period)
    later = np.flatnonzero(item[1:] == item[:-1]) + 1
    if not len(later) or not shop.overtime(lots).any():
        return lots
    shifted = _shifted(shop, lots, item, period, later, overtime=True)
    if shop.overtime(shifted).any() and _overtime_may_pay(shop):
        return min(shifted, _shifted(shop, lots, item, period, later, False), key=lambda it: shop.overtime(it).sum())
    return shifted


def _overtime_may_pay(shop: Shop) -> bool:
    """Whether an item is so dear to hold, for the time that it frees, that the price of overtime might be lower."""
    dear = len(shop.capacity) * shop.holding > shop.overtime_price() * shop.unit_time / 10
    return bool((dear & (shop.unit_time > 0)).any())


def _shifted(
    shop: Shop, lots: np.ndarray, item: np.ndarray, period: np.ndarray, later: np.ndarray, overtime: bool
) -> np.ndarray:
    """The lots with stock carried into the `later` setups, which index `item` and `period`; unchanged if none fits."""
    model, scales, own = LinearModel(), shop.row_scales(), lots[item, period]
    setting_up = np.bincount(period, shop.setup_time[item], len(scales))
    capacity = model.rows(upper=scales * (shop.capacity - setting_up - shop.unit_time @ lots))
    if overtime:
        model.add(capacity, model.variables(shop.overtime_price() * SOLVER_SCALE / scales), -1)
    carried = model.variables(shop.holding[item[later]] * (period[later] - period[later - 1]))
    not_negative = model.rows(lower=-SOLVER_SCALE * own)
    for lot, sign in ((later - 1, 1), (later, -1)):
        time = shop.unit_time[item[lot]] * scales[period[lot]] / SOLVER_SCALE
        model.add(capacity[period[lot]], carried, sign * time)
        model.add(not_negative[lot], carried, sign)
    # A run of its own: this takes milliseconds, and a plan must be decoded even after the time is up.
    values = model.solve(Run(), primal_feasibility_tolerance=1e-10, presolve="off").values
    if values is None:
        return lots
    carry, shifted = np.zeros(len(own) + 1), np.zeros(lots.shape)
    carry[later] = np.maximum(values[carried], 0) / SOLVER_SCALE
    made = own + np.diff(carry)
    shifted[item, period] = np.where(made > 1e-13 * (own + carry[1:]), made, 0)
    return shifted
