from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Batch, Size, State, empty
from metalot.algorithms.ga import BreedingOptions, GeneticAlgorithm
from metalot.algorithms.operator_choice import Choice, operator
from metalot.scores import better, order


class MemeticOptions(BreedingOptions):
    population: Size = 20
    """Genomes kept from one generation to the next."""
    move: Choice = None
    """The local search's step. Choosing one turns off the problem's own local improvement."""
    local_steps: Annotated[int, Field(ge=0)] = 10
    """Moves tried on each child, where the problem has no local improvement of its own."""
    restart_after: Size | None = None
    """Generations without a better genome before the population is drawn anew; by default the problem's choice."""


@dataclass
class MemeticState(State):
    # Children in the middle of their local search.
    children: np.ndarray = empty()
    child_scores: np.ndarray = empty()
    steps_left: int = 0
    idle_generations: int = 0


class Memetic(GeneticAlgorithm):
    """genetic algorithm with local search on every child"""

    options_type = MemeticOptions
    state_type = MemeticState
    refreshes_repeats = True

    def prepare(self) -> None:
        super().prepare()
        self.move = operator("move", self.options.move, self.encoding)
        self.improves = self.encoding.improves and self.options.move is None

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if state.steps_left:
            return Batch(state.children.copy(), True) if self.improves else Batch(self.move(state.children, self.rng))
        if not self.started:
            # Priced as they are first, so that even a tiny budget returns the best start.
            return Batch(self.first_population(self.options.population))
        if self._stalled():
            return Batch(self.encoding.sample(self.options.population, self.rng), self.improves)
        return Batch(self.breed(), self.improves)

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if state.steps_left:
            moved = ~better(state.child_scores, scores)
            state.children[moved], state.child_scores[moved] = genomes[moved], scores[moved]
            state.steps_left -= 1
        else:
            ranked = order(scores)[: None if self.started else self.options.population]
            state.children, state.child_scores = genomes[ranked], scores[ranked]
            state.steps_left = int(not self.started) if self.improves else self.options.local_steps
        if not state.steps_left:
            self._next_generation()

    def _stalled(self) -> bool:
        return self.state.idle_generations >= (self.options.restart_after or self.encoding.restart_after)

    def _next_generation(self) -> None:
        state = self.state
        if not self.started or self._stalled():
            self.keep_best(state.children, state.child_scores, self.options.population)
            state.idle_generations = 0
            return
        leader = state.scores[0]
        super().tell(state.children, state.child_scores)
        state.idle_generations = 0 if better(state.scores[0], leader) else state.idle_generations + 1
