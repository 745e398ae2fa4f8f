from dataclasses import dataclass

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.algorithms.operator_choice import Choice, operator
from metalot.scores import better, order
from metalot.validation import Options


class TabuOptions(Options):
    move: Choice = None
    """The step to a neighbour."""
    neighbours: Size | None = None
    """Neighbours drawn at each step; by default 4 for each gene, from 20 to 500."""
    tenure: Size = 7
    """Steps for which a move may not be undone, unless that gives a new best."""


@dataclass
class TabuState(State):
    best_scores: np.ndarray = empty()
    # For each gene, the value it last gave up and the steps for which it may not return to it.
    left_values: np.ndarray = empty()
    banned_for: np.ndarray = empty()


class Tabu(Algorithm):
    """tabu search: always take the best neighbour that does not undo a recent move"""

    options_type = TabuOptions
    state_type = TabuState

    def prepare(self) -> None:
        self.move = operator("move", self.options.move, self.encoding)
        self.neighbours = self.options.neighbours or min(max(4 * self.space.size, 20), 500)

    def ask(self, fraction: float) -> Batch:
        if not self.started:
            return Batch(self.first_population(1))
        return Batch(self.move(self.state.genomes.repeat(self.neighbours, axis=0), self.rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, 1)
            state.best_scores, state.left_values = state.scores[0], state.genomes[0].copy()
            state.banned_for = np.zeros(self.space.size, np.int64)
            return
        changed = genomes != state.genomes
        fresh = (changed & ((genomes != state.left_values) | (state.banned_for == 0))).any(axis=1)
        ranked = order(scores)
        # With no allowed neighbour, argmax falls back on the best one.
        row = ranked[(fresh | better(scores, state.best_scores))[ranked].argmax()]
        state.left_values = np.where(changed[row], state.genomes[0], state.left_values)
        state.banned_for = np.where(changed[row], self.options.tenure, np.maximum(state.banned_for - 1, 0))
        state.genomes, state.scores = genomes[[row]], scores[[row]]
        if better(scores[row], state.best_scores):
            state.best_scores = scores[row].copy()
