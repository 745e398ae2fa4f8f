"""The search for bad demand as the engine sees it."""

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from metalot import Real
from metalot.errors import InputError
from metalot.plugin import Encoding, Improved, Run, Solution
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.worst_case.corners import Corners
from metalot_problems.worst_case.lots import ABOVE, BELOW, ZERO, Decoder
from metalot_problems.worst_case.model import WorstCaseInstance
from metalot_problems.worst_case.moves import Genes, Moves
from metalot_problems.worst_case.replay import both_plans

# Differences this small come from the ε in a demand, and must not stop a walk across a plateau.
_LEVEL = 1e-6
_BISECTIONS = 24
# Linear programmes for each improved genome, and the longest horizon at which they are worth their time.
_JUMPS = 24
_MOST_JUMP_PERIODS = 40


class DemandEncoding(Encoding):
    chunk = 4

    def __init__(self, instance: WorstCaseInstance, run: Run) -> None:
        self._instance, self._run = instance, run
        self._periods = periods = instance.periods
        self._decoder = Decoder(instance.subject, instance.max_demand)
        self._corners = Corners(instance.subject, self._decoder.least, self._decoder.top)
        self._jumps = _JUMPS * (instance.subject.online and 1 < periods <= _MOST_JUMP_PERIODS)
        self._smallest = min(1, 1 / instance.max_demand) / (1 + periods) ** 2
        self._ones, self._zeros = np.ones(periods), np.zeros(periods)
        self.space = Real(ABOVE, 1, periods)
        self.moves, self.mutation, self.crossover = (self.move,), self.move, splice
        self.default_evaluations = min(150 * periods**2, 150_000 // periods + 500)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([self._ratio(_genes(genome)) for genome in population])

    def decode(self, genome: np.ndarray) -> Solution:
        demand, starts, _ = self._decoder.decode(_genes(genome))
        solution, name = both_plans(self._instance.subject, demand), self._instance.subject.name
        if [period - 1 for period in solution["rule_setups"]] != starts:
            raise InputError(f"the rule '{name}' must decide alike on equal lots, but did not on the demand {demand}")
        if max(demand[1:], default=0) > 0.999 * self._instance.max_demand:
            self._run.note("This demand reaches max_demand, so a larger limit may give a higher ratio.")
        return solution

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        """Lots of one length, from short to long, that are empty or loaded at their end."""
        waits = np.unique(np.geomspace(1, self._periods, 8).astype(int)) - 1
        blocks = [[ZERO] * wait + ending for wait in waits for ending in ([ABOVE], [BELOW, ABOVE])]
        return np.array([[0.0, *block * self._periods][: self._periods] for block in blocks])

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        moves = self._moves(rng)
        return np.array([moves.fresh(self._periods) for _ in range(count)])

    def move(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        moves = self._moves(rng)
        return np.array([moves.neighbour(_genes(genome)) for genome in population])

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """A walk that takes any move that is no worse, one demand pushed as far as it gains, and jumps to corners."""
        moves, best = self._moves(rng), _genes(genome)
        ratio = record = self._ratio(best)
        spent, steps = 1, min(4 * self._periods, 100)
        while spent < min(steps, max_evaluations) and not self._run.expired():
            trial = moves.neighbour(best)
            value = self._ratio(trial)
            spent += 1
            if value >= record - _LEVEL:
                best, ratio, record = trial, value, max(value, record)
        if max_evaluations - spent > _BISECTIONS + 2:
            for trial, value in self._push(best, ratio, rng):
                spent += 1
                if value > ratio:
                    best, ratio = trial, value
                if self._run.expired():
                    break
        jumped = self._jump(best, ratio, rng, min(self._jumps, max_evaluations - spent))
        return jumped._replace(evaluations=spent + jumped.evaluations)

    def _jump(self, genes: Genes, ratio: float, rng: np.random.Generator, tries: int) -> Improved:
        """Try the worst demand for the plans that the genes lead to, and for plans like them."""
        random, plans, spent = Random(int(rng.integers(2**63))), None, 0
        while spent < tries and not self._run.expired():
            spent += 1
            if plans is None:
                demand, starts, _ = self._decoder.decode(genes)
                lots = wagner_whitin(np.array(demand), self._ones, self._zeros, self._ones)[1]
                plans = tried = self._corners.plans_of(demand, starts, (lots > 0).tolist())
            else:
                tried = plans.neighbour(random)
            if (corner := self._corners.worst(tried, ratio + _LEVEL)) is not None:
                shares = np.minimum(corner / self._decoder.top, 1)
                trial = np.where(corner > self._decoder.least / 2, shares, ZERO).tolist()
                if (value := self._ratio(trial)) > ratio:
                    genes, ratio, plans = trial, value, None
        return Improved(np.array(genes), ratio, spent)

    def _push(self, genes: Genes, ratio: float, rng: np.random.Generator) -> Iterator[tuple[Genes, float]]:
        """Bisect one demand onto the point where the ratio stops rising, such as a threshold of a later period."""
        demand = self._decoder.decode(genes)[0]
        sizeable = [period for period, amount in enumerate(demand) if amount > 100 * self._decoder.least]
        if not sizeable:
            return
        period = sizeable[rng.integers(len(sizeable))]

        def tried(share: float) -> tuple[Genes, float]:
            trial = [*genes[:period], min(share, 1.0), *genes[period + 1 :]]
            return trial, self._ratio(trial)

        near = demand[period] / self._decoder.top
        for step, far in ((1 + 1e-5, 1.0), (1 - 1e-5, near / 1000)):  # noqa: B007
            trial, value = tried(near * step)
            yield trial, value
            if value > ratio * (1 + 1e-9):
                break
        else:
            return
        for _ in range(_BISECTIONS):
            middle = math.sqrt(near * far)
            trial, value = tried(middle)
            yield trial, value
            near, far, ratio = (middle, far, value) if value > ratio else (near, middle, ratio)

    def _ratio(self, genes: Genes) -> float:
        demand, _, cost = self._decoder.decode(genes)
        return cost / wagner_whitin(np.array(demand), self._ones, self._zeros, self._ones)[0]

    def _moves(self, rng: np.random.Generator) -> Moves:
        # Python's generator draws single numbers several times faster.
        return Moves(Random(int(rng.integers(2**63))), self._smallest)


def _genes(genome: np.ndarray) -> Genes:
    """A gene below 0 stands for the instruction at or below it."""
    return np.where(genome < 0, np.floor(genome), genome).tolist()


def splice(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mother's start and then a stretch of the father, which half of the time comes from other periods."""
    count, periods = mothers.shape
    columns = np.arange(periods)
    shifts = rng.integers(periods, size=(count, 1)) * rng.integers(2, size=(count, 1))
    moved = np.take_along_axis(fathers, (columns + shifts) % periods, axis=1)
    return np.where(columns < rng.integers(periods + 1, size=(count, 1)), mothers, moved)
