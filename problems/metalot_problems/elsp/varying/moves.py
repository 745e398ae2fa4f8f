"""Random changes to a sequence. Each works in place on the first `count` runs, and returns their new number.

A change that is `local` gives the time of a run that goes to the idle time there, and takes that of a run that comes
from the nearest idle times, so that the rest of the schedule stays where it is.
"""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.model import SETUP_TIME, SHARE
from metalot_problems.elsp.varying.timing import Totals


@compiled
def copy_runs(target: np.ndarray, source: np.ndarray, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@compiled
def _remove(runs: np.ndarray, count: int, place: int, local: bool) -> int:
    runs[(place or count) - 1]["idle"] += runs[place]["idle"] + local * runs[place]["busy"]
    for later in range(place, count - 1):
        runs[later] = runs[later + 1]
    return count - 1


@compiled
def _insert(runs: np.ndarray, count: int, place: int, item: int, start: float, busy: float, local: bool) -> int:
    """A run before the one at `place`. It begins as near to `start` as the idle time there allows."""
    before = (place or count) - 1
    earlier = runs[before]
    idle = earlier["idle"]
    waits = min(max(start - earlier["start"] - earlier["busy"], 0.0), idle)
    earlier["idle"] = waits
    for later in range(count, place, -1):
        runs[later] = runs[later - 1]
    run = runs[place]
    run["item"], run["idle"], run["start"], run["busy"] = item, idle - waits, start, busy
    if local:
        _take_idle(runs, count + 1, place, busy)
    return count + 1


@compiled
def _take_idle(runs: np.ndarray, count: int, place: int, amount: float) -> float:
    """Shorten the idle times nearest to a run, and return what they gave."""
    wanted = amount
    for step in range(min(count, 40)):
        run = runs[(place + (-(step + 1) // 2 if step & 1 else step // 2)) % count]
        taken = min(run["idle"], wanted)
        run["idle"] -= taken
        wanted -= taken
        if not wanted:
            break
    return amount - wanted


@compiled
def _place_at(runs: np.ndarray, count: int, time: float) -> int:
    """How many runs are half over at that time."""
    place = 0
    while place < count and runs[place]["start"] + runs[place]["busy"] / 2 < time:
        place += 1
    return place


@compiled
def _relocate(runs: np.ndarray, count: int, place: int, other: int, local: bool) -> int:
    item, busy = runs[place]["item"], runs[place]["busy"]
    start = runs[other]["start"] + (runs[other]["busy"] if other > place else -busy)
    return _insert(runs, _remove(runs, count, place, local), other, item, start, busy, local)


@compiled
def _swap(runs: np.ndarray, count: int, place: int, other: int, local: bool) -> int:
    one, two = runs[place], runs[other]
    one["item"], two["item"] = two["item"], one["item"]
    longer = two["busy"] - one["busy"]
    if local:
        grows, shrinks = (place, other) if longer > 0 else (other, place)
        runs[shrinks]["idle"] += abs(longer)
        _take_idle(runs, count, grows, abs(longer))
    return count


@compiled
def _respace(
    items: np.ndarray, runs: np.ndarray, count: int, item: int, frequency: int, phase: float, cycle: float, local: bool
) -> int:
    """Replace all runs of an item by evenly spaced ones."""
    for place in range(count - 1, -1, -1):
        if runs[place]["item"] == item:
            count = _remove(runs, count, place, local)
    busy = items[SETUP_TIME, item] + items[SHARE, item] * cycle / frequency
    for lot in range(frequency):
        start = (lot + phase) * cycle / frequency
        count = _insert(runs, count, _place_at(runs, count, start), item, start, busy, local)
    return count


@compiled
def _change_idle(runs: np.ndarray, count: int, place: int, other: int, amount: float, kind: float) -> None:
    if kind < 0.6:
        runs[place]["idle"] += _take_idle(runs, count, other, amount)
    elif kind < 0.7:
        runs[place]["idle"] += amount
    elif kind < 0.8:
        _take_idle(runs, count, place, amount)
    else:
        factor = math.exp(2 * (kind - 0.9))
        for run in range(count):
            runs[run]["idle"] *= factor


@compiled
def change(
    items: np.ndarray, runs: np.ndarray, count: int, totals: Totals, window: int, rng: np.random.Generator
) -> int:
    """One random move, mostly among the first `window` runs. Returns 0 where the move drawn is not possible."""
    window = min(window, count)
    place, kinds = int(rng.random() * window), items.shape[1]
    reach = 1 + int(rng.random() ** 3 * min(count / 2, 2 * kinds))
    other = place + reach if rng.random() < 0.5 else place - reach
    local = totals.idle > 0 and rng.random() < 0.7
    kind, draw = rng.random(), rng.random()
    if rng.random() < (0.25 if totals.idle > 0 else 0.01):
        _change_idle(runs, count, place, other % count, totals.cycle / count * 0.01**draw, kind)
        return count
    if kinds == 1:
        return 0
    if kind < 0.75:
        if not 0 <= other < count or runs[place]["item"] == runs[other]["item"]:
            return 0
        return _relocate(runs, count, place, other, local) if kind < 0.45 else _swap(runs, count, place, other, local)
    if kind < 0.82:
        return _remove(runs, count, place, local)
    item, frequency = int(draw * kinds), 0
    for run in range(count):
        frequency += runs[run]["item"] == item
    if kind < 0.87:
        busy = items[SETUP_TIME, item] + items[SHARE, item] * totals.cycle / frequency / 2
        return _insert(runs, count, place, item, runs[place]["start"] - busy, busy, local) if count < len(runs) else 0
    if kind < 0.9:
        runs[place]["item"] = item
        return count
    wanted = (frequency, frequency, frequency + 1, frequency - 1, 2 * frequency, frequency // 2)[int(rng.random() * 6)]
    if not 0 < wanted <= len(runs) - count + frequency:
        return 0
    return _respace(items, runs, count, item, wanted, rng.random(), totals.cycle, local)
