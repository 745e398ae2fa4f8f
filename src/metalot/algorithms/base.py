"""What every search algorithm is made of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from metalot.encoding import Encoding
from metalot.scores import order
from metalot.validation import Options

Size = Annotated[int, Field(ge=1, le=1_000_000)]
Share = Annotated[float, Field(ge=0, le=1)]


class Batch(NamedTuple):
    """Genomes to evaluate. With `improve`, each goes through the encoding's local improvement instead."""

    genomes: np.ndarray
    improve: bool = False


def empty() -> Any:
    """The default of an array in a state."""
    return field(default_factory=lambda: np.empty((0, 0)))


@dataclass
class State:
    """All that changes during a search. Arrays and numbers only, so that a checkpoint can hold it."""

    genomes: np.ndarray = empty()
    scores: np.ndarray = empty()


class Algorithm(ABC):
    """The first line of a subclass's docstring is its summary."""

    options_type: ClassVar[type[Options]] = Options
    state_type: ClassVar[type[State]] = State
    spaces: ClassVar[tuple[str, ...]] = ("binary", "integer", "real", "permutation", "mixed")
    # None takes both one objective and several.
    multi_objective: ClassVar[bool | None] = False
    # True where the state's genomes are a population that can take in migrants.
    migrates: ClassVar[bool] = True
    # True for an algorithm with a stopping rule of its own, which then needs no default budget.
    ends_by_itself: ClassVar[bool] = False

    def __init__(self, options: Any, encoding: Encoding, rng: np.random.Generator, budget: int | None) -> None:
        self.options = options
        self.encoding = encoding
        self.space = encoding.space
        self.rng = rng
        self.budget = budget
        self.state: Any = self.state_type()
        self.prepare()

    def prepare(self) -> None:  # noqa: B027
        """Build operators and other things that follow from the options alone."""

    @abstractmethod
    def ask(self, fraction: float) -> Batch:
        """The next genomes. `fraction` is the share of the budget that is spent."""

    @abstractmethod
    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Take back the whole batch, perhaps repaired or improved, with its scores (see `metalot.scores`)."""

    def finished(self) -> str | None:
        """The name of the algorithm's own stopping rule, once it holds."""
        return None

    @property
    def started(self) -> bool:
        return len(self.state.genomes) > 0

    def first_population(self, count: int) -> np.ndarray:
        """All the problem's starting genomes, topped up to `count` at random."""
        starts = self.encoding.starts(self.rng)
        if starts is None or not len(starts):
            return self.encoding.sample(count, self.rng)
        starts = starts.astype(self.space.dtype)
        if len(starts) >= count:
            return starts
        return np.vstack([starts, self.encoding.sample(count - len(starts), self.rng)])

    def keep_best(self, genomes: np.ndarray, scores: np.ndarray, count: int) -> None:
        kept = order(scores)[:count]
        self.state.genomes, self.state.scores = genomes[kept], scores[kept]

    def emigrants(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        chosen = order(self.state.scores)[:count]
        return self.state.genomes[chosen], self.state.scores[chosen]

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        own = self.state
        self.keep_best(np.vstack([own.genomes, genomes]), np.vstack([own.scores, scores]), len(own.genomes))
