"""A genome holds the item of each run, with -1 for a place that is not used, and then the idle time after each."""

from collections.abc import Sequence

import numpy as np

from metalot import Real
from metalot.plugin import Encoding, Improved, Solution
from metalot_problems.elsp.frequencies import even_cycle, ideal_frequencies, longest_sequence
from metalot_problems.elsp.varying.annealing import anneal
from metalot_problems.elsp.varying.construction import dobson, packed, spread, unrolled
from metalot_problems.elsp.varying.idling import with_best_idle_times
from metalot_problems.elsp.varying.moves import change
from metalot_problems.elsp.varying.timing import RUN, TALLY, add_up, as_runs, as_solution, price

# Runs timed in one local improvement, which keeps it to some tens of milliseconds.
_WORK = 1_500_000
_MOVES_PER_RUN = 200
# The first temperature, as a share of the cost of an average run.
_HEAT = (0.003, 0.1)
# Most moves fall within this many runs, so that a gain in one part of a long cycle is not lost in another.
_WINDOW = 60
_RETIMED_RUNS = 120
# The frequencies in a sample divide one of these numbers, times a power of two.
_BASES = (1, 1, 3)


class SequenceEncoding(Encoding):
    releases_gil = True

    def __init__(self, items: np.ndarray, demand: np.ndarray, equal_lots: Sequence[Solution]) -> None:
        """`equal_lots` are schedules to start from."""
        self.items, self.demand, self.count = items, demand, items.shape[1]
        self.rates = ideal_frequencies(items)
        natural = self.rates.sum() / self.rates.min()
        start = dobson(items)
        self.length = int(np.clip(3 * natural, max(64, len(start)), longest_sequence(items)))
        self.cycles = self._promising_cycles()
        self.longest_idle = 100 * max(self.cycles[1], 1 / self.rates.min())
        self.space = Real(np.repeat([-1, 0], self.length), np.repeat([self.count - 1, self.longest_idle], self.length))
        self.moves, self.crossover, self.mutation = (self.move,), _first_parent, self.mutate
        self.chunk = max(1, _WORK // (20 * self.length))
        typical = int(np.maximum(self.rates * self.cycles[0], 1).sum())
        self.default_evaluations = min(15_000 * self.count**2, 300_000_000 // typical)
        starts = [start, *(unrolled(items, schedule, self.length) for schedule in equal_lots)]
        self.constructed = np.array([self._genome(runs) for runs in starts])

    def _promising_cycles(self) -> tuple[float, float]:
        """From a cycle at which making every item at least once costs little, to one that leaves the genome room."""
        longest = (self.length - self.count) / self.rates.sum() / 1.5
        cycles = longest * np.geomspace(1e-3, 1, 100)
        costs = even_cycle(self.items, np.maximum(np.outer(cycles, self.rates), 1))[1]
        shortest = float(cycles[np.argmax(costs <= 1.01 * costs.min())])
        return shortest, min(4 * shortest, longest)

    def _runs(self, genome: np.ndarray) -> np.ndarray:
        sequence, idle = genome.reshape(2, -1)
        used = sequence > -0.5
        return as_runs(np.rint(sequence[used]), idle[used])

    def _genome(self, runs: np.ndarray) -> np.ndarray:
        genome = np.repeat([-1.0, 0.0], self.length)
        genome[: len(runs)] = runs["item"]
        genome[self.length :][: len(runs)] = np.minimum(runs["idle"], self.longest_idle)
        return genome

    def _with_room(self, runs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The cycle from a random run on, in an array that it can grow in."""
        room = np.zeros(self.length, RUN)
        room[: len(runs)] = np.roll(runs, rng.integers(max(len(runs), 1)))
        return room

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([price(self.items, self._runs(genome)) for genome in population])

    def decode(self, genome: np.ndarray) -> Solution:
        return as_solution(self.items, self.demand, self._runs(genome))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return self.constructed.copy()

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.array([self._genome(self._draw(rng)) for _ in range(count)])

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        """The ideal frequencies in a random cycle, rounded to numbers that fit together, and packed as by Dobson."""
        # Where a long lot would hold up the frequent items, a much shorter cycle is best.
        shortest = self.cycles[0] if rng.random() < 0.7 else min(self.cycles[0], 1 / self.rates.max())
        ideal = self.rates * np.exp(rng.uniform(np.log(shortest), np.log(self.cycles[1])))
        powers, base = 2 ** np.arange(15), rng.choice(_BASES)
        allowed = np.union1d(powers, base * powers)
        frequencies = allowed[np.abs(np.log(ideal[:, None] / allowed)).argmin(axis=1)]
        if frequencies.sum() <= self.length and rng.random() < 0.8:
            return packed(self.items, frequencies)
        frequencies = np.maximum(np.rint(ideal), 1).astype(np.int64)
        return spread(self.items, frequencies, rng.random(len(ideal)), float(even_cycle(self.items, frequencies)[0]))

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        given = self._runs(genome)
        count, runs = len(given), self._with_room(given, rng)
        moves = min(max_evaluations - 1, _MOVES_PER_RUN * count, _WORK // max(count, 1))
        heat = float(np.exp(rng.uniform(*np.log(_HEAT))))
        runs = runs[: anneal(self.items, runs, count, moves, heat, _WINDOW, rng)]
        if runs["idle"].any() and len(runs) <= _RETIMED_RUNS:
            runs = with_best_idle_times(self.items, runs)
        genome = self._genome(runs)
        return Improved(genome, price(self.items, self._runs(genome)), moves + 1)

    def move(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One step of the annealing, for the engine's other algorithms."""
        changed = population.copy()
        for row, genome in enumerate(population):
            runs = self._runs(genome)
            if price(self.items, runs) < np.inf:
                totals, count = add_up(self.items, runs, len(runs), np.zeros(self.count, TALLY)), len(runs)
                runs = np.resize(runs, self.length)
                if count := change(self.items, runs, count, totals, count, rng):
                    changed[row] = self._genome(runs[:count])
        return changed

    def mutate(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A move, or now and then the sequence twice over, which gives the rare items room to become rarer."""
        changed = self.move(population, rng)
        for row in np.flatnonzero(rng.random(len(population)) < 0.05):
            if 2 * len(runs := self._runs(population[row])) <= self.length:
                changed[row] = self._genome(np.tile(runs, 2))
        return changed


def _first_parent(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pieces of two cycles do not fit together, so a child has one parent."""
    return mothers.copy()
