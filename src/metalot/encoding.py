"""How a search sees a problem: genomes, their values, and the problem's own search knowledge."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metalot.spaces import Space
from metalot.walks.landscape import Landscape
from metalot_operators import Crossover, Mutation

Solution = dict[str, Any]


class Values(NamedTuple):
    """Objectives with the amount by which each row breaks the constraints (0 where it is feasible)."""

    objective: np.ndarray
    violation: np.ndarray


class Limits(NamedTuple):
    """The constraints' own values, a row for each genome. They hold at g <= 0 and at |h| <= tolerance."""

    inequalities: np.ndarray
    equalities: np.ndarray
    tolerance: float


class LimitedValues(Values):
    """Values that carry the constraints' own, for methods that model them."""

    limits: Limits


class Improved(NamedTuple):
    """The end of a local improvement. `evaluations` counts every genome it priced, the first included."""

    genome: np.ndarray
    objective: float
    evaluations: int
    violation: float = 0.0


class Unfinished(Exception):
    """From `Encoding.evaluate`: only these rows have values, because of `error` or the clock."""

    def __init__(self, rows: np.ndarray, values: Values, error: Exception | None = None) -> None:
        self.rows, self.values, self.error = rows, values, error


class Encoding(ABC):
    """Subclasses set `space` and write `evaluate` and `decode`. Everything else is optional."""

    space: Space
    # The problem's own operators, which replace the space's defaults.
    moves: Sequence[Mutation] = ()
    crossover: Crossover | None = None
    mutation: Mutation | None = None
    # The problem as functions of one genome, on which local search prices moves by itself, compiled or by deltas.
    landscape: Landscape | None = None
    # True where a batch costs far less than its rows one by one, so that local search asks for several at a time.
    batched: bool = True
    # The budget when the caller gives none.
    default_evaluations: int = 20_000
    # The idle generations after which `memetic` draws a new population.
    restart_after: int = 50
    # True where compiled code does nearly all the work, so that restarts can use threads.
    releases_gil: bool = False
    # The most rows to evaluate between two looks at the clock, where a whole population takes long.
    chunk: int | None = None
    # Whether `evaluate` gives a row of objectives for each genome. None leaves that to the method.
    multi_objective: bool | None = False
    # Their number, where it is known beforehand.
    objectives: int | None = None
    # For several objectives: the corner that bounds the hypervolume, and -1 for each one that is maximised.
    reference_point: Sequence[float] | None = None
    signs: np.ndarray | None = None
    # True where it is known beforehand that some genomes may break constraints.
    constrained: bool = False
    # True where each evaluation is a random draw. The search then ends by evaluating its best genomes again.
    noisy: bool = False
    # What a note says of the evaluations that have no value.
    no_value: str = "gave NaN"

    @abstractmethod
    def evaluate(self, population: np.ndarray) -> np.ndarray | Values:
        """The objective of each row, in the problem's sense. The worst infinity marks a useless genome."""

    @abstractmethod
    def decode(self, genome: np.ndarray) -> Solution:
        """The solution that a genome stands for."""

    def starts(self, rng: np.random.Generator) -> np.ndarray | None:
        """Good genomes to begin with, the most promising first."""
        return None

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random genomes, for a problem that knows better than a uniform draw."""
        return self.space.sample(count, rng)

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Runs on every new population before it is evaluated, and may change it in place."""
        return population

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """Local search from a genome. The clock is read only between calls, so keep each to milliseconds."""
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
