"""The setups as a genome, with starts, moves and local improvement."""

from collections.abc import Callable

import numpy as np

from metalot import Binary
from metalot.plugin import Encoding, Improved, Run, Solution
from metalot_operators.crossover import two_point
from metalot_operators.moves import flip_one
from metalot_problems.els.decoder import cheapest_lots, packed, price_all
from metalot_problems.els.heuristics import RuleOptions, rule_starts
from metalot_problems.els.improvement import descend
from metalot_problems.els.net import NetItem

# Periods priced between two looks at the clock, about 20 ms, and in a search without a budget.
_STEPS = 3_000_000
_DEFAULT_STEPS = 2_000_000_000
# The rules run in Python, so a long horizon gets fewer of them.
_START_RULES = ("silver-meal", "part-period", "least-unit-cost", "h-star")
_START_PERIODS = 100_000


class SetupEncoding(Encoding):
    releases_gil = True

    def __init__(self, item: NetItem, solution: Callable[[np.ndarray], Solution], run: Run) -> None:
        self.item, self.solution, self.run, self.data = item, solution, run, packed(item)
        self.space = Binary(item.periods)
        self.moves = (flip_one, shift_setup)
        self.crossover, self.mutation = two_point, mutate
        self.chunk = max(1, _STEPS // item.periods)
        self.default_evaluations = min(2000 * item.periods, _DEFAULT_STEPS // item.periods)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return price_all(self.data, self.item.dust, np.ascontiguousarray(population)) + self.item.constant

    def decode(self, genome: np.ndarray) -> Solution:
        return self.solution(cheapest_lots(self.item, genome))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        """The plans of the rules; then setups at the economic interval of the mean data, once only, and always."""
        item, stage = self.item, self.run.part(0.5)
        plans: list[list[int] | slice] = []
        for name in _START_RULES[: max(1, _START_PERIODS // item.periods)]:
            setups = rule_starts(item, name, RuleOptions(), stage)
            plans += [] if stage.expired() else [setups]
        load = max(item.holding.mean() * item.demand.mean(), 1e-200)
        economic = round(np.clip(np.sqrt(2 * item.setup.mean() / load), 1, item.periods))
        plans += [slice(None, None, interval) for interval in (economic, item.periods, 1)]
        genomes = np.zeros((len(plans), item.periods), np.uint8)
        for genome, plan in zip(genomes, plans, strict=True):
            genome[plan] = 1
        return genomes

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Each genome has its own density of setups, mostly a low one."""
        thresholds = (5 + 240 * rng.random((count, 1)) ** 2).astype(np.uint8)
        return (rng.integers(256, size=(count, self.item.periods), dtype=np.uint8) < thresholds).view(np.uint8)

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, first = genome.copy(), int(rng.integers(len(genome)))
        cost, spent = descend(self.data, self.item.dust, genome, first, max_evaluations, _STEPS)
        return Improved(genome, cost + self.item.constant, spent)


def shift_setup(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move one setup a period earlier or later."""
    neighbours = population.copy()
    for genome, (place, way) in zip(neighbours, rng.random((len(population), 2)), strict=True):
        setups = np.flatnonzero(genome)
        period = setups[int(place * len(setups))] if len(setups) else int(place * len(genome))
        genome[period] = 0
        genome[max(period - 1, 0) if way < 0.5 else min(period + 1, len(genome) - 1)] = 1
    return neighbours


def mutate(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Shift one setup, and add or drop another."""
    return flip_one(shift_setup(population, rng), rng)
