"""A genetic algorithm whose children are improved: by the problem's own local search, or else by walkers."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Batch, Size, empty
from metalot.algorithms.crew import Crew, CrewState
from metalot.algorithms.ga import BreedingOptions, GeneticAlgorithm
from metalot.algorithms.operator_choice import OperatorChoice
from metalot.scores import better, order
from metalot.walks.stretch import Allowance, Stretch
from metalot.walks.walker import DESCENT

# The moves on each child where a descent would hardly end, as with real genes.
_FEW_STEPS = 10
# Children descend side by side only as far as the budget has room for this many sweeps of each.
_SWEEPS_A_LANE = 50


class MemeticOptions(BreedingOptions):
    population: Size = 20
    """Genomes kept from one generation to the next."""
    move: OperatorChoice = None
    """The local search's step. Choosing one turns off the problem's own local improvement."""
    local_steps: Annotated[int, Field(ge=0)] | None = None
    """Moves tried on each child without such improvement; by default a whole descent, or 10 for fine steps."""
    restart_after: Size | None = None
    """Generations without a better genome before the population is drawn anew; by default the problem's choice."""


@dataclass
class MemeticState(CrewState):
    """`genomes` are the population."""

    # Children in the middle of their local search: how many are done, and how many of the next are with walkers.
    children: np.ndarray = empty()
    child_scores: np.ndarray = empty()
    done: int = 0
    walking: int = 0
    # The moves that each of those has left. A descent, or the problem's own improvement, counts as one.
    steps_left: int = 0
    idle_generations: int = 0


class Memetic(GeneticAlgorithm):
    """genetic algorithm with local search on every child"""

    options_type = MemeticOptions
    state_type = MemeticState
    refreshes_repeats = True

    def prepare(self) -> None:
        super().prepare()
        self.improves = self.encoding.improves and self.options.move is None
        if self.improves:
            return
        self.crew, self.steps = Crew(self), self.options.local_steps
        if self.steps is None and (self.crew.has_fine_steps or self.crew.operator):
            self.steps = _FEW_STEPS

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if state.steps_left:
            return Batch(state.children.copy(), True) if self.improves else Batch(self._at_work().propose())
        if not self.started:
            # Priced as they are first, so that even a tiny budget returns the best start.
            return Batch(self.first_population(self.options.population))
        if self._stalled():
            return Batch(self.encoding.sample(self.options.population, self.rng), self.improves)
        return Batch(self.breed(), self.improves)

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not state.steps_left:
            ranked = order(scores)[: None if self.started else self.options.population]
            state.children, state.child_scores, state.done = genomes[ranked], scores[ranked], 0
            state.steps_left = int(not self.started) if self.improves else 1 if self.steps is None else self.steps
        elif self.improves:
            moved = ~better(state.child_scores, scores)
            state.children[moved], state.child_scores[moved], state.steps_left = genomes[moved], scores[moved], 0
        else:
            self.crew.absorb(genomes, scores)
            self._count(1)
        if not state.steps_left:
            self._next_generation()

    def advance(self, allowance: Allowance) -> Stretch | None:
        state = self.state
        if self.improves or not state.steps_left or not self._at_work().can_walk(allowance) or len(state.walkers) > 1:
            return None
        if state.spent >= state.step_ends:
            self.crew.begin_step()
        most = allowance.evaluations if self.steps is None else min(allowance.evaluations, state.steps_left)
        stretch = self.crew.walk(allowance._replace(evaluations=most))
        self._count(stretch.evaluations)
        if not state.steps_left:
            self._next_generation()
        return stretch._replace(ends_step=False)

    def _lanes(self) -> int:
        """How many children are improved side by side."""
        if self.encoding.landscape:
            return 1
        if self.steps is not None or (self.encoding.batched and not self.budget):
            return len(self.state.children)
        return max(1, (self.budget or 0) // (_SWEEPS_A_LANE * self.crew.reach)) if self.encoding.batched else self.jobs

    def _at_work(self) -> Crew:
        """The crew, with its walkers at the next children unless they are busy already."""
        state, crew = self.state, self.crew
        if not state.walking:
            state.walking = min(self._lanes(), len(state.children) - state.done)
            for lane, row in enumerate(range(state.done, state.done + state.walking)):
                if lane < len(state.walkers):
                    crew.place(crew.walkers[lane], state.children[row], state.child_scores[row])
                else:
                    w = crew.add(state.children[row], state.child_scores[row])
                    w.rule, w.patience = DESCENT, max(crew.reach, 2 * w.size, 20) if self.steps is None else 2**62
            for w in crew.walkers[state.walking :]:
                w.resting = 1
        return crew

    def _count(self, moves: int) -> None:
        """Book moves of each walker, and take the children back when they are through."""
        state = self.state
        state.steps_left -= 0 if self.steps is None else moves
        if state.steps_left and not all(w.resting for w in self.crew.walkers):
            return
        rows = slice(state.done, state.done + state.walking)
        state.children[rows], state.child_scores[rows] = (part[: state.walking] for part in self.crew.points())
        state.done, state.walking = rows.stop, 0
        state.steps_left = 0 if state.done == len(state.children) else self.steps or 1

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
