"""Choosing offsets for power-of-two multipliers, so that no basic period is overloaded."""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.model import DUST, SETUP_TIME, SHARE
from metalot_problems.elsp.packing import FOUND, Packing, begin, read_offsets, resume
from metalot_problems.elsp.schedule import cost_terms, largest, price_nested

_PASSES = 8
_BACKTRACKING_STEPS = 150
# Swaps to try in one pass, shared among the items.
_SWAPS = 200
# A smaller fall in the squared overload is a rounding error.
_GAIN = 1e-16


@compiled
def shortest_period(items: np.ndarray, multipliers: np.ndarray) -> float:
    """A bound on the basic period: setups must fit on average, and each lot beside the lots of every period."""
    spare, mean_time, base_time, base_share = 1.0, 0.0, 0.0, 0.0
    for item in range(len(multipliers)):
        spare -= items[SHARE, item]
        mean_time += items[SETUP_TIME, item] / multipliers[item]
        if multipliers[item] == 1:
            base_time += items[SETUP_TIME, item]
            base_share += items[SHARE, item]
    period = mean_time / spare
    for item in range(len(multipliers)):
        if multipliers[item] > 1:
            room = 1 + DUST - base_share - items[SHARE, item] * multipliers[item]
            period = max(period, (base_time + items[SETUP_TIME, item]) / room if room > 0 else math.inf)
    return period


@compiled
def _add(excess: np.ndarray, offset: int, multiplier: int, size: float) -> float:
    """Put a lot in its periods, and return the change in squared overload."""
    change = 0.0
    for slot in range(offset, len(excess), multiplier):
        change -= max(excess[slot], 0.0) ** 2
        excess[slot] += size
        change += max(excess[slot], 0.0) ** 2
    return change


@compiled
def _move(excess: np.ndarray, offset: int, multiplier: int, size: float) -> int:
    """Move a lot to the offset where it adds the least overload, and return that offset."""
    least, best = -_add(excess, offset, multiplier, -size) - _GAIN, offset
    for other in range(multiplier):
        added = 0.0
        for slot in range(other, len(excess), multiplier):
            added += max(excess[slot] + size, 0.0) ** 2 - max(excess[slot], 0.0) ** 2
        if added < least:
            least, best = added, other
    _add(excess, best, multiplier, size)
    return best


@compiled
def _swap(
    excess: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, sizes: np.ndarray, one: int, other: int
) -> bool:
    """Let two lots trade places, as far as their multipliers allow, if that lowers the overload."""
    traded = (offsets[one] ^ offsets[other]) & (min(multipliers[one], multipliers[other]) - 1)
    if not traded:
        return False
    for undoing in range(2):
        change = 0.0
        for item in (one, other):
            change += _add(excess, offsets[item], multipliers[item], -sizes[item])
            offsets[item] ^= traded
            change += _add(excess, offsets[item], multipliers[item], sizes[item])
        if change < -_GAIN and not undoing:
            return True
    return False


@compiled
def _relieve(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, period: float) -> bool:
    """Move and swap lots out of overloaded periods of the given length. Says whether all of them fit in the end."""
    count = len(multipliers)
    excess, sizes = np.zeros(largest(multipliers)), np.zeros(count)
    _add(excess, 0, 1, -1.0)
    for item in range(count):
        sizes[item] = items[SETUP_TIME, item] / period + items[SHARE, item] * multipliers[item]
        _add(excess, offsets[item], multipliers[item], sizes[item])
    swapping, partner = False, 0
    for _ in range(_PASSES):
        fits, changed = True, False
        for item in range(count):
            overloaded = False
            for slot in range(offsets[item], len(excess), multipliers[item]):
                overloaded |= excess[slot] > DUST
            fits &= not overloaded
            if not overloaded or multipliers[item] == 1:
                continue
            before = offsets[item]
            offsets[item] = _move(excess, before, multipliers[item], sizes[item])
            for _ in range(min(count, 1 + _SWAPS // count) if swapping and offsets[item] == before else 0):
                partner = (partner + 1) % count
                if _swap(excess, multipliers, offsets, sizes, item, partner):
                    break
            changed |= offsets[item] != before
        if fits or (swapping and not changed):
            return fits
        swapping |= not changed
    return False


@compiled
def fit(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, period: float, packing: Packing) -> bool:
    """Look for offsets that fit the period: near the present ones, and then by a short backtracking search."""
    if _relieve(items, multipliers, offsets, period):
        return True
    if len(offsets) > _BACKTRACKING_STEPS // 3:
        return False
    begin(packing, items, multipliers, len(offsets), period)
    if resume(packing, len(offsets), _BACKTRACKING_STEPS) != FOUND:
        return False
    read_offsets(packing, offsets)
    return True


@compiled
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    # Slice assignment takes numba seconds to compile.
    for index in range(len(source)):
        target[index] = source[index]


@compiled
def balance(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, packing: Packing) -> float:
    """Change the offsets so that the basic period comes closer to its ideal, and return the cost."""
    setups, slope = cost_terms(items, multipliers)
    ideal = max(math.sqrt(setups / slope), shortest_period(items, multipliers))
    if ideal == math.inf:
        return math.inf
    cost, period = price_nested(items, multipliers, offsets)
    trial = offsets.copy()
    # Aiming low evens out all the periods, and aiming just below the present length works on the fullest.
    for way in (0.0, 0.5, 0.9, 0.999):
        if period <= ideal * (1 + DUST):
            break
        fit(items, multipliers, trial, ideal + way * (min(period, 10 * ideal) - ideal), packing)
        trial_cost, trial_period = price_nested(items, multipliers, trial)
        if trial_cost < cost:
            cost, period = trial_cost, trial_period
            copy_into(offsets, trial)
    return cost


@compiled
def halve_longest_runs(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, times: int) -> None:
    """Make the item with the longest run twice as often, and repeat that."""
    for _ in range(times):
        chosen, longest = 0, 0.0
        for item in range(len(multipliers)):
            if multipliers[item] > 1 and items[SHARE, item] * multipliers[item] > longest:
                chosen, longest = item, items[SHARE, item] * multipliers[item]
        multipliers[chosen] = max(multipliers[chosen] // 2, 1)
        offsets[chosen] %= multipliers[chosen]


@compiled
def merge_periods(multipliers: np.ndarray, offsets: np.ndarray) -> None:
    """While all multipliers are even, join the basic periods in pairs. Whatever fitted still does."""
    while True:
        for multiplier in multipliers:
            if multiplier % 2:
                return
        for item in range(len(multipliers)):
            multipliers[item] //= 2
            offsets[item] //= 2


@compiled
def make_feasible(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, packing: Packing) -> float:
    """Halve the longest runs until some basic period fits, and return the cost."""
    merge_periods(multipliers, offsets)
    cost = balance(items, multipliers, offsets, packing)
    while cost == math.inf and largest(multipliers) > 1:
        halve_longest_runs(items, multipliers, offsets, 1 + len(multipliers) // 16)
        cost = balance(items, multipliers, offsets, packing)
    return cost
