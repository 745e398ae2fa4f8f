"""Compiled sliding-window minima. A window grows in passes, which is more arithmetic than a queue but vectorises."""

import numpy as np

from metalot.plugin import compiled


@compiled
def relax(moves: tuple[np.ndarray, ...], costs: np.ndarray, first: int, last: int) -> None:
    """Improve a grid's costs to go by its moves from `last - 1` down to `first`."""
    sources, states, targets, counts, leasts, mosts, fixeds, slopes = moves
    room = 0
    for row in range(first, last):
        room = max(room, counts[row])
    values, widened = np.empty(room), np.empty(room)
    for row in range(last - 1, first - 1, -1):
        least, slope = leasts[row], slopes[row]
        window = mosts[row] - least + 1
        size = min(counts[row] - least, states[row] + window - 1)
        if size <= 0 or window <= 0:
            continue
        later = costs[targets[row] + least :]
        for state in range(size):
            values[state] = later[state] + slope * np.int32(state)
        covered = 1
        while covered < min(window, size):
            step = min(covered, min(window, size) - covered)
            _widen(values[:size], widened[:size], step)
            values, widened, covered = widened, values, covered + step
        improved, fixed = costs[sources[row] :], fixeds[row] + slope * least
        for state in range(min(size, states[row])):
            cost = values[state] - slope * np.int32(state) + fixed
            improved[state] = cost if cost < improved[state] else improved[state]


@compiled
def _widen(values: np.ndarray, widened: np.ndarray, step: int) -> None:
    later = values[step:]
    for state in range(len(later)):
        widened[state] = values[state] if values[state] < later[state] else later[state]
    ending, copy = values[len(later) :], widened[len(later) :]
    for state in range(step):
        copy[state] = ending[state]


@compiled
def spread(values: np.ndarray, length: int, straight: bool, slanted: bool) -> None:
    """Give each entry the least value from which up to `length` steps lead to it, in place.

    A straight step goes one row down, and a slanted one a column to the right as well. With both, the origins form a
    triangle, which three copies of itself cover once it has grown by half.
    """
    covered, length = 0, min(length, len(values) - 1) * (straight or slanted)
    while covered < length:
        step = min(covered // 2 + 1 if straight and slanted else covered + 1, length - covered)
        for row in range(len(values) - 1, step - 1, -1):
            if straight:
                _lower(values[row], values[row - step])
            if slanted:
                _lower(values[row, step:], values[row - step])
        covered += step


@compiled
def _lower(values: np.ndarray, others: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = others[index] if others[index] < values[index] else values[index]
