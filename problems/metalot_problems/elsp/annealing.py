"""Simulated annealing on power-of-two multipliers and their offsets.

On a busy machine nearly every change overloads some period, so a descent among feasible schedules soon sticks. Here an
overload is allowed at a fine on its square. While the fine is low the long lots settle, and as it rises the short ones
fill the gaps between them.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.balancing import copy_into
from metalot_problems.elsp.model import MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE
from metalot_problems.elsp.schedule import cost_terms, largest, price_nested

_MOST_MOVED = 5
_DRAWS = 12
_COOLING = 0.3


class Cooling(NamedTuple):
    """`fine` is for the mean squared overload, as a share of the basic period, and rises to `last_fine`.

    Setups get `slack` times the time that they need on average, since no packing is perfectly even.
    """

    stages: int
    temperature: float
    fine: float
    last_fine: float
    slack: float


@compiled
def _even_period(
    items: np.ndarray, multipliers: np.ndarray, offsets: np.ndarray, excess: np.ndarray, slack: float
) -> tuple[float, float]:
    """The best basic period for nearly even loads, and the price of setup time. Fills in `excess` for that period."""
    setups, slope = cost_terms(items, multipliers)
    spare, setup_time = 1.0, 0.0
    for item in range(len(multipliers)):
        spare -= items[SHARE, item]
        setup_time += items[SETUP_TIME, item] / multipliers[item]
    period = max(math.sqrt(setups / slope), slack * setup_time / spare)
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
    slack: float,
    fine: float,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Moves at one basic period. An item takes a random place, and a few that it meets there take their best ones."""
    count, horizon = len(multipliers), len(excess)
    period, price = _even_period(items, multipliers, offsets, excess, slack)
    rate = 1 / period
    # To undo a move: rows of (item, multiplier, offset), and the excess before it.
    moved, saved = np.empty((_MOST_MOVED, 3), np.int64), np.empty(horizon)

    # Closures, as numba inlines them: calls that pass arrays would take most of the time.
    def size(item: int, multiplier: int) -> float:
        return items[SETUP_TIME, item] * rate + items[SHARE, item] * multiplier

    def cost(item: int, multiplier: int) -> float:
        setups = (items[SETUP, item] + price * items[SETUP_TIME, item]) * rate
        return setups / multiplier + items[SLOPE, item] * period * multiplier

    def load(item: int, sign: float) -> float:
        """Put an item's lots in or take them out, and return the change in costs and fines."""
        change, amount, slot = 0.0, sign * size(item, multipliers[item]), offsets[item]
        while slot < horizon:
            change += max(excess[slot] + amount, 0.0) ** 2 - max(excess[slot], 0.0) ** 2
            excess[slot] += amount
            slot += multipliers[item]
        return fine * change + sign * cost(item, multipliers[item])

    def take_best_place(item: int) -> None:
        multiplier, most = max(multipliers[item] // 2, 1), min(2 * multipliers[item], limits[item], horizon)
        least = math.inf
        while multiplier <= most:
            amount, own = size(item, multiplier), cost(item, multiplier)
            for offset in range(multiplier if own < least else 0):
                added, slot = 0.0, offset
                while slot < horizon:
                    added += max(excess[slot] + amount, 0.0) ** 2 - max(excess[slot], 0.0) ** 2
                    slot += multiplier
                if own + fine * added < least:
                    least, multipliers[item], offsets[item] = own + fine * added, multiplier, offset
            multiplier *= 2

    for _ in range(count):
        for slot in range(horizon):
            saved[slot] = excess[slot]
        # One random number supplies all choices about the first item.
        bits = int(rng.random() * 2**52)
        first = ((bits & 65535) * count) >> 16
        moved[0, 0], moved[0, 1], moved[0, 2] = first, multipliers[first], offsets[first]
        change = load(first, -1.0)
        if bits >> 16 & 3 == 0 or multipliers[first] == 1:
            doubled = min(2 * multipliers[first], limits[first], horizon)
            multipliers[first] = doubled if bits >> 18 & 1 else max(multipliers[first] // 2, 1)
        offsets[first] = bits >> 19 & (multipliers[first] - 1)
        change += load(first, 1.0)
        wanted, found = 1 + (bits >> 29 & 255) * _MOST_MOVED // 256, 1
        for _ in range(_DRAWS):
            if found == wanted:
                break
            item = int(rng.random() * count)
            meets = (offsets[item] ^ offsets[first]) & (min(multipliers[item], multipliers[first]) - 1) == 0
            for earlier in range(found):
                meets &= moved[earlier, 0] != item
            if meets:
                moved[found, 0], moved[found, 1], moved[found, 2] = item, multipliers[item], offsets[item]
                change, found = change + load(item, -1.0), found + 1
        for place in range(1, found):
            take_best_place(moved[place, 0])
            change += load(moved[place, 0], 1.0)
        if change > 0 and (change > 12 * temperature or rng.random() > math.exp(-change / temperature)):
            for place in range(found):
                multipliers[moved[place, 0]], offsets[moved[place, 0]] = moved[place, 1], moved[place, 2]
            for slot in range(horizon):
                excess[slot] = saved[slot]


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
        fine = cooling.fine * (cooling.last_fine / cooling.fine) ** progress / len(excess)
        temperature = cooling.temperature * _COOLING**progress
        _stage(items, limits, multipliers, offsets, excess, cooling.slack, fine, temperature, rng)
        cost = price_nested(items, multipliers, offsets)[0]
        if cost <= least:
            least = cost
            copy_into(best_multipliers, multipliers)
            copy_into(best_offsets, offsets)
