from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.algorithms.operator_choice import Choice, operator
from metalot.scores import best_row, better
from metalot.validation import Options


class LocalSearchOptions(Options):
    move: Choice = None
    """The step to a neighbour. Choosing one turns off the problem's own local improvement."""
    neighbours: Size = 16
    """Neighbours drawn at each step; the best is taken if it is no worse."""
    patience: Size | None = None
    """Neighbours without improvement that end a descent; by default 20 for each gene, and at least 100."""


@dataclass
class DescentState(State):
    """The inherited genome is the home base; `current` is the point on its way down."""

    current: np.ndarray = empty()
    current_scores: np.ndarray = empty()
    descending: bool = False
    idle: int = 0
    failed_descents: int = 0


class LocalSearch(Algorithm):
    """descent to a local optimum, repeated from random points"""

    options_type: ClassVar[type[Options]] = LocalSearchOptions
    state_type = DescentState

    def prepare(self) -> None:
        self.move = operator("move", self.options.move, self.encoding)
        self.improves = self.encoding.improves and self.options.move is None
        self.patience = self.options.patience or max(100, 20 * self.space.size)

    def next_start(self) -> np.ndarray:
        """Where the next descent begins."""
        return self.encoding.sample(1, self.rng)

    def shaken(self, strength: int) -> np.ndarray:
        """The home base after that many random moves."""
        genome = self.state.genomes
        for _ in range(strength):
            genome = self.move(genome, self.rng)
        return genome

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if not self.started:
            return Batch(self.first_population(1))
        if not state.descending:
            return Batch(self.next_start(), self.improves)
        if self.improves:
            return Batch(state.current.copy(), True)
        return Batch(self.move(state.current.repeat(self.options.neighbours, axis=0), self.rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, row = self.state, best_row(scores)
        first = not self.started
        if first:
            self.keep_best(genomes, scores, 1)
        gained = not state.descending or better(scores[row], state.current_scores[0])
        if gained or not better(state.current_scores[0], scores[row]):
            state.current, state.current_scores = genomes[[row]], scores[[row]]
        state.idle = 0 if gained else state.idle + len(genomes)
        state.descending = first or (not self.improves and state.idle < self.patience)
        if not state.descending:
            self._end_descent()

    def _end_descent(self) -> None:
        state = self.state
        state.failed_descents = 0 if better(state.current_scores, state.scores)[0] else state.failed_descents + 1
        if not better(state.scores, state.current_scores)[0]:
            state.genomes, state.scores = state.current, state.current_scores
