"""The constructions of section 7.2.1. Each returns the multipliers and then the offsets in one row."""

import math

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsp.balancing import balance, halve_longest_runs, make_feasible
from metalot_problems.elsp.bounds import capacity_bound, independent, shortest_cycle
from metalot_problems.elsp.frequencies import dobson_frequencies, packed_offsets
from metalot_problems.elsp.model import BETTER, MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE, nearest_powers
from metalot_problems.elsp.packing import Packing
from metalot_problems.elsp.schedule import cost_terms, price

_TRIAL_PERIODS = 48
_CAPACITY_STEPS = 1000


def common_cycle(items: np.ndarray, run: Run) -> np.ndarray:
    """Every item once in every basic period (section 7.2.1.3)."""
    return np.repeat([1, 0], items.shape[1])


def doll_whybark(items: np.ndarray, run: Run) -> np.ndarray:
    """Section 7.2.1.5. Where the independent cycles leave too little time for setups, those are charged for it."""
    best, packing = common_cycle(items, run), Packing.empty(items.shape[1])
    least = price(items, *best.reshape(2, -1))[0]
    for charge in sorted({0.0, capacity_bound(items).price}, reverse=True):
        genome = np.concatenate([_converged_powers(items, charge), np.zeros(items.shape[1], np.int64)])
        multipliers, offsets = genome.reshape(2, -1)
        # The repair: the longest runs are halved for as long as they force a longer basic period.
        while multipliers.max() > 1 and not run.expired():
            cost = balance(items, multipliers, offsets, packing)
            if cost < least:
                least, best = cost, genome.copy()
            if 2 * math.sqrt(math.prod(cost_terms(items, multipliers))) >= least * BETTER:
                break
            halve_longest_runs(items, multipliers, offsets, 1 + len(offsets) // 100)
    return best


def _converged_powers(items: np.ndarray, charge: float) -> np.ndarray:
    """Steps 1 to 4: the best powers of two for the basic period and the best period for them, in turn."""
    cycles, charged = independent(items, charge).cycles, items.copy()
    charged[SETUP] += charge * items[SETUP_TIME]
    period = shortest_cycle(cycles)
    for _ in range(100):
        multipliers = nearest_powers(items, cycles / period)
        setups, slope = cost_terms(charged, multipliers)
        period, previous = math.sqrt(setups / slope), period
        if period in (0, previous):
            break
    return multipliers


def dobson_periods(items: np.ndarray, run: Run) -> np.ndarray:
    """Dobson's frequencies and bins as equal lots, with the longest runs halved until they fit."""
    frequencies = dobson_frequencies(items)
    multipliers, offsets = frequencies.max() // frequencies, packed_offsets(items, frequencies, frequencies.max())
    make_feasible(items, multipliers, offsets, Packing.empty(len(frequencies)))
    return np.concatenate([multipliers, offsets])


def bomberger(items: np.ndarray, run: Run) -> np.ndarray:
    """Section 7.2.1.4: one basic period holds a lot of every item. The programme runs on a grid of periods."""
    setup_time, spare = items[SETUP_TIME].sum(), 1 - items[SHARE].sum()

    def cost_of(multipliers: np.ndarray) -> float:
        (setups, slope), room = cost_terms(items, multipliers), 1 - items[SHARE] @ multipliers
        period = max(math.sqrt(setups / slope), setup_time / room) if room > 0 else math.inf
        return setups / period + slope * period

    best = np.ones(items.shape[1], np.int64)
    longest = cost_of(best) / items[SLOPE].sum()
    low, high = max(setup_time / spare, longest / MOST_MULTIPLIER), longest
    centre = math.sqrt(low * high)
    # A coarse grid, and then a fine one around its best point.
    for _ in range(2):
        for period in np.geomspace(low, high, _TRIAL_PERIODS):
            if run.expired():
                break
            multipliers = _cheapest_that_fit(items, period, spare - setup_time / period)
            if cost_of(multipliers) < cost_of(best):
                best, centre = multipliers, period
        step = (high / low) ** (2 / _TRIAL_PERIODS)
        low, high = centre / step, centre * step
    return np.concatenate([best, np.zeros_like(best)])


@compiled
def _cheapest_that_fit(items: np.ndarray, period: float, room: float) -> np.ndarray:
    """Recursion 7.20. `room` is the share of the period that is left when every multiplier is 1."""
    count = items.shape[1]
    steps = _CAPACITY_STEPS + count
    costs, choices = np.zeros(steps + 1), np.ones((count, steps + 1), np.int16)
    for item in range(count if room > 0 else 0):
        before = costs.copy()
        once = previous = items[SETUP, item] / period + items[SLOPE, item] * period
        for multiplier in range(2, MOST_MULTIPLIER + 1):
            cost = items[SETUP, item] / (multiplier * period) + items[SLOPE, item] * multiplier * period
            share = items[SHARE, item] * (multiplier - 1) / room
            if cost >= previous or share > 1:
                break
            previous, used = cost, math.ceil(share * steps)
            for left in range(used, steps + 1):
                if before[left - used] + cost - once < costs[left]:
                    costs[left], choices[item, left] = before[left - used] + cost - once, multiplier
    multipliers, left = np.ones(count, np.int64), steps
    for item in range(count - 1, -1, -1):
        multipliers[item] = choices[item, left]
        if multipliers[item] > 1:
            left -= math.ceil(items[SHARE, item] * (multipliers[item] - 1) / room * steps)
    return multipliers
