"""How a search sees a problem: genomes, their values, and the problem's own search knowledge."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metalot.spaces import Space
from metalot.walks.landscape import Landscape
from metalot_operators import Crossover, Mutation

Solution = dict[str, Any]
"""An answer in the problem's own terms: by name, numbers, text, lists and arrays, all of which JSON can hold."""


class Values(NamedTuple):
    """What `Encoding.evaluate` returns where there are constraints."""

    objective: np.ndarray
    """The objective of each row."""
    violation: np.ndarray
    """By how much each row breaks the constraints; 0 where it is feasible."""


class Limits(NamedTuple):
    """The constraints' own values, a row for each genome. They hold at g <= 0 and at |h| <= tolerance."""

    inequalities: np.ndarray
    equalities: np.ndarray
    tolerance: float


class LimitedValues(Values):
    """Values that carry the constraints' own, for methods that model them."""

    limits: Limits


class Improved(NamedTuple):
    """The end of a local improvement."""

    genome: np.ndarray
    """The genome that it reached."""
    objective: float
    """That genome's objective."""
    evaluations: int
    """How many genomes it priced, the first included."""
    violation: float = 0.0
    """By how much that genome breaks the constraints."""


class Unfinished(Exception):
    """From `Encoding.evaluate`: only these rows have values, because of `error` or the clock."""

    def __init__(self, rows: np.ndarray, values: Values, error: Exception | None = None) -> None:
        self.rows, self.values, self.error = rows, values, error


class Encoding(ABC):
    """A problem as a search sees it. Subclasses set `space` and write `evaluate` and `decode`; the rest is optional."""

    space: Space
    """What a genome is."""
    moves: Sequence[Mutation] = ()
    """The problem's own steps to a neighbour, each `move(population, rng)`, in place of the space's."""
    crossover: Crossover | None = None
    """The problem's own `crossover(mothers, fathers, rng)`, in place of the space's."""
    mutation: Mutation | None = None
    """The problem's own `mutation(population, rng)`, in place of the space's."""
    landscape: Landscape | None = None
    """The problem as functions of one genome. Local search then runs compiled on those, without `moves` or `repair`."""
    batched: bool = True
    """Whether a batch costs far less than its rows one by one, so that local search asks for several at a time."""
    default_evaluations: int = 20_000
    """The budget when the caller gives none."""
    restart_after: int = 50
    """The idle generations after which `memetic` draws a new population."""
    releases_gil: bool = False
    """Whether compiled code does nearly all the work, so that restarts can use threads."""
    chunk: int | None = None
    """The most rows to evaluate between two looks at the clock, where a whole population takes long."""
    multi_objective: bool | None = False
    """Whether `evaluate` gives a row of objectives for each genome. None leaves that to the method."""
    objectives: int | None = None
    """The number of objectives, where there are several and it is known beforehand."""
    reference_point: Sequence[float] | None = None
    """For several objectives, the corner that bounds the hypervolume."""
    signs: np.ndarray | None = None
    """For several objectives, 1 for each that is minimised and -1 for each that is maximised."""
    constrained: bool = False
    """Whether it is known beforehand that some genomes may break constraints."""
    noisy: bool = False
    """Whether each evaluation is a random draw. The search then ends by evaluating its best genomes again."""
    no_value: str = "gave NaN"
    """What a note says of the evaluations that have no value."""

    @abstractmethod
    def evaluate(self, population: np.ndarray) -> np.ndarray | Values:
        """The objective of each row, in the problem's sense. The worst infinity marks a useless genome.

        Args:
            population: One genome a row. Leave it as it is.
        """

    @abstractmethod
    def decode(self, genome: np.ndarray) -> Solution:
        """The solution that a genome stands for.

        Args:
            genome: One row of a population.
        """

    def starts(self, rng: np.random.Generator) -> np.ndarray | None:
        """Good genomes to begin with, the most promising first.

        Args:
            rng: The only source of randomness.
        """
        return None

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random genomes, for a problem that knows better than a uniform draw.

        Args:
            count: The number of rows.
            rng: The only source of randomness.
        """
        return self.space.sample(count, rng)

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Runs on every new population before it is evaluated, and may change it in place.

        Args:
            population: One genome a row.
            rng: The only source of randomness.
        """
        return population

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """Local search from a genome. The clock is read only between calls, so keep each to milliseconds.

        Args:
            genome: Where to begin.
            rng: The only source of randomness.
            max_evaluations: The most genomes to price, the first included.
        """
        raise NotImplementedError

    def pricer(self) -> Callable[[np.ndarray], tuple[float, float]] | None:
        """A light way to the objective and the violation of one genome, or None where only `evaluate` will do."""
        return None

    def close(self) -> None:  # noqa: B027
        """Runs when a search has ended, to release workers and the like."""

    def code_digest(self) -> str:
        """Changes with a user's code. A checkpoint from other code resumes only if its best value still holds."""
        return ""

    @property
    def improves(self) -> bool:
        return type(self).improve is not Encoding.improve
