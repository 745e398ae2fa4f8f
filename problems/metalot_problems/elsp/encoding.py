"""A genome holds the multipliers and then the offsets. The basic period follows from them."""

import math
from itertools import islice
from typing import Literal

import numpy as np

from metalot import Integer
from metalot.plugin import Encoding, Improved, Options, Run, Solution
from metalot_problems.elsp.annealing import Cooling, anneal
from metalot_problems.elsp.balancing import balance, merge_periods
from metalot_problems.elsp.bounds import advise_on_gap, capacity_bound, shortest_cycle
from metalot_problems.elsp.branching import BRANCHING_STEPS, branch
from metalot_problems.elsp.heuristics import bomberger, common_cycle, dobson_periods, doll_whybark
from metalot_problems.elsp.improvement import descend_by_ones, descend_by_powers, period_to_beat
from metalot_problems.elsp.model import MOST_MULTIPLIER, SHARE, largest_multipliers, nearest_powers, power_below
from metalot_problems.elsp.packing import Packing
from metalot_problems.elsp.schedule import are_powers_of_two, as_solution, price

# Elementary steps in one local improvement, which keep it to some tens of milliseconds.
_STEPS = 3_000_000
# Up to this many items, the multipliers of a few of them are also chosen by branching.
_BRANCHING_ITEMS = 24
_REFILLED = 6
_REFILL_ROUNDS = 30
# Tabulating the bounds for a refill takes about as long as this many evaluations.
_REFILL_START = 600
# The annealing: the share of local improvements that begin with it, and its stages, each of which prices one genome.
_ANNEALED = 0.7
_STAGES = 400
# Its temperature, as a share of an average item's cost; and its fines, as multiples of cost / (1 - utilisation).
_HEAT = (0.01, 0.15)
_FIRST_FINE = (0.3, 30)
_LAST_FINE = 2000
_SLACK = (1, 1.1)


class ScheduleOptions(Options):
    multipliers: Literal["powers-of-two", "integers"] = "powers-of-two"
    """What a cycle may be, as a multiple of the basic period."""


