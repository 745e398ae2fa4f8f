"""The structure as a genome: a bit for each event that starts a batch."""

from itertools import pairwise
from math import fsum

import numpy as np

from metalot import Binary
from metalot.plugin import Encoding, Improved, Run, Solution
from metalot_operators.crossover import two_point
from metalot_operators.moves import flip_one
from metalot_problems._shared.moves import shift_setup
from metalot_problems.backlog.accounting import Batch
from metalot_problems.backlog.model import NEGLIGIBLE, Model
from metalot_problems.backlog.structures import DRAWS, empty_cache, recut, schedule

_MOVES_PER_EVENT = 20
_MOST_MOVES = 50_000
# Events in all the batches that a search prices when the caller gives no budget.
_DEFAULT_WORK = 30_000_000


class StructureEncoding(Encoding):
    def __init__(self, model: Model, run: Run) -> None:
        self.instance, self.events, self.data, self.run = model.instance, model.events, model.staircase, run
        self.count, self.rounding = len(self.events.times), self.data.rounding
        self.cache = empty_cache(self.count)
        self.space = Binary(max(self.count, 1))
        self.crossover = two_point
        self.moves = (flip_one, shift_setup)
        self.chunk = max(1, 20_000 // self.space.size)
        self.length = self._classical_length()
        self.default_evaluations = int(min(4000 * self.space.size, _DEFAULT_WORK / (8 + self.length)))

    def _classical_length(self) -> float:
        """The events in a batch of the classical size, for demand at a steady rate."""
        events, setup = self.space.size, self.instance.setup
        idle = max(np.ptp(self.instance.times) - self.data.busy[-1], 0)
        stock_cost = float(self.data.holding * self.events.demand.sum() * idle / 2)
        return events / min(max((stock_cost / setup) ** 0.5, 1), events) if setup else 1

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        shifts = np.empty(self.count)
        return np.array(
            [self._objective(row, schedule(self.data, self.cache, row, shifts)) for row in population.copy()]
        )

    def _objective(self, genome: np.ndarray, value: float) -> float:
        """From the kernel's value, unless times are too coarse for the batches. The plain accounts decide then."""
        return (
            fsum(self.decode(genome)["values"]) if self.rounding > NEGLIGIBLE * abs(value) else self.data.sign * value
        )

    def decode(self, genome: np.ndarray) -> Solution:
        genome, shifts = genome.copy(), np.empty(self.count)
        schedule(self.data, self.cache, genome, shifts)
        firsts = np.flatnonzero(genome[: self.count])
        batches = [Batch(self.instance, self.events, *ends) for ends in pairwise([*firsts.tolist(), self.count])]
        starts = shifts[firsts] + self.data.busy[firsts]
        unprofitable = [not batch.profitable for batch in batches]
        if any(unprofitable) and self.data.by_npv and self.data.shortages:
            self.run.note(
                "An unprofitable batch (its margin does not pay for its setup) gains from every delay. "
                "It is kept at the end of its window."
            )
        return {
            "starts": starts,
            "quantities": [batch.quantity for batch in batches],
            "values": [batch.objective(start) for batch, start in zip(batches, starts, strict=True)],
            "unprofitable": unprofitable,
        }

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        """Batches of equally many events, from lot for lot to all at once; those near the classical size first."""
        lengths = np.unique(np.geomspace(1, self.space.size, 16).round())
        lengths = lengths[np.argsort(np.abs(np.log(lengths / self.length)))]
        return (np.arange(self.space.size) % lengths[:, None] == 0).astype(np.uint8)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        density = float(self.space.size + 1) ** -rng.random((count, 1))
        return (rng.random((count, self.space.size)) < density).astype(np.uint8)

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, moves = genome.copy(), min(max_evaluations - 1, _MOVES_PER_EVENT * self.count, _MOST_MOVES)
        value, tried = recut(self.data, self.cache, genome, rng.random((moves, DRAWS)))
        return Improved(genome, self._objective(genome, value), tried + 1)
