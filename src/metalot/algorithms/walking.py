"""What the local searches share. Each sets up its walkers, and reviews their settings between steps."""

from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np

from metalot.algorithms.base import Algorithm, Batch
from metalot.algorithms.crew import Crew, CrewState
from metalot.algorithms.operator_choice import OperatorChoice
from metalot.scores import better, order
from metalot.validation import Options
from metalot.walks.stretch import Allowance, Stretch
from metalot.walks.walker import Walker

# Under a time limit, a review is also due whenever this share of it has passed.
_REVIEW_SHARE = 0.003
# The neighbours in a batch, where the encoding prefers batches and the caller has not said how many.
_BATCH = 16


class WalkOptions(Options):
    move: OperatorChoice = None
    """The step to a neighbour; by default several kinds, each drawn as often as its success deserves."""


@dataclass
class WalkState(CrewState):
    # The share of the budget that was spent at the last review.
    fraction: float = 0.0


WalkOptionsType = TypeVar("WalkOptionsType", bound=WalkOptions)
WalkStateType = TypeVar("WalkStateType", bound=WalkState)


class Walking(Algorithm[WalkOptionsType, WalkStateType], Generic[WalkOptionsType, WalkStateType]):
    """A subclass's `prepare` sets `crew`."""

    crew: Crew

    def chains(self) -> int:
        """How many walkers there are."""
        return 1

    def equip(self, w: Walker) -> None:
        """Give a new walker the method's rule."""
        raise NotImplementedError

    def review(self) -> None:
        """Adjust the walkers, and begin the next step."""
        self.crew.begin_step()

    def propose(self) -> Batch:
        return Batch(self.crew.propose(self.width()))

    def absorb(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        self.crew.absorb(genomes, scores)

    def can_walk(self, allowance: Allowance) -> bool:
        return self.crew.can_walk(allowance, self.width())

    def width(self) -> int:
        """How many neighbours of a walker to ask for at once."""
        return 1

    def batch_width(self) -> int:
        """The width that suits the encoding and the workers."""
        if self.encoding.landscape:
            return 1
        return _BATCH if self.encoding.batched else self.jobs

    def ask(self, fraction: float) -> Batch:
        if not self.started:
            return Batch(self.first_population(self.chains()))
        self._keep_up(fraction)
        return self.propose()

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self.started:
            self.absorb(genomes, scores)
        else:
            self.keep_best(genomes, scores, self.chains())

    def advance(self, allowance: Allowance) -> Stretch | None:
        if not self.started:
            return None
        self._keep_up(allowance.fraction)
        return self.crew.walk(allowance) if self.can_walk(allowance) else None

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        return self.crew.points() if self.state.walkers else super().population()

    def emigrants(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        genomes, scores = self.population()
        chosen = order(scores)[:count]
        return genomes[chosen], scores[chosen]

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """The best newcomers take the places of the worst walkers, where they are better."""
        if not self.state.walkers:
            super().immigrate(genomes, scores)
            return
        own = self.population()[1]
        for row, worst in zip(order(scores), order(own)[::-1], strict=False):
            if better(scores[row], own[worst]):
                self.crew.place(self.crew.walkers[worst], genomes[row], scores[row])

    def resume(self, saved: dict[str, Any], format: int) -> WalkStateType:
        """A state of format 1 has points and no walkers, which then set out from those points."""
        known = {field.name for field in fields(self.state_type)}
        return super().resume({name: value for name, value in saved.items() if name in known}, format)

    def _keep_up(self, fraction: float) -> None:
        state = self.state
        if not state.walkers:
            for genome, score in zip(state.genomes, state.scores, strict=True):
                self.equip(self.crew.add(genome, score))
        by_clock = self.time_limit and not self.budget and fraction >= state.fraction + _REVIEW_SHARE
        if state.spent >= state.step_ends or by_clock:
            state.fraction = fraction if self.budget or self.time_limit else 0.0
            self.review()
