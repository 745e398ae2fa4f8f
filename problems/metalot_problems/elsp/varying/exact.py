"""The cheapest of all sequences up to a given length, each with its best idle times.

Frequencies that cost too much even with evenly spaced runs are ruled out with all their sequences. Of the rest, only
one rotation of each cycle is tried, and no cycle that merely repeats a shorter one.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsp.frequencies import even_cycle
from metalot_problems.elsp.model import BETTER
from metalot_problems.elsp.varying.idling import best_idle_times
from metalot_problems.elsp.varying.timing import as_runs, price

# Without a stated length, the search ends before a length that would take it past this many short sequences, which is a
# second or two, or past this many frequencies.
_QUICK_SEQUENCES = 20_000
_QUICK_FREQUENCIES = 3_000_000
_QUICK_RUNS = 32
_CHUNK = 100_000


class Proof(NamedTuple):
    """No sequence of up to `length` runs is cheaper than `runs`."""

    runs: np.ndarray
    length: int
    stopped_by: str | None

    @property
    def within(self) -> str:
        return f"zero-switch sequences of up to {self.length} runs"


def best_sequence(items: np.ndarray, runs: np.ndarray, most_runs: int | None, run: Run) -> Proof:
    """Try ever longer sequences to beat `runs`, which must cost no more than the best common cycle."""
    count, cost, work = items.shape[1], price(items, runs), 0.0
    for length in range(count + 1, (most_runs or _QUICK_RUNS) + 1):
        if not most_runs and count * math.comb(length, count) > _QUICK_FREQUENCIES:
            return Proof(runs, length - 1, None)
        for bounds, choices in _frequencies_below(items, length, cost):
            work += sum(map(_arrangements, choices.tolist())) * (1 + (length / 20) ** 2)
            if not most_runs and work > _QUICK_SEQUENCES:
                return Proof(runs, length - 1, None)
            for bound, frequencies in zip(bounds, choices, strict=True):
                for sequence in _cycles(frequencies) if bound < cost * BETTER else ():
                    if (idle := best_idle_times(items, sequence, cost)) is not None:
                        runs = as_runs(sequence, idle)
                        cost = price(items, runs)
                    if stopped_by := run.expired():
                        return Proof(runs, length - 1, stopped_by)
            if stopped_by := run.expired():
                return Proof(runs, length - 1, stopped_by)
    return Proof(runs, most_runs or max(count, _QUICK_RUNS), None)


def _frequencies_below(items: np.ndarray, length: int, cost: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In chunks, the ways to share `length` runs among the items whose bound is below `cost`, by rising bound."""
    count = items.shape[1]
    cuts = combinations(range(1, length), count - 1)
    while chunk := list(islice(cuts, 1 + _CHUNK // count)):
        choices = np.diff(np.array(chunk, np.int64), prepend=0, append=length)
        bounds = even_cycle(items, choices)[1]
        kept = np.argsort(bounds, kind="stable")[: np.count_nonzero(bounds < cost * BETTER)]
        yield bounds[kept], choices[kept]


def _arrangements(frequencies: list[int]) -> float:
    """About how many cycles have these frequencies."""
    return math.exp(min(math.lgamma(sum(frequencies)) - sum(math.lgamma(own + 1) for own in frequencies), 100))


def _cycles(frequencies: np.ndarray) -> Iterator[np.ndarray]:
    """The Lyndon words with these frequencies (Sawada, 2003). The rarest item is their first letter."""
    letters = np.argsort(frequencies, kind="stable")
    left, word = frequencies[letters].tolist(), [0] * int(frequencies.sum())
    left[0] -= 1

    def extend(place: int, period: int) -> Iterator[np.ndarray]:
        if place == len(word):
            if period == place:
                yield letters[word]
            return
        for letter in range(word[place - period], len(left)):
            if left[letter]:
                word[place] = letter
                left[letter] -= 1
                yield from extend(place + 1, period if letter == word[place - period] else place + 1)
                left[letter] += 1

    return extend(1, 1)
