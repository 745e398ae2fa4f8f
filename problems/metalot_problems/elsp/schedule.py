"""From multipliers and offsets to the basic period, the cost and the start times.

Item i is made in the basic periods offset, offset + multiplier, ..., always at the same point of the period, so its
lots are equal and evenly spaced. Items with smaller multipliers go first. With powers of two that leaves no gaps.
"""

import math

import numpy as np

from metalot.plugin import Solution, compiled
from metalot_problems.elsp.model import DUST, MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE


@compiled
def cost_terms(items: np.ndarray, multipliers: np.ndarray) -> tuple[float, float]:
    """With a basic period W, the cost is the first term / W + the second * W."""
    setups = slope = 0.0
    for item in range(len(multipliers)):
        setups += items[SETUP, item] / multipliers[item]
        slope += items[SLOPE, item] * multipliers[item]
    return setups, slope


@compiled
def longest_period_below(setups: float, slope: float, cost: float) -> float:
    """The longest basic period at which these terms cost no more than `cost`, or 0 if there is none."""
    room = cost * cost - 4 * setups * slope
    return (cost + math.sqrt(room)) / (2 * slope) if room >= 0 else 0.0


@compiled
def are_powers_of_two(multipliers: np.ndarray) -> bool:
    stray = 0
    for multiplier in multipliers:
        stray |= multiplier & (multiplier - 1)
    return stray == 0


@compiled
def largest(multipliers: np.ndarray) -> int:
    most = 1
    for multiplier in multipliers:
        most = max(most, multiplier)
    return most


@compiled
def price_nested(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray) -> tuple[float, float]:
    """The cost and the best basic period for powers of two. Both are infinite if no period is long enough."""
    horizon = largest(multipliers)
    times, shares = np.zeros(horizon), np.zeros(horizon)
    for item in range(len(multipliers)):
        for slot in range(offsets[item], horizon, multipliers[item]):
            times[slot] += items[SETUP_TIME, item]
            shares[slot] += items[SHARE, item] * multipliers[item]
    setups, slope = cost_terms(items, multipliers)
    period = math.sqrt(setups / slope)
    for slot in range(horizon):
        if shares[slot] > 1 + DUST or (shares[slot] >= 1 and times[slot] > 0):
            return math.inf, math.inf
        if times[slot] > 0:
            period = max(period, times[slot] / (1 - shares[slot]))
    return setups / period + slope * period, period


@compiled
def line_up(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, period: float) -> np.ndarray:
    """When each lot ends within its basic period, as rows of setup time and of share of the period.

    A lot waits for every earlier one that it ever meets, which it does if their offsets agree modulo the greatest
    common divisor of their multipliers.
    """
    count = len(multipliers)
    order, ends = np.zeros(count, np.int64), np.zeros((2, count))
    for item in range(count):
        rank = item
        while rank and multipliers[order[rank - 1]] > multipliers[item]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = item
    for rank in range(count):
        item, time, share = order[rank], 0.0, 0.0
        for earlier in range(rank - 1, -1, -1):
            other = order[earlier]
            is_later = ends[0, other] + ends[1, other] * period > time + share * period
            if is_later and (offsets[item] - offsets[other]) % math.gcd(multipliers[item], multipliers[other]) == 0:
                time, share = ends[0, other], ends[1, other]
        ends[0, item] = time + items[SETUP_TIME, item]
        ends[1, item] = share + items[SHARE, item] * multipliers[item]
    return ends


@compiled
def price(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray) -> tuple[float, float]:
    """Like `price_nested`, for any multipliers: the period grows until the last lot ends within it."""
    if are_powers_of_two(multipliers):
        return price_nested(items, multipliers, offsets)
    setups, slope = cost_terms(items, multipliers)
    period = math.sqrt(setups / slope)
    while True:
        ends, needed = line_up(items, multipliers, offsets, period), period
        for item in range(len(multipliers)):
            if ends[1, item] > 1 + DUST or (ends[1, item] >= 1 and ends[0, item] > 0):
                return math.inf, math.inf
            if ends[0, item] > 0:
                needed = max(needed, ends[0, item] / (1 - ends[1, item]))
        if needed <= period:
            return setups / period + slope * period, period
        period = needed


def start_times(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, period: float) -> np.ndarray:
    """When the setup of each item's first lot begins."""
    times, shares = line_up(items, multipliers, offsets, period)
    return offsets * period + np.maximum(times - items[SETUP_TIME] + (shares - items[SHARE] * multipliers) * period, 0)


def listed_periods(multipliers: np.ndarray) -> int:
    """The basic periods after which the schedule repeats, or the first ones where those are too many to list."""
    return min(math.lcm(*multipliers.tolist()), MOST_MULTIPLIER)


def period_loads(items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, period: float) -> np.ndarray:
    loads = np.zeros(listed_periods(multipliers))
    for item, (multiplier, offset) in enumerate(zip(multipliers, offsets, strict=True)):
        loads[offset::multiplier] += items[SETUP_TIME, item] + items[SHARE, item] * multiplier * period
    return loads


def as_solution(items: np.ndarray, genome: np.ndarray) -> Solution:
    """The schedule for the multipliers and then the offsets in one row."""
    multipliers, offsets = np.ascontiguousarray(genome).reshape(2, -1)
    period = price(items, multipliers, offsets)[1]
    return {
        "basic_period": period,
        "multipliers": multipliers,
        "offsets": offsets,
        "start_times": start_times(items, multipliers, offsets, period),
        "loads": period_loads(items, multipliers, offsets, period),
    }
