"""Local search on the multipliers. Both descents change their arguments, and return the cost and the trials made."""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.balancing import balance, copy_into, fit, make_feasible, merge_periods, shortest_period
from metalot_problems.elsp.model import BETTER
from metalot_problems.elsp.packing import Packing
from metalot_problems.elsp.schedule import cost_terms, longest_period_below, price

_PAIR_PARTNERS = 4
_MOST_OFFSETS = 8


@compiled
def period_to_beat(items: np.ndarray, multipliers: np.ndarray, cost: float) -> float:
    """The longest basic period at which the multipliers beat `cost`, or 0 if they cannot."""
    setups, slope = cost_terms(items, multipliers)
    period = longest_period_below(setups, slope, cost * BETTER)
    return period if period > 0 and period >= shortest_period(items, multipliers) else 0.0


@compiled
def descend_by_powers(
    items: np.ndarray,
    limits: np.ndarray,
    multipliers: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    budget: int,
    packing: Packing,
) -> tuple[float, int]:
    """Double or halve one multiplier, or double one and halve another, and fit the offsets."""
    count, spent = len(order), 1
    cost = make_feasible(items, multipliers, offsets, packing)
    trial, trial_offsets = multipliers.copy(), offsets.copy()
    moves = count * (2 + min(count - 1, _PAIR_PARTNERS))
    move = idle = 0
    while idle < moves and spent < budget:
        kind, rank = move // count, move % count
        move, idle = (move + 1) % moves, idle + 1
        halved = order[rank] if kind != 1 else -1
        doubled = order[(rank + kind - 1) % count] if kind else -1
        if (halved >= 0 and trial[halved] == 1) or (doubled >= 0 and 2 * trial[doubled] > limits[doubled]):
            continue
        if halved >= 0:
            trial[halved] //= 2
            trial_offsets[halved] %= trial[halved]
        if doubled >= 0:
            trial[doubled] *= 2
        spent += 1
        period = period_to_beat(items, trial, cost)
        if period > 0 and fit(items, trial, trial_offsets, period, packing):
            merge_periods(trial, trial_offsets)
            trial_cost = balance(items, trial, trial_offsets, packing)
            if trial_cost < cost:
                cost, idle = trial_cost, 0
                copy_into(multipliers, trial)
                copy_into(offsets, trial_offsets)
        copy_into(trial, multipliers)
        copy_into(trial_offsets, offsets)
    return cost, spent


@compiled
def descend_by_ones(
    items: np.ndarray, limits: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, order: np.ndarray, budget: int
) -> tuple[float, int]:
    """Give one item another offset, with the same multiplier or a nearby one."""
    cost, spent = price(items, multipliers, offsets)[0], 1
    rank = idle = 0
    while idle < len(order) and spent < budget:
        item, rank, idle = order[rank], (rank + 1) % len(order), idle + 1
        kept, kept_offset = multipliers[item], offsets[item]
        for multiplier in range(max(kept - 2, 1), min(kept + 2, limits[item]) + 1):
            multipliers[item] = multiplier
            for _ in range(min(multiplier, _MOST_OFFSETS)):
                if spent >= budget or (cost < math.inf and period_to_beat(items, multipliers, cost) == 0):
                    break
                offsets[item] = (offsets[item] + 1) % multiplier
                trial_cost, spent = price(items, multipliers, offsets)[0], spent + 1
                if trial_cost < cost * BETTER:
                    cost, kept, kept_offset, idle = trial_cost, multiplier, offsets[item], 0
        multipliers[item], offsets[item] = kept, kept_offset
    return cost, spent
