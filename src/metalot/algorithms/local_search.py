"""Repeated descents. The walker's home base is the best end of a descent. It rests when it needs a new start."""

from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from metalot.algorithms.base import Batch, Size
from metalot.algorithms.crew import Crew
from metalot.algorithms.operator_choice import OperatorChoice, operator
from metalot.algorithms.walking import Walking, WalkOptions, WalkState
from metalot.scores import best_row
from metalot.validation import Options
from metalot.walks import loop
from metalot.walks.stretch import Allowance
from metalot.walks.walker import DESCENT, Walker


class LocalSearchOptions(WalkOptions):
    move: OperatorChoice = None
    """The step to a neighbour. Choosing one turns off the problem's own local improvement."""
    neighbours: Size | None = None
    """Neighbours drawn at each step, whose best is taken if it is no worse; by default 1, or 16 in batches."""
    patience: Size | None = None
    """Neighbours without improvement that end a descent; by default 20 for each gene, and at least 100."""


DescentOptions = TypeVar("DescentOptions", bound=LocalSearchOptions)


class LocalSearch(Walking[DescentOptions, WalkState], Generic[DescentOptions]):
    """descent to a local optimum, repeated from random points"""

    options_type: ClassVar[type[Options]] = LocalSearchOptions
    state_type = WalkState

    def prepare(self) -> None:
        self.crew = Crew(self)
        self.improves = self.encoding.improves and self.options.move is None
        self.move = self.crew.operator or (operator("move", None, self.encoding) if self.improves else None)

    def kicks(self) -> tuple[int, int]:
        """The least and the most moves that lead from the home base to the next start. 0 starts at random."""
        return 0, 0

    def width(self) -> int:
        return self.options.neighbours or self.batch_width()

    def equip(self, w: Walker) -> None:
        w.rule, w.neighbours = DESCENT, self.width()
        w.patience = self.options.patience or max(100, 20 * self.space.size)
        w.least_kick, w.most_kick = self.kicks()
        w.kicks_itself = int(w.most_kick > 0 and self.move is None)

    def can_walk(self, allowance: Allowance) -> bool:
        return not self.improves and not self.crew.walkers[0].resting and super().can_walk(allowance)

    def propose(self) -> Batch:
        w = self.crew.walkers[0]
        if w.resting:
            return Batch(self._next_start(w), self.improves)
        return Batch(self.crew.points()[0], True) if self.improves else super().propose()

    def absorb(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        w = self.crew.walkers[0]
        if not (self.improves or w.resting):
            super().absorb(genomes, scores)
            return
        self.crew.place(w, genomes[0], scores[0])
        if self.improves:
            loop.settle(w)

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        genomes, scores = super().population()
        for w in self.crew.walkers:
            if w.arriving or loop.precedes(w.home_violation, w.home_cost, w.violation, w.cost):
                genomes[0], scores[0] = w.home.obj, (w.home_violation, w.home_cost)
        return genomes, scores

    def resume(self, saved: dict[str, Any], format: int) -> WalkState:
        """Format 1 has a home base and a point on its way down. The search goes on from the better."""
        if format == 1 and len(saved["current"]):
            scores = np.vstack([saved["current_scores"], saved["scores"]])
            best = [best_row(scores)]
            saved = {"genomes": np.vstack([saved["current"], saved["genomes"]])[best], "scores": scores[best]}
        return super().resume(saved, format)

    def _next_start(self, w: Walker) -> np.ndarray:
        if not w.most_kick or self.move is None:
            return self.encoding.sample(1, self.rng)
        genome: np.ndarray = np.array([w.home.obj], self.space.dtype)
        for _ in range(loop.kick_length(w)):
            genome = self.move(genome, self.rng)
        return genome
