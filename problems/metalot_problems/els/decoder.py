"""The cheapest lots for given setups, in linear time, and a local search that prices only a few lots at once."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.els.net import DUST, NetItem

# The rows of the data. _DEMANDED is the demand so far, and _CEILING the most that can have been made so far.
_DEMAND, _SETUP, _UNIT, _HOLDING, _PRICE, _DEMANDED, _CEILING = range(7)
# The rows of the plan.
PRODUCTION, _STOCK = range(2)
# Consecutive lots that the local search improves together.
_LOTS_AT_ONCE = 6
_MOVES = 7


def packed(item: NetItem) -> np.ndarray:
    demanded = np.cumsum(item.demand)
    ceiling = demanded + (np.inf if item.room is None else item.room)
    return np.array([item.demand, item.setup, item.unit, item.holding, item.price, demanded, ceiling])


@compiled
def workspace(periods: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((2, periods)), np.empty(periods, np.int64)


@compiled
def price(data: np.ndarray, dust: float, setups: np.ndarray, plan: np.ndarray, queue: np.ndarray) -> float:
    """Fill in the plan and return its cost. An idle setup is free, and one is added wherever demand would go unmet."""
    return _price_stretch(data, dust, setups, plan, queue, 0, len(setups), 0.0, 0.0)


@compiled
def price_all(data: np.ndarray, dust: float, population: np.ndarray) -> np.ndarray:
    plan, queue = workspace(population.shape[1])
    costs = np.empty(len(population))
    for row in range(len(population)):
        costs[row] = price(data, dust, population[row], plan, queue)
    return costs


@compiled
def _price_stretch(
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
    cost, stock = 0.0, entering
    for t in range(start, stop):
        stock += plan[PRODUCTION, t] - data[_DEMAND, t]
        plan[_STOCK, t] = stock if stock > DUST * data[_DEMANDED, t] else 0.0
        cost += data[_HOLDING, t] * plan[_STOCK, t]
        if plan[PRODUCTION, t] > 0:
            cost += data[_SETUP, t] + data[_UNIT, t] * plan[PRODUCTION, t]
    return cost


@compiled
def descend(
    data: np.ndarray, dust: float, setups: np.ndarray, first: int, most_evaluations: int, most_steps: int
) -> tuple[float, int]:
    """Improve the setups in place, in overlapping stretches from period `first` round to it again.

    Returns the cost and the number of pricings. A stretch keeps the stocks at both its ends, so the rest stays valid.
    """
    periods = len(setups)
    plan, queue = workspace(periods)
    cost = price(data, dust, setups, plan, queue)
    if most_evaluations < 5:
        return cost, 1
    _keep_used(setups, plan, 0, periods)
    spent, steps = 2, 0
    start, wrapped = first, False
    while not (wrapped and start > first) and steps < most_steps and spent + 2 < most_evaluations:
        stop = _after_lots(setups, start, _LOTS_AT_ONCE)
        allowed = min(most_evaluations - spent, 3 + (most_steps - steps) // (stop - start))
        used = _improve_stretch(data, dust, setups, plan, queue, start, stop, allowed)
        spent, steps = spent + used, steps + used * (stop - start)
        if stop < periods:
            start = _after_lots(setups, start, _LOTS_AT_ONCE // 2)
        elif wrapped or first == 0:
            break
        else:
            start, wrapped = 0, True
    return price(data, dust, setups, plan, queue), spent


@compiled
def _improve_stretch(
    data: np.ndarray,
    dust: float,
    setups: np.ndarray,
    plan: np.ndarray,
    queue: np.ndarray,
    start: int,
    stop: int,
    allowed: int,
) -> int:
    """Try the moves on each period in turn, until none helps. Returns the pricings made."""
    entering = plan[_STOCK, start - 1] if start else 0.0
    leaving = plan[_STOCK, stop - 1] if stop < len(setups) else 0.0
    best = _price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
    _keep_used(setups, plan, start, stop)
    spent, idle, t = 2, 0, start
    while idle < stop - start and spent < allowed:
        idle += 1
        for move in range(_MOVES if setups[t] else 1):
            one, other = _also_toggled(setups, t, move, start, stop)
            if move and (not start <= one < stop or setups[one] or spent >= allowed):
                continue
            _toggle(setups, t, one, other)
            cost = _price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
            spent += 1
            if cost < best - 1e-12 * abs(best):
                best, idle = cost, 0
                _keep_used(setups, plan, start, stop)
                break
            _toggle(setups, t, one, other)
        t = t + 1 if t + 1 < stop else start
    _price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
    _keep_used(setups, plan, start, stop)
    return spent


@compiled
def _also_toggled(setups: np.ndarray, t: int, move: int, start: int, stop: int) -> tuple[int, int]:
    """What changes with period `t`, or -1. Its setup goes, shifts, merges with the next one, or becomes two."""
    if move == 0:
        return -1, -1
    if move <= 4:
        return t + (-1, 1, -2, 2)[move - 1], -1
    before, after = t - 1, t + 1
    while after < stop and not setups[after]:
        after += 1
    if move == 5:
        return ((t + after) // 2, after) if after < stop else (t, -1)
    while before > start and not setups[before]:
        before -= 1
    third = (after - before + 1) // 3
    return (before + third, after - third) if before + third < t < after - third else (t, -1)


@compiled
def _toggle(setups: np.ndarray, first: int, second: int, third: int) -> None:
    for period in (first, second, third):
        if period >= 0:
            setups[period] ^= 1


@compiled
def _keep_used(setups: np.ndarray, plan: np.ndarray, start: int, stop: int) -> None:
    for t in range(start, stop):
        setups[t] = plan[PRODUCTION, t] > 0


@compiled
def _after_lots(setups: np.ndarray, start: int, lots: int) -> int:
    for t in range(start + 1, len(setups)):
        lots -= 1 if setups[t] else 0
        if lots == 0:
            return t
    return len(setups)
