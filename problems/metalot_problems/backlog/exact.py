"""The best structure without overlapping ramps.

Two ramps that touch can merge and save a setup. So some optimal plan has a gap between all its batches, and each of
them then has its own best start. What remains is to choose batches whose shifts rise.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import Outcome, Run, Solution, compiled
from metalot_problems.backlog.encoding import StructureEncoding
from metalot_problems.backlog.model import DUST, NEGLIGIBLE, Model, Staircase
from metalot_problems.backlog.timing import discount_between, time_batches

# 24 bytes each. That is enough for any 7,000 events, and most instances keep only a few for each event.
_MOST_TAILS = 25_000_000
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


def solve_exactly(model: Model, run: Run) -> Outcome:
    data, encoding = model.staircase, StructureEncoding(model, run)
    if found := best_structure(data, data.setup, run):
        return optimum(model, encoding.decode(found[0]), data.sign * found[1], run)
    best = encoding.improve(encoding.starts(run.rng)[0], run.rng, _FALLBACK_MOVES)
    return Outcome(encoding.decode(best.genome), best.objective, stopped_by=run.expired() or "memory")


def optimum(model: Model, solution: Solution, objective: float, run: Run) -> Outcome:
    """The proved plan, unless the rounding of its starts has changed its cost."""
    rounding, actual = model.staircase.rounding, math.fsum(solution["values"])
    if not max(NEGLIGIBLE * abs(objective), DUST) < abs(actual - objective) <= rounding:
        return Outcome(solution, objective, proved=True)
    run.note(
        "The batches are so short beside their times that starts, which have 16 digits, cannot be placed exactly. "
        "Count time from nearer to the events for a proof."
    )
    return Outcome(solution, actual, bound=max(objective - rounding, model.instance.setup))


def best_structure(data: Staircase, last_setup: float, run: Run) -> tuple[np.ndarray, float] | None:
    """The best genome and its value if the last batch pays `last_setup`, or None for lack of time or memory."""
    count = len(data.times)
    room = min(count * (count + 1) // 2, _MOST_TAILS)
    tails = _Tails(
        np.empty(room, np.int32), np.empty(room), np.empty(room), np.empty(room, np.int32), np.zeros(count + 1, int)
    )
    # No batch that ends before an event has a later shift than this.
    latest = [-math.inf, *np.maximum(np.maximum.accumulate(data.all_late), data.earliest)]
    for first in reversed(range(count)):
        if run.expired() or tails.ends[first + 1] + count - first > room:
            return None
        _add_tails(data, tails, first, latest[first], last_setup)
    genome, tail = np.zeros(max(count, 1), np.uint8), tails.ends[0] - 1
    value = tails.value[tail] * math.exp(-data.interest * data.anchors[0]) if count else 0.0
    while tail >= 0:
        genome[tails.first[tail]], tail = 1, tails.rest[tail]
    return genome, value


@compiled
def _add_tails(data: Staircase, tails: _Tails, first: int, latest: float, last_setup: float) -> None:
    """Follow each batch from `first` with the best tail that starts after it ends, and keep the undominated."""
    count = len(data.times) - first
    batches = time_batches(data, first, first + count, data.setup, first + 1)
    if last_setup != data.setup:
        last = time_batches(data, first, first + count, last_setup, first + count)
        batches[count - 1, 0], batches[count - 1, 1] = last[0, 0], last[0, 1]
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
