"""A quick bound: the optimum itself for up to about a thousand events, and beyond that the better of two relaxations.

One lets all ramps overlap, which changes little while the machine is often idle. The other cuts the events into groups
where even a plan without setups leaves the machine idle, and so holds up when it is busy.
"""

import math
from collections.abc import Iterator

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.backlog.exact import best_structure
from metalot_problems.backlog.model import NEGLIGIBLE, Staircase
from metalot_problems.backlog.timing import discount_between, time_batches

# The events times the longest batch, in each relaxation. Together they take about half a second at most.
_PATH_BATCHES = 300_000
_GROUP_BATCHES = 1_200_000


def quick_bound(data: Staircase, run: Run) -> float:
    count = len(data.times)
    if count**2 <= _GROUP_BATCHES and (found := best_structure(data, data.setup, run)):
        value = found[1]
    else:
        value = _longest_path(data, _PATH_BATCHES // count) if count else 0.0
        value = min(value, _grouped(data, _GROUP_BATCHES // count, run)) if count and not run.expired() else value
    # Rounding below a proof's tolerance is the engine's to forgive.
    rounding = data.rounding if data.rounding > NEGLIGIBLE * abs(value) else 0.0
    return value if data.by_npv else max(-value - rounding, data.setup if count else 0.0)


def _grouped(data: Staircase, longest: int, run: Run) -> float:
    """Each group by itself. Its last batch may run on into the next group, and so pays no setup."""
    total = 0.0
    for first, stop in _groups(data, longest):
        group = data.between(first, stop)
        if stop - first > longest:
            value = time_batches(data, first, stop, 0.0, stop)[0, 1] * math.exp(-data.interest * data.anchors[first])
        elif found := best_structure(group, 0.0, run):
            value = found[1]
        else:
            return math.inf
        total += value
    return total


def _groups(data: Staircase, longest: int) -> Iterator[tuple[int, int]]:
    """Stretches of busy spells with up to `longest` events, cut at a long pause, or else one longer spell."""
    stops, shifts = _busy_spells(data, _GROUP_BATCHES // 4)
    pauses, first, spell = np.diff(shifts, append=math.inf), 0, 0
    while spell < len(stops):
        last = max(spell, int(np.searchsorted(stops, first + longest, "right")) - 1)
        half = min(last, int(np.searchsorted(stops, first + longest // 2, "right")))
        spell = half + int(pauses[half : last + 1].argmax()) + 1
        yield first, int(stops[spell - 1])
        first = int(stops[spell - 1])


@compiled
def _busy_spells(data: Staircase, work: int) -> tuple[np.ndarray, np.ndarray]:
    """The stop and the shift of each batch in the best plan without setups, which is an isotonic regression.

    A batch is the shortest with the lowest shift, so no split of it gains. Once the work is spent it is sought among
    few events, which may end it too soon but keeps that property.
    """
    count = len(data.times)
    stops, shifts, lowest_ahead = np.empty(count, np.int64), np.empty(count), np.full(count + 1, math.inf)
    for event in range(count - 1, -1, -1):
        lowest_ahead[event] = min(lowest_ahead[event + 1], max(data.on_time[event], data.earliest))
    first = spells = 0
    while first < count:
        reach = 4
        while True:
            stop = min(first + reach, count)
            batches, best = time_batches(data, first, stop, 0.0, first + 1), 0
            for place in range(stop - first):
                best = place if batches[place, 0] < batches[best, 0] else best
            work, reach = work - (stop - first), 2 * reach
            if batches[best, 0] <= lowest_ahead[stop] or work < 0:
                break
        first += best + 1
        stops[spells], shifts[spells] = first, batches[best, 0]
        spells += 1
    return stops[:spells], shifts[:spells]


@compiled
def _longest_path(data: Staircase, longest: int) -> float:
    """Ramps may overlap, and long batches are relaxed to pieces of which only the last has a setup."""
    count = len(data.times)
    best = np.empty(count)
    for first in range(count - 1, -1, -1):
        length = min(longest, count - first)
        batches = time_batches(data, first, first + length, data.setup, first + 1)
        if first + length < count:
            batches[length - 1, 1] = time_batches(data, first, first + length, 0.0, first + length)[0, 1]
        # The last piece of a long batch may start after its own window, where a loss shrinks towards nothing.
        floor = 0.0 if first >= longest and data.by_npv and data.shortages else -math.inf
        best[first] = -math.inf
        for stop in range(first + 1, first + length + 1):
            value = max(batches[stop - first - 1, 1], floor)
            if stop < count:
                value += best[stop] * discount_between(data, first, stop)
            best[first] = max(best[first], value)
    return best[0] * math.exp(-data.interest * data.anchors[0])
