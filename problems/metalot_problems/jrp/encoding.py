"""A genome holds the multipliers. The basic period follows from them."""

import numpy as np

from metalot import Integer
from metalot.plugin import Encoding, Improved, Solution
from metalot_problems.jrp.heuristics import iterative, round_to_best_base
from metalot_problems.jrp.model import Family

_MOST_ROUNDS = 20


class MultiplierEncoding(Encoding):
    def __init__(self, family: Family) -> None:
        self.family, count = family, len(family.setups)
        self.constructed = np.array([iterative(family), round_to_best_base(family)])
        self.shortest = family.shortest_period(float(family.cost(self.constructed).min()))
        self.longest = max(float(family.period(np.ones(count))), self.shortest)
        self.space = Integer(1, np.maximum(family.multipliers(self.shortest), self.constructed.max(axis=0)))
        self.moves, self.mutation = (self.step_one, self.rescale), self.rescale
        self.default_evaluations = min(3000, 200 + 20_000_000 // count)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return self.family.cost(population)

    def decode(self, genome: np.ndarray) -> Solution:
        return self.family.solution(genome)

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return self.constructed.copy()

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The best multipliers for random periods."""
        return self._suited(self.shortest * (self.longest / self.shortest) ** rng.random((count, 1)))

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """The best period and the best multipliers in turn."""
        spent = 1
        while spent < min(max_evaluations, _MOST_ROUNDS):
            genome, previous, spent = self._suited(self.family.period(genome)), genome, spent + 1
            if np.array_equal(genome, previous):
                break
        return Improved(genome, float(self.family.cost(genome)), spent)

    def step_one(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, changed = np.arange(len(population)), population.copy()
        changed[rows, rng.integers(self.space.size, size=len(rows))] += rng.choice([-1, 1], len(rows))
        return self.space.confine(changed)

    def rescale(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Refit all multipliers to a period that is anything from slightly to much changed."""
        shape = (len(population), 1)
        factors = np.exp(rng.normal(size=shape) * 10 ** rng.uniform(-2.5, 0, shape))
        return self._suited(self.family.period(population)[:, None] * factors)

    def _suited(self, periods: np.ndarray) -> np.ndarray:
        return np.minimum(self.family.multipliers(periods), self.space.upper)
