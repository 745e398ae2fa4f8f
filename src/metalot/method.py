"""A named way to solve a problem, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Literal

from typing_extensions import TypeVar

from metalot.encoding import Solution
from metalot.result import Population
from metalot.run import Run
from metalot.validation import Options

ProblemType = TypeVar("ProblemType", default=Any)
OptionsType = TypeVar("OptionsType", bound=Options, default=Any)


@dataclass
class Outcome:
    """A method's answer, before the independent check turns it into a result."""

    solution: Solution | None
    """The solution as plain data, or None if there is none."""
    objective: float | None = None
    """The method's own figure, which the check must confirm. None takes the check's."""
    bound: float | None = None
    """No solution at all is better than this."""
    proved: bool = False
    """Whether the solution is proved optimal."""
    optimal_within: str | None = None
    """The policy class, where the proof covers only that."""
    infeasible: str | None = None
    """Why no solution exists, where that is proved."""
    violation: float = 0.0
    """How far the solution is from feasible, where a search found nothing better."""
    evaluations: int = 0
    """The solutions that were priced."""
    stopped_by: str = "completed"
    """Why the method ended."""
    history: list[tuple[int, float, float]] = field(default_factory=list)
    """Rows of (evaluations, seconds, objective), one for each improvement."""
    details: dict[str, Any] = field(default_factory=dict)
    """Further figures for the result."""
    x: Any = None
    """A search's best point."""
    sense: Literal["min", "max"] | None = None
    """Where it differs from the problem's, as for the hypervolume of a front."""
    error: Exception | None = None
    """An exception to raise once the result so far is attached to it."""
    population: Population | None = None
    """A search's last generation."""
    hall_of_fame: Population | None = None
    """A search's best points."""
    logbook: Any = None
    """DEAP's logbook of a toolbox run."""
    statistics: list[dict[str, Any]] = field(default_factory=list)
    """A search's record of each generation."""

    @property
    def proved_outright(self) -> bool:
        """Whether the proof covers all solutions, and not one class of policies."""
        return self.proved and self.optimal_within is None


@dataclass(frozen=True)
class Method(Generic[ProblemType, OptionsType]):
    """`solve(problem, options, run)` with a line of help. Options are validated before the call."""

    solve: Callable[[ProblemType, OptionsType, Run], Outcome]
    """Takes the problem, the validated options and a `Run`."""
    summary: str
    """The line that `metalot problems` shows."""
    options: type[Options] = Options
    """The options that the method takes."""
    baseline: bool = False
    """True for the simple rules that `--compare` sets beside `search` and `exact`."""
    brings_bound: bool = field(default=False, kw_only=True)
    """True where the method proves a bound as a rule, so that the problem's own is computed only if it has not."""

    @cached_property
    def with_bound(self) -> "Method[ProblemType, OptionsType]":
        """This method, declared to bring a bound."""
        return replace(self, brings_bound=True)

    def options_for(self, problem: Any) -> type[Options]:
        """The option set of this method on a problem class."""
        return self.options
