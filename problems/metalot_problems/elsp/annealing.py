"""Simulated annealing on power-of-two multipliers, their offsets and the basic period.

On a busy machine nearly every change overloads some period, so a descent among feasible schedules soon sticks. Here an
overload is allowed at a fine, which rises as the temperature falls.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.balancing import copy_into
from metalot_problems.elsp.model import MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE
from metalot_problems.elsp.schedule import cost_terms, largest, price_nested


class Cooling(NamedTuple):
    """The first temperature, and the first fine for an overload of all periods by their length, with their factors
    over the whole run."""

    stages: int
    temperature: float
    cools_by: float
    fine: float
    fine_grows_by: float


@compiled
def _even_period(
    items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, excess: np.ndarray
) -> tuple[float, float]:
    """The best basic period if the loads were even, and the price of setup time in it. Fills in `excess` for it."""
    setups, slope = cost_terms(items, multipliers)
    spare, setup_time = 1.0, 0.0
    for item in range(len(multipliers)):
        spare -= items[SHARE, item]
        setup_time += items[SETUP_TIME, item] / multipliers[item]
    period = max(math.sqrt(setups / slope), setup_time / spare)
    for slot in range(len(excess)):
        excess[slot] = -1.0
    for item in range(len(multipliers)):
        for slot in range(offsets[item], len(excess), multipliers[item]):
            excess[slot] += items[SETUP_TIME, item] / period + items[SHARE, item] * multipliers[item]
    return period, (slope * period**2 - setups) / setup_time if setup_time else 0.0


@compiled
def _stage(
    items: np.ndarray,
    limits: np.ndarray,
    multipliers: np.ndarray,
    offsets: np.ndarray,
    excess: np.ndarray,
    fine: float,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Moves at one basic period. An item takes another place and perhaps multiplier, or two items trade places."""
    count, horizon = len(multipliers), len(excess)
    period, price = _even_period(items, multipliers, offsets, excess)
    rate = 1 / period

    # Closures, as numba inlines them: calls that pass arrays would take most of the time.
    def load(item: int, sign: float) -> float:
        change, size = 0.0, sign * (items[SETUP_TIME, item] * rate + items[SHARE, item] * multipliers[item])
        slot = offsets[item]
        while slot < horizon:
            change += max(excess[slot] + size, 0.0) ** 2 - max(excess[slot], 0.0) ** 2
            excess[slot] += size
            slot += multipliers[item]
        return change

    def shift(item: int, multiplier: int, offset: int) -> float:
        overload = load(item, -1.0)
        multipliers[item], offsets[item] = multiplier, offset & (multiplier - 1)
        return overload + load(item, 1.0)

    def varied(item: int, bits: int) -> tuple[int, float]:
        old = multipliers[item]
        if bits & 7 > 1:
            return old, 0.0
        new = min(2 * old, limits[item], horizon) if bits & 7 else max(old // 2, 1)
        setups = (items[SETUP, item] + price * items[SETUP_TIME, item]) * rate
        return new, (new - old) * (items[SLOPE, item] * period - setups / (new * old))

    for _ in range(4 * count):
        bits = int(rng.random() * 2**52)
        one, other = ((bits & 8191) * count) >> 13, ((bits >> 13 & 8191) * count) >> 13
        kept, other_kept = (multipliers[one], offsets[one]), (multipliers[other], offsets[other])
        (multiplier, change), anywhere = varied(one, bits >> 26), bits >> 34
        trades = one != other and bits >> 32 & 3 > 0
        if trades:
            other_multiplier, other_change = varied(other, bits >> 29)
            change += other_change + fine * shift(one, multiplier, other_kept[1] + other_kept[0] * anywhere)
            change += fine * shift(other, other_multiplier, kept[1] + kept[0] * (anywhere >> 8))
        else:
            change += fine * shift(one, multiplier, anywhere)
        if change > 0 and (change > 12 * temperature or rng.random() > math.exp(-change / temperature)):
            shift(one, kept[0], kept[1])
            if trades:
                shift(other, other_kept[0], other_kept[1])


@compiled
def anneal(
    items: np.ndarray,
    limits: np.ndarray,
    best_multipliers: np.ndarray,
    best_offsets: np.ndarray,
    cooling: Cooling,
    rng: np.random.Generator,
) -> None:
    """Overwrite the multipliers and offsets with the cheapest met on the way, or with the last if none is feasible."""
    multipliers, offsets, least = best_multipliers.copy(), best_offsets.copy(), math.inf
    excess = np.empty(min(2 * largest(multipliers), MOST_MULTIPLIER))
    for stage in range(cooling.stages):
        progress = stage / cooling.stages
        fine = cooling.fine * cooling.fine_grows_by**progress / len(excess)
        temperature = cooling.temperature * cooling.cools_by**progress
        _stage(items, limits, multipliers, offsets, excess, fine, temperature, rng)
        cost = price_nested(items, multipliers, offsets)[0]
        if cost <= least:
            least = cost
            copy_into(best_multipliers, multipliers)
            copy_into(best_offsets, offsets)