def default_evaluations(count: int) -> int:
    return min(4000 * count**2, 10_000_000 // count)


class ScheduleEncoding(Encoding):
    releases_gil = True

    def __init__(self, items: np.ndarray, options: ScheduleOptions, run: Run) -> None:
        self.items, self.count, self.nested = items, items.shape[1], options.multipliers == "powers-of-two"
        self.run = run
        self.limits = power_below(largest_multipliers(items)) if self.nested else largest_multipliers(items)
        self.space = Integer(np.repeat([1, 0], self.count), np.concatenate([self.limits, self.limits - 1]))
        self.moves = (self.change_multiplier, self.change_offset)
        self.crossover, self.mutation = mix_items, self.mutate
        self.chunk = max(1, _STEPS // self.count**2)
        self.default_evaluations = default_evaluations(self.count)
        self.relaxed = capacity_bound(items)
        cycles = self.relaxed.cycles
        # The ideal cycles, as multiples of the shortest.
        self.ratios = np.clip(cycles / shortest_cycle(cycles), 0.5, 2 * MOST_MULTIPLIER)
        constructions = [doll_whybark, dobson_periods, common_cycle, *([] if self.nested else [bomberger])]
        self.constructed = np.array([construct(items, run.part(0.5)) for construct in constructions])
        self.cost_to_beat = float(self.evaluate(self.constructed).min())

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([price(self.items, *genome.reshape(2, -1))[0] for genome in np.ascontiguousarray(population)])

    def decode(self, genome: np.ndarray) -> Solution:
        """Multipliers with a common factor are divided by it, where that leaves the cost as it is."""
        reduced = genome // np.gcd.reduce(genome[: self.count])
        same = math.isclose(*self.evaluate(np.array([reduced, genome])), rel_tol=1e-12)
        advise_on_gap(self.items, price(self.items, *genome.reshape(2, -1))[0], self.run)
        return as_solution(self.items, reduced if same else genome)

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return self.constructed.copy()

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The ideal cycles rounded to a random basic period, with noise, and with a random cap on a lot's length."""
        noise = rng.normal(size=(count, self.count)) * rng.random((count, 1)) * min(1, 10 / self.count)
        ratios = self.ratios * 2 ** (rng.uniform(-2, 1.5, (count, 1)) + noise)
        ratios = np.minimum(ratios, rng.uniform(0.2, 1, (count, 1)) / self.items[SHARE])
        multipliers = nearest_powers(self.items, ratios)
        if not self.nested:
            multipliers[::2] = np.clip(np.rint(ratios[::2]), 1, self.limits)
        return np.hstack([multipliers, rng.integers(multipliers)])

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        multipliers = np.clip(population[:, : self.count], 1, self.limits)
        multipliers = power_below(multipliers) if self.nested else multipliers
        return np.hstack([multipliers, population[:, self.count :] % multipliers])

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, spent = genome.copy(), 0
        multipliers, offsets = genome.reshape(2, -1)
        if are_powers_of_two(multipliers):
            if self.count <= _BRANCHING_ITEMS and rng.random() < 0.6:
                spent = self._refill(genome, rng, max_evaluations - 1)
            elif rng.random() < _ANNEALED:
                spent = self._anneal(multipliers, offsets, rng, max_evaluations - 1)
            budget = min(max_evaluations - spent, 10 + _STEPS // (self.count * (int(multipliers.max()) + 30)))
            order, packing = rng.permutation(self.count), Packing.empty(self.count)
            cost, more = descend_by_powers(self.items, self.limits, multipliers, offsets, order, budget, packing)
            spent += more
            if spent < max_evaluations and (split := self._split_periods(genome, cost, rng)) is not None:
                split_multipliers, split_offsets = split.reshape(2, -1)
                split_cost = balance(self.items, split_multipliers, split_offsets, packing)
                spent += 1
                if split_cost < cost:
                    genome[:], cost = split, split_cost
        # Half of the power-of-two genomes stay so, since their descent is the stronger one on a busy machine.
        if not spent or (not self.nested and spent < max_evaluations and rng.random() < 0.5):
            budget, order = min(max_evaluations - spent, 2 + _STEPS // self.count**2), rng.permutation(self.count)
            cost, more = descend_by_ones(self.items, self.limits, multipliers, offsets, order, budget)
            spent += more
        return Improved(genome, cost, spent)

    def _split_periods(self, genome: np.ndarray, cost: float, rng: np.random.Generator) -> np.ndarray | None:
        """Halve the basic period for the items that want shorter cycles, if that may pay. The others keep theirs."""
        multipliers, offsets = genome.reshape(2, -1)
        period = price(self.items, multipliers, offsets)[1]
        stays = (multipliers == 1) & (self.relaxed.cycles * math.sqrt(2) < period)
        halves = rng.integers(2, size=self.count)
        split = self.repair(np.append(np.where(stays, 1, 2 * multipliers), 2 * offsets + halves)[None], rng)[0]
        return split if stays.any() and period_to_beat(self.items, split[: self.count], cost) else None

    def _anneal(self, multipliers: np.ndarray, offsets: np.ndarray, rng: np.random.Generator, most: int) -> int:
        """A low first fine lets the long lots move, and a high one only the short."""
        merge_periods(multipliers, offsets)
        stages = min(most, _STAGES, int(_STEPS / (8 + multipliers.max() / multipliers).sum() / 4))
        heat, fine = np.exp(rng.uniform(*np.log([_HEAT, _FIRST_FINE]).T))
        cost, spare = max(self.relaxed.cost, self.cost_to_beat / 2), 1 - self.items[SHARE].sum()
        cooling = Cooling(
            stages, heat * cost / self.count, fine * cost / spare, _LAST_FINE * cost / spare, rng.uniform(*_SLACK)
        )
        anneal(self.items, self.limits, multipliers, offsets, cooling, rng)
        return stages

    def _refill(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> int:
        """Keep the multipliers of the large items, and choose those of a few small ones anew, all at once.

        On a busy machine the small items must fill the gaps between the large ones closely, and changing them one or
        two at a time rarely finds such a fit.
        """
        cost = min(price(self.items, *genome.reshape(2, -1))[0], self.cost_to_beat)
        order = np.argsort(-self.items[SHARE] * rng.lognormal(0, 0.3, self.count))
        fixed = self.count - min(_REFILLED, 2 * self.count // 3)
        rounds = min(_REFILL_ROUNDS, (max_evaluations - _REFILL_START) // BRANCHING_STEPS)
        if rounds <= 0 or fixed == self.count:
            return 0
        done = list(islice(branch(self.items, self.relaxed, genome, cost, order, fixed), rounds))
        return _REFILL_START + BRANCHING_STEPS * len(done)

    def change_multiplier(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Double or halve one multiplier; with integers, half of the steps add or take 1."""
        rows, items = np.arange(len(population)), rng.integers(self.count, size=len(population))
        old = population[rows, items]
        steps = np.array([2 * old, old // 2, old + 1, old - 1])
        changed = population.copy()
        changed[rows, items] = steps[rng.integers(2 if self.nested else 4, size=len(rows)), rows]
        return self.repair(changed, rng)

    def change_offset(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, items = np.arange(len(population)), rng.integers(self.count, size=len(population))
        changed = population.copy()
        changed[rows, self.count + items] = rng.integers(population[rows, items])
        return changed

    def mutate(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        for move in 2 * list(self.moves):
            population = np.where(rng.random((len(population), 1)) < 0.7, move(population, rng), population)
        return population


def mix_items(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mother with the multiplier and offset of some items from the father."""
    taken = rng.random((len(mothers), mothers.shape[1] // 2)) < rng.uniform(0, 0.5, (len(mothers), 1))
    return np.where(np.tile(taken, 2), fathers, mothers)
