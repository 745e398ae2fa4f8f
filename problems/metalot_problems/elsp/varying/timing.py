"""From a sequence of runs, and the idle time after each, to its lots, start times and cost.

A lot lasts exactly until the item's next lot begins to flow (the zero-switch rule). Going backwards in time, each run's
length therefore follows from those after it. One such sweep round the cycle takes linear time, and a few of them
converge to the solution of Dobson's linear system.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import Solution, compiled
from metalot_problems.elsp.model import SETUP, SETUP_TIME, SHARE, SLOPE

# `item` and `idle` (after the run) define a schedule. Pricing it fills in `start` and `busy`, both with the setup.
RUN = np.dtype([("item", np.int64), ("idle", np.float64), ("start", np.float64), ("busy", np.float64)])
# By item: its runs in a cycle; how far into the cycle its first lot flows; and, within a sweep, when its next lot flows
# and the sum of its squared intervals.
TALLY = np.dtype([("runs", np.int64), ("lead", np.float64), ("flows", np.float64), ("squares", np.float64)])
_MOST_SWEEPS = 500
_SETTLED = 1e-14


class Totals(NamedTuple):
    """For one cycle. With evenly spaced lots, holding would cost `slope * cycle` for a unit of time."""

    cycle: float
    setups: float
    slope: float
    idle: float


def as_runs(sequence: np.ndarray, idle: np.ndarray | float = 0.0) -> np.ndarray:
    runs = np.zeros(len(sequence), RUN)
    runs["item"], runs["idle"] = sequence, idle
    return runs


@compiled
def add_up(items: np.ndarray, runs: np.ndarray, count: int, tally: np.ndarray) -> Totals:
    """Count each item's runs. The cycle is 0 if an item has none."""
    for item in range(len(tally)):
        tally[item]["runs"] = 0
    setups = slope = idle = setup_time = 0.0
    for run in range(count):
        tally[runs[run]["item"]]["runs"] += 1
        idle += runs[run]["idle"]
    spare = 1.0
    for item in range(len(tally)):
        frequency = tally[item]["runs"]
        if not frequency:
            return Totals(0.0, 0.0, 0.0, 0.0)
        setups += frequency * items[SETUP, item]
        setup_time += frequency * items[SETUP_TIME, item]
        slope += items[SLOPE, item] / frequency
        spare -= items[SHARE, item]
    return Totals((setup_time + idle) / spare, setups, slope, idle)


@compiled
def sweep(items: np.ndarray, runs: np.ndarray, count: int, tally: np.ndarray, cycle: float) -> tuple[float, float]:
    """Time the runs from the last to the first. Returns the holding cost, and how far the leads moved.

    Leads are kept as shares of the cycle, so that those of one schedule are a good guess for a similar one.
    """
    for item in range(len(tally)):
        tally[item]["flows"], tally[item]["squares"] = (1 + tally[item]["lead"]) * cycle, 0.0
    now = cycle
    for place in range(count - 1, -1, -1):
        run = runs[place]
        item, end = run["item"], now - run["idle"]
        own, share = tally[item], items[SHARE, item]
        making = (own["flows"] - end) * (share / (1 - share))
        own["squares"] += (own["flows"] - end + making) ** 2
        own["flows"] = end - making
        now = end - items[SETUP_TIME, item] - making
        run["start"], run["busy"] = now, making + items[SETUP_TIME, item]
    holding = moved = work = 0.0
    spare = 1.0
    for item in range(len(tally)):
        own = tally[item]
        covered = (1 + own["lead"]) * cycle - own["flows"]
        holding += items[SLOPE, item] * own["squares"] / covered**2
        work += items[SHARE, item] * own["lead"]
        spare -= items[SHARE, item]
    # On a busy machine an error in the scale of all leads fades slowly. It shows as a sweep that misses time 0, and the
    # rate at which it fades tells how much of it is left.
    fading = min(spare / work, 50.0)
    scale = (cycle / (cycle - now)) ** (fading / math.expm1(fading)) / cycle
    for item in range(len(tally)):
        lead = (tally[item]["flows"] - now) * scale
        moved, tally[item]["lead"] = max(moved, abs(lead - tally[item]["lead"])), lead
    return holding * cycle, moved


@compiled
def settle(items: np.ndarray, runs: np.ndarray, count: int, tally: np.ndarray) -> float:
    """The cost to full precision, which is infinite where an item is missing or the cycle takes no time."""
    totals = add_up(items, runs, count, tally)
    if not totals.cycle > 0:
        return math.inf
    for item in range(len(tally)):
        tally[item]["lead"] = 0.5 / tally[item]["runs"]
    for _ in range(_MOST_SWEEPS):
        holding, moved = sweep(items, runs, count, tally, totals.cycle)
        if moved < _SETTLED:
            return totals.setups / totals.cycle + holding
    return math.inf


def price(items: np.ndarray, runs: np.ndarray) -> float:
    return settle(items, runs, len(runs), np.zeros(items.shape[1], TALLY))


def successors(sequence: np.ndarray) -> np.ndarray:
    """For each run, the place of the same item's next run round the cycle."""
    order = np.argsort(sequence, kind="stable")
    firsts = np.flatnonzero(np.diff(sequence[order], prepend=-1))
    following = np.roll(order, -1)
    following[np.roll(firsts - 1, -1)] = order[firsts]
    return following[np.argsort(order)]


def _without_repeats(items: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The first part of a sequence that only repeats it, if that costs the same."""
    common = int(np.gcd.reduce(np.bincount(runs["item"])))
    for repeats in range(common, 1, -1):
        part = runs[: len(runs) // repeats]
        is_repeated = not common % repeats and np.array_equal(np.tile(part["item"], repeats), runs["item"])
        if is_repeated and math.isclose(price(items, part), price(items, runs), rel_tol=1e-10):
            return part
    return runs


def as_solution(items: np.ndarray, demand: np.ndarray, runs: np.ndarray) -> Solution:
    runs, tally = _without_repeats(items, runs).copy(), np.zeros(len(demand), TALLY)
    settle(items, runs, len(runs), tally)
    sequence, cycle = runs["item"], add_up(items, runs, len(runs), tally).cycle
    starts = np.minimum(np.maximum.accumulate(runs["start"] - runs["start"][0]), cycle)
    following = successors(sequence)
    intervals = starts[following] - starts + cycle * (following <= np.arange(len(runs)))
    return {"cycle": cycle, "sequence": sequence, "start_times": starts, "quantities": demand[sequence] * intervals}
