"""What every search algorithm is made of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, cast

import numpy as np
from pydantic import Field
from typing_extensions import TypeVar

from metalot.encoding import Encoding, Limits
from metalot.scores import order
from metalot.validation import Options
from metalot.walks.stretch import Allowance, Stretch

Size = Annotated[int, Field(ge=1, le=1_000_000)]
Share = Annotated[float, Field(ge=0, le=1)]


class Batch(NamedTuple):
    """What an algorithm asks to have evaluated."""

    genomes: np.ndarray
    """One genome a row."""
    improve: bool = False
    """Whether each goes through the encoding's local improvement instead."""


def empty() -> Any:
    """The default of an array field in a `State`."""
    return field(default_factory=lambda: np.empty((0, 0)))


@dataclass
class State:
    """All that changes during a search.

    A subclass is a dataclass whose fields all have defaults. They hold numeric arrays, numbers, text, and lists or
    dicts of those, so that a checkpoint can store them.
    """

    genomes: np.ndarray = empty()
    """The population, one genome a row."""
    scores: np.ndarray = empty()
    """For each genome, its violation of the constraints and then its objectives as costs to minimise."""


OptionsType = TypeVar("OptionsType", bound=Options, default=Any)
StateType = TypeVar("StateType", bound=State, default=Any)


class Algorithm(ABC, Generic[OptionsType, StateType]):
    """A search method, as `ask` and `tell` on an explicit state.

    The first line of a subclass's docstring is its summary. The engine builds the object.

    Args:
        options: The validated options.
        encoding: The problem as a search sees it.
        rng: The only source of randomness.
        budget: The evaluations that this search may spend, where that is known.
    """

    options_type: ClassVar[type[Options]] = Options
    """The options that the method takes."""
    state_type: ClassVar[type[State]] = State
    """The class of `self.state`."""
    spaces: ClassVar[tuple[str, ...]] = ("binary", "integer", "real", "permutation", "choice", "subset", "mixed")
    """The kinds of space that the method takes."""
    multi_objective: ClassVar[bool | None] = False
    """Whether it is for several objectives. None takes both one and several."""
    migrates: ClassVar[bool] = True
    """Whether the state's genomes are a population that can take in migrants."""
    ends_by_itself: ClassVar[bool] = False
    """Whether it has a stopping rule of its own, and so needs no default budget."""
    uses_limits: ClassVar[bool] = False
    """Whether `tell` needs the constraints' own values in `self.limits`."""

    limits: Limits | None = None
    """During `tell`, the batch's constraint values, where `uses_limits` is set and the encoding gives them."""
    time_limit: float | None = None
    """The seconds that this search may take, from the first `ask` on."""
    jobs: int = 1
    """The workers that a batch should keep busy. It is 1 wherever a seed must fix the result."""
    seeds: np.ndarray | None = None
    """Genomes to begin with in place of the problem's own, as a portfolio sets them."""

    def __init__(self, options: OptionsType, encoding: Encoding, rng: np.random.Generator, budget: int | None) -> None:
        self.options = options
        self.encoding = encoding
        self.space = encoding.space
        self.rng = rng
        self.budget = budget
        self.state = cast(StateType, self.state_type())
        self.prepare()

    def prepare(self) -> None:
        """Build operators and other things that follow from the options alone."""

    @abstractmethod
    def ask(self, fraction: float) -> Batch:
        """The next genomes. `fraction` is the share of the budget that is spent."""

    @abstractmethod
    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Take back the whole batch, perhaps repaired or improved, with its scores (see `metalot.scores`)."""

    def advance(self, allowance: Allowance) -> Stretch | None:
        """Price and make moves without asking, for some milliseconds. None leaves this step to `ask` and `tell`."""
        return None

    def finished(self) -> str | None:
        """The name of the algorithm's own stopping rule, once it holds."""
        return None

    def details(self) -> dict[str, Any]:
        """What the result's `details` should say of this search."""
        return {}

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        """The genomes and scores of the current generation, for its statistics and the result."""
        return self.state.genomes, self.state.scores

    def resume(self, saved: dict[str, Any], format: int) -> StateType:
        """The state for the fields that a checkpoint of that format holds. Override this to migrate an older state."""
        return cast(StateType, self.state_type(**saved))

    @property
    def started(self) -> bool:
        """Whether the state holds any genomes."""
        return len(self.state.genomes) > 0

    def first_population(self, count: int) -> np.ndarray:
        """All the problem's starting genomes, topped up to `count` at random."""
        starts = self.encoding.starts(self.rng) if self.seeds is None else self.seeds
        if starts is None or not len(starts):
            return self.encoding.sample(count, self.rng)
        starts = starts.astype(self.space.dtype)
        if len(starts) >= count:
            return starts
        return np.vstack([starts, self.encoding.sample(count - len(starts), self.rng)])

    def keep_best(self, genomes: np.ndarray, scores: np.ndarray, count: int) -> None:
        """Make the best `count` of these the state's population, best first."""
        kept = order(scores)[:count]
        self.state.genomes, self.state.scores = genomes[kept], scores[kept]

    def emigrants(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The genomes that this island sends to the next, with their scores."""
        chosen = order(self.state.scores)[:count]
        return self.state.genomes[chosen], self.state.scores[chosen]

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Take in another island's genomes."""
        own = self.state
        self.keep_best(np.vstack([own.genomes, genomes]), np.vstack([own.scores, scores]), len(own.genomes))
