"""Sequences built from frequencies, or from a schedule with equal lots."""

import math

import numpy as np

from metalot.plugin import Solution
from metalot_problems.elsp.frequencies import dobson_frequencies, even_cycle, longest_sequence, packed_offsets
from metalot_problems.elsp.model import MOST_MULTIPLIER, SETUP_TIME, SHARE
from metalot_problems.elsp.varying.idling import with_best_idle_times
from metalot_problems.elsp.varying.timing import as_runs

# The longest sequence that a result lists.
MOST_LISTED_RUNS = 100_000


def at_times(items: np.ndarray, sequence: np.ndarray, starts: np.ndarray, cycle: float) -> np.ndarray:
    """The runs in the order of their starts. The time to spare goes to where equal lots would leave gaps."""
    order = np.argsort(starts, kind="stable")
    sequence, starts = sequence[order], starts[order]
    setup_times = items[SETUP_TIME, sequence]
    busy = setup_times + items[SHARE, sequence] * cycle / np.bincount(sequence)[sequence]
    gaps = np.maximum(np.diff(starts, append=starts[0] + cycle) - busy, 0)
    spare = cycle * (1 - items[SHARE].sum()) - setup_times.sum()
    return as_runs(sequence, gaps * (spare / gaps.sum()) if spare > 1e-13 * cycle and gaps.any() else 0.0)


def _numbered(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each run's item, and its number among that item's runs."""
    sequence = np.repeat(np.arange(len(frequencies)), frequencies)
    return sequence, np.arange(len(sequence)) - (frequencies.cumsum() - frequencies)[sequence]


def spread(items: np.ndarray, frequencies: np.ndarray, phases: np.ndarray, cycle: float) -> np.ndarray:
    """Each item's runs evenly spaced, the first at the share `phases` of its interval."""
    sequence, numbers = _numbered(frequencies)
    return at_times(items, sequence, (numbers + phases[sequence]) / frequencies[sequence] * cycle, cycle)


def packed(items: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The sequence that goes through Dobson's bins in turn, with the items of each in one and the same order."""
    periods, cycle = math.lcm(*frequencies.tolist()), float(even_cycle(items, frequencies)[0])
    sequence, numbers = _numbered(frequencies)
    bins = packed_offsets(items, frequencies, periods)[sequence] + numbers * (periods // frequencies[sequence])
    lengths = (items[SETUP_TIME] / cycle + items[SHARE] / frequencies)[sequence] * periods
    order = np.lexsort((-lengths, -frequencies[sequence], bins))
    sequence, bins, lengths = sequence[order], bins[order], lengths[order]
    loads = np.bincount(bins, lengths)
    within = (lengths.cumsum() - lengths - (loads.cumsum() - loads)[bins]) / np.maximum(loads, 1)[bins]
    return at_times(items, sequence, (bins + within) * cycle / periods, cycle)


def dobson(items: np.ndarray) -> np.ndarray:
    """Dobson (1987): frequencies that are powers of two, a sequence by bin packing, and then the best times."""
    return with_best_idle_times(items, packed(items, dobson_frequencies(items)))


def unrolled(items: np.ndarray, schedule: Solution, most_runs: int = MOST_LISTED_RUNS) -> np.ndarray:
    """A schedule with equal lots as a sequence. If it does not repeat within `most_runs`, frequencies are rounded."""
    multipliers, period = np.array(schedule["multipliers"]), schedule["basic_period"]
    periods = math.lcm(*multipliers.tolist())
    if sum(periods // multiplier for multiplier in multipliers.tolist()) > most_runs:
        periods, most_runs = 64 * MOST_MULTIPLIER, min(most_runs, longest_sequence(items))
    while (frequencies := np.maximum(np.rint(periods / multipliers), 1).astype(np.int64)).sum() > most_runs:
        periods //= 2
    return spread(items, frequencies, schedule["start_times"] / (multipliers * period), periods * period)
