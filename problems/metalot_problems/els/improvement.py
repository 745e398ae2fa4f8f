"""A local search on the setups that prices only a few lots at once."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.els.decoder import PRODUCTION, STOCK, price, price_stretch, workspace

# Consecutive lots that the local search improves together.
_LOTS_AT_ONCE = 6
_MOVES = 7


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
    entering = plan[STOCK, start - 1] if start else 0.0
    leaving = plan[STOCK, stop - 1] if stop < len(setups) else 0.0
    best = price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
    _keep_used(setups, plan, start, stop)
    spent, idle, t = 2, 0, start
    while idle < stop - start and spent < allowed:
        idle += 1
        for move in range(_MOVES if setups[t] else 1):
            one, other = _also_toggled(setups, t, move, start, stop)
            if move and (not start <= one < stop or setups[one] or spent >= allowed):
                continue
            _toggle(setups, t, one, other)
            cost = price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
            spent += 1
            if cost < best - 1e-12 * abs(best):
                best, idle = cost, 0
                _keep_used(setups, plan, start, stop)
                break
            _toggle(setups, t, one, other)
        t = t + 1 if t + 1 < stop else start
    price_stretch(data, dust, setups, plan, queue, start, stop, entering, leaving)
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
