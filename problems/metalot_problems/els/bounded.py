"""The optimum under a limit on the stock, by the recursion of section 6.3.

A lot either fills the room, or runs out just before the next lot (Lemma 6.4). A lot's cost is linear in the stock
it starts from and in the stock it ends with, so the two are chosen apart, and a period costs one pass over the
periods that its room can cover. That is O(T²) at worst.
"""

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.els.net import NetItem

# Rows of the table of reals: the least cost of entering a period without stock, and for each period that filled
# the room, the cost and the stock so far of the best plan that has made nothing since.
_EMPTY_COST, _FULL_COST, _FULL_STOCK = range(3)
# Rows of the table of periods: the lot that led to an empty stock, the filling period before that lot, and the
# filling period before a filling period. _NONE stands for no lot, or for starting without stock.
_EMPTY_LOT, _EMPTY_AFTER, _FULL_AFTER = range(3)
_NONE = -1
# Steps between two looks at the clock, about 10 ms.
_STEPS = 3_000_000


def steps_needed(item: NetItem) -> int:
    """The periods that each period's room can cover, summed."""
    assert item.room is not None
    demanded = np.cumsum(item.demand)
    return int((np.searchsorted(demanded, demanded + item.room, "right") - np.arange(item.periods)).sum())


def best_bounded_plan(item: NetItem, run: Run) -> np.ndarray | None:
    """The optimal production, or None if the run expires first."""
    assert item.room is not None
    reals = np.full((3, item.periods + 1), np.inf)
    reals[_EMPTY_COST, 0] = 0.0
    links = np.full((3, item.periods + 1), _NONE)
    data = (item.demand, item.setup, item.unit, item.holding, item.room, item.dust)
    period, oldest = _advance(*data, reals, links, 0, 0)
    while period < item.periods:
        if run.expired():
            return None
        period, oldest = _advance(*data, reals, links, period, oldest)
    filled = oldest + int(reals[_FULL_COST, oldest:].argmin())
    ends_with_stock = reals[_FULL_COST, filled] < reals[_EMPTY_COST, -1] and reals[_FULL_STOCK, filled] > item.dust
    return _trace(item.demand, item.room, item.dust, links, filled if ends_with_stock else _NONE)


@compiled
def _advance(
    demand: np.ndarray,
    setup: np.ndarray,
    unit: np.ndarray,
    holding: np.ndarray,
    room: np.ndarray,
    dust: float,
    reals: np.ndarray,
    links: np.ndarray,
    now: int,
    oldest: int,
) -> tuple[int, int]:
    """Work on from period `now` for a while. `oldest` is the first filling period whose stock still lasts."""
    empty, cost, stock = reals[_EMPTY_COST], reals[_FULL_COST], reals[_FULL_STOCK]
    steps = 0
    while now < len(demand) and steps < _STEPS:
        if demand[now] == 0 and empty[now] <= empty[now + 1]:
            empty[now + 1], links[_EMPTY_LOT, now + 1] = empty[now], _NONE
        # The best way into this period, with its stock credited at this period's unit cost.
        entry, source, filled = empty[now], _NONE, oldest
        later = held = carrying = 0.0
        for last in range(now, len(demand)):
            if last > now:
                later += demand[last]
                if later > room[now] + dust:
                    break
                carrying += holding[last - 1]
                held += carrying * demand[last]
            # Later fillings have left more stock, and a lot cannot be negative.
            while filled < now and stock[filled] <= demand[now] + later + dust:
                if cost[filled] - unit[now] * stock[filled] < entry:
                    entry, source = cost[filled] - unit[now] * stock[filled], filled
                filled += 1
            total = entry + setup[now] + unit[now] * (demand[now] + later) + held
            if total < empty[last + 1]:
                empty[last + 1] = total
                links[_EMPTY_LOT, last + 1], links[_EMPTY_AFTER, last + 1] = now, source
            steps += 1
        for t in range(filled, now):
            if cost[t] - unit[now] * stock[t] < entry:
                entry, source = cost[t] - unit[now] * stock[t], t
        stock[now] = demand[now] + room[now]
        cost[now] = entry + setup[now] + unit[now] * stock[now]
        links[_FULL_AFTER, now] = source
        for t in range(oldest, now + 1):
            stock[t] -= demand[now]
            cost[t] += holding[now] * stock[t] if stock[t] > dust else 0.0
        steps += now - oldest
        while stock[oldest] < -dust:
            oldest += 1
        now += 1
    return now, oldest


@compiled
def _trace(demand: np.ndarray, room: np.ndarray, dust: float, links: np.ndarray, filled: int) -> np.ndarray:
    """The production of the plan that ends with this filling period, or else without stock."""
    production = np.zeros(len(demand))
    end = len(demand)
    while filled != _NONE or end > 0:
        if filled != _NONE:
            lot, before = filled, links[_FULL_AFTER, filled]
            quantity = demand[lot] + room[lot]
        elif links[_EMPTY_LOT, end] == _NONE:
            end -= 1
            continue
        else:
            lot, before = links[_EMPTY_LOT, end], links[_EMPTY_AFTER, end]
            quantity = 0.0
            for t in range(lot, end):
                quantity += demand[t]
        if before != _NONE:
            left = room[before]
            for t in range(before + 1, lot):
                left -= demand[t]
            quantity = quantity - left if quantity - left > dust else 0.0
        production[lot] = quantity
        filled, end = before, lot
    return production
