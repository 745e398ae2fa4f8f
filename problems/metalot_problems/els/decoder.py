"""The cheapest lots for given setups."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.els.net import DUST, NetItem, fill_least_stock

# The rows of the data. _DEMANDED is the demand so far, and _CEILING the most that can have been made so far.
_DEMAND, _SETUP, _UNIT, _HOLDING, _PRICE, _DEMANDED, _CEILING = range(7)
# Two more rows, which only an item with a capacity has.
_CAPACITY, _ROOM = 7, 8
# The rows of the plan. The last two are working space under a capacity.
PRODUCTION, STOCK, _LEAST, _UNUSED = range(4)


def packed(item: NetItem) -> np.ndarray:
    demanded = np.cumsum(item.demand)
    room = np.full(item.periods, np.inf) if item.room is None else item.room
    rows = [item.demand, item.setup, item.unit, item.holding, item.price, demanded, demanded + room]
    return np.array(rows if item.capacity is None else [*rows, item.capacity, room])


def cheapest_lots(item: NetItem, setups: np.ndarray) -> np.ndarray:
    plan, queue = workspace(item.periods)
    price(packed(item), item.dust, np.ascontiguousarray(setups), plan, queue)
    return plan[PRODUCTION].copy()


@compiled
def workspace(periods: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((4, periods)), np.empty(periods, np.int64)


@compiled
def price(data: np.ndarray, dust: float, setups: np.ndarray, plan: np.ndarray, queue: np.ndarray) -> float:
    """Fill in the plan and return its cost. An idle setup is free, and one is added wherever demand would go unmet."""
    return price_stretch(data, dust, setups, plan, queue, 0, len(setups), 0.0, 0.0)


@compiled
def price_all(data: np.ndarray, dust: float, population: np.ndarray) -> np.ndarray:
    plan, queue = workspace(population.shape[1])
    costs = np.empty(len(population))
    for row in range(len(population)):
        costs[row] = price(data, dust, population[row], plan, queue)
    return costs


@compiled
def price_stretch(
    data: np.ndarray,
    dust: float,
    setups: np.ndarray,
    plan: np.ndarray,
    queue: np.ndarray,
    start: int,
    stop: int,
    entering: float,
    leaving: float,
) -> float:
    """Plan the periods from `start` to before `stop` between two given stocks, and return their cost."""
    if len(data) > _CAPACITY:
        _fill_within_capacity(data, dust, setups, plan, queue, start, stop, entering, leaving)
    else:
        _fill(data, dust, setups, plan, queue, start, stop, entering, leaving)
    cost, stock = 0.0, entering
    for t in range(start, stop):
        stock += plan[PRODUCTION, t] - data[_DEMAND, t]
        plan[STOCK, t] = stock if stock > DUST * data[_DEMANDED, t] else 0.0
        cost += data[_HOLDING, t] * plan[STOCK, t]
        if plan[PRODUCTION, t] > 0:
            cost += data[_SETUP, t] + data[_UNIT, t] * plan[PRODUCTION, t]
    return cost


@compiled
def _fill(
    data: np.ndarray,
    dust: float,
    setups: np.ndarray,
    plan: np.ndarray,
    queue: np.ndarray,
    start: int,
    stop: int,
    entering: float,
    leaving: float,
) -> None:
    """Each unit comes from the cheapest open period that has room for it, which is a sliding-window minimum."""
    front = back = 0
    spare = entering
    for t in range(start, stop):
        plan[PRODUCTION, t] = 0.0
        if setups[t]:
            while back > front and data[_PRICE, queue[back - 1]] >= data[_PRICE, t]:
                back -= 1
            queue[back] = t
            back += 1
        extra = leaving if t == stop - 1 else 0.0
        need = data[_DEMAND, t] + extra
        if spare > 0:
            need, spare = need - spare if need - spare > dust else 0.0, max(spare - need, 0.0)
        while need > 0:
            if front == back:
                queue[back] = t
                back += 1
            source = queue[front]
            lacking = data[_DEMANDED, t] + extra - data[_CEILING, source]
            if lacking <= dust or source == t:
                plan[PRODUCTION, source] += need
                break
            if need - lacking > dust:
                plan[PRODUCTION, source] += need - lacking
                need = lacking
            front += 1
    if stop == len(setups):
        # A negative price pays for units that nobody demands.
        made = data[_DEMANDED, stop - 1] + spare
        while front < back and data[_PRICE, queue[front]] < 0:
            source = queue[front]
            if data[_CEILING, source] - made > dust:
                plan[PRODUCTION, source] += data[_CEILING, source] - made
                made = data[_CEILING, source]
            front += 1


@compiled
def _fill_within_capacity(
    data: np.ndarray,
    dust: float,
    setups: np.ndarray,
    plan: np.ndarray,
    queue: np.ndarray,
    start: int,
    stop: int,
    entering: float,
    leaving: float,
) -> None:
    """The queue holds the open periods with unused capacity, the cheapest at its back.

    Demand draws on the cheapest, and what the room cannot carry forward is taken from the dearest.
    """
    fill_least_stock(data[_DEMAND], data[_CAPACITY], plan[_LEAST], start, stop, leaving)
    front = back = 0
    spare, unused = entering, 0.0
    for t in range(start, stop):
        plan[PRODUCTION, t] = 0.0
        if setups[t] or spare + unused - data[_DEMAND, t] < plan[_LEAST, t] - dust:
            place, back = back, back + 1
            while place > front and data[_PRICE, queue[place - 1]] < data[_PRICE, t]:
                queue[place], place = queue[place - 1], place - 1
            queue[place], plan[_UNUSED, t], unused = t, data[_CAPACITY, t], unused + data[_CAPACITY, t]
        need = data[_DEMAND, t] + (leaving if t == stop - 1 else 0.0)
        if spare > 0:
            need, spare = need - spare if need - spare > dust else 0.0, max(spare - need, 0.0)
        while need > 0 and front < back:
            source = queue[back - 1]
            taken = need if need <= plan[_UNUSED, source] + dust else plan[_UNUSED, source]
            plan[PRODUCTION, source] += taken
            need, unused = need - taken, unused - min(taken, plan[_UNUSED, source])
            plan[_UNUSED, source] -= taken
            back -= plan[_UNUSED, source] <= 0
        while front < back and spare + unused > data[_ROOM, t]:
            lost = min(spare + unused - data[_ROOM, t], plan[_UNUSED, queue[front]])
            plan[_UNUSED, queue[front]] -= lost
            unused -= lost
            if plan[_UNUSED, queue[front]] > 0:
                break
            front += 1
        unused = unused if front < back else 0.0
