"""The local improvement of a sequence: a short run of simulated annealing."""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.varying.moves import change, copy_runs
from metalot_problems.elsp.varying.timing import RUN, TALLY, Totals, add_up, settle, sweep

_MOST_SWEEPS = 12
_COOLING = 0.02


@compiled
def _cost_below(
    items: np.ndarray, runs: np.ndarray, count: int, tally: np.ndarray, totals: Totals, limit: float, precision: float
) -> float:
    """The cost, or infinity as soon as that is seen to be above `limit`, which for most moves takes two sweeps."""
    setups = totals.setups / totals.cycle
    if not setups + totals.slope * totals.cycle < limit:
        return math.inf
    previous = math.inf
    for _ in range(_MOST_SWEEPS):
        cost = setups + sweep(items, runs, count, tally, totals.cycle)[0]
        doubt, previous = abs(cost - previous), cost
        if cost - doubt > limit:
            break
        if doubt < precision:
            return cost
    return math.inf


@compiled
def anneal(
    items: np.ndarray, best: np.ndarray, count: int, moves: int, heat: float, window: int, rng: np.random.Generator
) -> int:
    """Overwrite the first `count` runs of `best` with the cheapest schedule met, and return its number of runs.

    `heat` is the first temperature as a share of the cost of an average run.
    """
    runs, trial = best.copy(), np.empty(len(best), RUN)
    tally, trial_tally = np.empty(items.shape[1], TALLY), np.empty(items.shape[1], TALLY)
    least = cost = settle(items, runs, count, tally)
    totals, best_count = add_up(items, runs, count, tally), count
    temperature, cooling = heat * cost / count, _COOLING ** (1 / max(moves, 1))
    for _ in range(moves if cost < math.inf else 0):
        temperature *= cooling
        copy_runs(trial, runs, count)
        trial_count = change(items, trial, count, totals, window, rng)
        if not trial_count:
            continue
        for item in range(len(tally)):
            trial_tally[item]["lead"] = tally[item]["lead"]
        trial_totals = add_up(items, trial, trial_count, trial_tally)
        limit = cost - temperature * math.log(1 - rng.random())
        trial_cost = _cost_below(items, trial, trial_count, trial_tally, trial_totals, limit, temperature / 20)
        if trial_cost < limit:
            runs, trial, tally, trial_tally = trial, runs, trial_tally, tally
            cost, count, totals = trial_cost, trial_count, trial_totals
            if cost < least:
                least, best_count = cost, count
                copy_runs(best, runs, count)
    return best_count
