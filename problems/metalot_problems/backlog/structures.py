"""From a structure (the events that start a batch) to a plan without overlaps, and local search on it."""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.backlog.model import Staircase
from metalot_problems.backlog.timing import discount_between, time_batches

# A move recuts at most this many neighbouring batches, and takes this many random numbers.
_STRETCH = 4
DRAWS = _STRETCH + 4
# The share of moves that split a batch at any event. On a busy machine the few cuts that fit lie anywhere.
_SPLITS = 0.2
# Events in the batches that one local search may time, which keeps it to milliseconds.
_MOST_WORK = 400_000


def empty_cache(events: int) -> np.ndarray:
    """Rows of (key, shift, value) for batches timed before. A newcomer takes over its row."""
    return np.zeros((min(events, 32) * events * 2 + 1, 3))


@compiled
def _timed(data: Staircase, cache: np.ndarray, first: int, stop: int) -> tuple[float, float]:
    key = (stop - first) * len(data.times) + first
    row = key % len(cache)
    if cache[row, 0] != key:
        found = time_batches(data, first, stop, data.setup, stop)
        cache[row, 0], cache[row, 1], cache[row, 2] = key, found[0, 0], found[0, 1]
    return cache[row, 1], cache[row, 2]


@compiled
def schedule(data: Staircase, cache: np.ndarray, genome: np.ndarray, shifts: np.ndarray) -> float:
    """Merge batches in the genome until no ramps overlap. Fill in each first event's shift, and return the value."""
    count, merged, total = len(data.times), True, 0.0
    lowest_ahead = np.empty(count)
    genome[0] = 1
    while merged:
        stop, lowest, total = count, math.inf, 0.0
        for first in range(count - 1, -1, -1):
            if genome[first]:
                shifts[first], value = _timed(data, cache, first, stop)
                total += value * math.exp(-data.interest * data.anchors[first])
                stop, lowest = first, min(lowest, shifts[first])
                lowest_ahead[first] = lowest
        # Merging every disorder at once takes a few rounds, where pair by pair could take one for each batch.
        merged, highest = False, -math.inf
        for first in range(count):
            if genome[first]:
                if highest >= lowest_ahead[first]:
                    genome[first], merged = 0, True
                highest = max(highest, shifts[first])
    return total


@compiled
def recut(data: Staircase, cache: np.ndarray, genome: np.ndarray, draws: np.ndarray) -> tuple[float, int]:
    """Try one random move for each row of draws, and keep those that gain. Returns the value and the moves tried.

    A move splits a batch at any event, nudges the cuts within a few neighbouring batches, or cuts them anew into one
    more, as many or one fewer.
    """
    count = len(data.times)
    shifts = np.empty(count)
    old, new = np.empty(_STRETCH + 1, np.int64), np.empty(_STRETCH + 2, np.int64)
    schedule(data, cache, genome, shifts)
    # All moves but splits begin at a batch drawn evenly, or one long batch would take nearly all the work.
    cuts = np.flatnonzero(genome)
    tried = work = 0
    while count and tried < len(draws) and work < _MOST_WORK:
        draw, batches = draws[tried], 0
        tried += 1
        split = draw[-1] < _SPLITS
        event = int(draw[0] * count) if split else cuts[int(draw[0] * len(cuts))]
        old[0] = new[0] = _start_of(genome, event)
        while batches <= (0 if split else int(draw[1] * _STRETCH)) and old[batches] < count:
            stop = old[batches] + 1
            while stop < count and not genome[stop]:
                stop += 1
            batches += 1
            old[batches] = stop
        first, stop = old[0], old[batches]
        work += stop - first
        nudge = draw[2] < 0.4 and batches > 1
        pieces = 2 if split else batches if nudge else max(1, batches - 1 + int(draw[2] * 15) % 3)
        for cut in range(1, pieces):
            noise = 2 * draw[2 + cut] - 1
            if split:
                new[cut] = event
            elif nudge:
                new[cut] = old[cut] + round(noise**3 * (2 + (stop - first) / pieces / 4))
            else:
                new[cut] = first + round((cut + noise / 2) * (stop - first) / pieces)
        new[pieces] = stop

        gain, shift = 0.0, shifts[_start_of(genome, first - 1)] if first else -math.inf
        for piece in range(pieces):
            if not new[piece] < new[piece + 1] <= stop:
                gain = -math.inf
                break
            previous = shift
            shift, value = _timed(data, cache, new[piece], new[piece + 1])
            gain += value * discount_between(data, first, new[piece]) if shift > previous else -math.inf
        if gain == -math.inf or (stop < count and shift >= shifts[stop]):
            continue
        for batch in range(batches):
            gain -= _timed(data, cache, old[batch], old[batch + 1])[1] * discount_between(data, first, old[batch])
        if gain > 0:
            for batch in range(batches):
                genome[old[batch]] = 0
            for piece in range(pieces):
                genome[new[piece]] = 1
                shifts[new[piece]] = _timed(data, cache, new[piece], new[piece + 1])[0]
    return schedule(data, cache, genome, shifts), tried


@compiled
def _start_of(genome: np.ndarray, event: int) -> int:
    while not genome[event]:
        event -= 1
    return event
