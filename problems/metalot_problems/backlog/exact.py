"""The best structure without overlapping ramps, and a bound that allows overlaps.

Two ramps that touch can merge and save a setup. So some optimal plan has a gap between all its batches, and each of
them then has its own best start. What remains is to choose batches whose shifts rise.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from metalot.plugin import Options, Outcome, Run, compiled
from metalot_problems.backlog.model import Staircase
from metalot_problems.backlog.timing import discount_between, time_batches

if TYPE_CHECKING:
    from metalot_problems.backlog.problem import Backlog

# 24 bytes each. That is enough for any 7,000 events, and most instances keep only a few for each event.
_MOST_TAILS = 25_000_000
_BOUND_BATCHES = 300_000
_FALLBACK_MOVES = 10_000


class _Tails(NamedTuple):
    """Plans for the events from `first` on. For one event their shifts fall as their values rise."""

    first: np.ndarray
    shift: np.ndarray
    value: np.ndarray
    # The tail that follows the first batch, or -1.
    rest: np.ndarray
    # The tails of an event lie from ends[event + 1] up to ends[event].
    ends: np.ndarray


def solve_exactly(problem: "Backlog", options: Options, run: Run) -> Outcome:
    data, encoding = problem.staircase, problem.encoding(options, run)
    count = len(data.times)
    room = min(count * (count + 1) // 2, _MOST_TAILS)
    tails = _Tails(
        np.empty(room, np.int32), np.empty(room), np.empty(room), np.empty(room, np.int32), np.zeros(count + 1, int)
    )
    # No batch that ends before an event has a later shift than this.
    latest = [-math.inf, *np.maximum(np.maximum.accumulate(data.all_late), data.earliest)]
    for first in reversed(range(count)):
        if stopped_by := run.expired() or ("memory" if tails.ends[first + 1] + count - first > room else None):
            best = encoding.improve(encoding.starts(run.rng)[0], run.rng, _FALLBACK_MOVES)
            return Outcome(encoding.decode(best.genome), best.objective, stopped_by=stopped_by)
        _add_tails(data, tails, first, latest[first])
    genome, value = np.zeros(encoding.space.size, np.uint8), 0.0
    tail = tails.ends[0] - 1
    if count:
        value = tails.value[tail] * math.exp(-data.interest * data.anchors[0])
    while tail >= 0:
        genome[tails.first[tail]], tail = 1, tails.rest[tail]
    return Outcome(encoding.decode(genome), data.sign * value, proved=True)


@compiled
def _add_tails(data: Staircase, tails: _Tails, first: int, latest: float) -> None:
    """Follow each batch from `first` with the best tail that starts after it ends, and keep the undominated."""
    count = len(data.times) - first
    batches = time_batches(data, first, first + count, data.setup, first + 1)
    keys, values, rests = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for place in range(count):
        stop, shift, value, rest = first + place + 1, batches[place, 0], batches[place, 1], -1
        if place < count - 1:
            low, high = tails.ends[stop + 1], tails.ends[stop]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if tails.shift[middle] > shift else (low, middle)
            rest = low - 1
            if rest < tails.ends[stop + 1]:
                value = -math.inf
            else:
                value += tails.value[rest] * discount_between(data, first, stop)
        # All shifts beyond the latest of any earlier batch are as good as each other.
        keys[place], values[place], rests[place] = -math.inf if shift > latest else -shift, value, rest
    begin = end = tails.ends[first + 1]
    for place in np.argsort(keys):
        if values[place] > (tails.value[end - 1] if end > begin else -math.inf):
            if end == begin or tails.shift[end - 1] != -keys[place]:
                end += 1
            tails.first[end - 1], tails.rest[end - 1] = first, rests[place]
            tails.shift[end - 1], tails.value[end - 1] = -keys[place], values[place]
    tails.ends[first] = end


def overlap_bound(data: Staircase) -> float:
    """The plain longest path. On many events, long batches are relaxed to pieces of which only the last has a setup."""
    count = len(data.times)
    return data.sign * _longest_path(data, _BOUND_BATCHES // count) if count else 0.0


@compiled
def _longest_path(data: Staircase, longest: int) -> float:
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
