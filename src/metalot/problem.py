"""The class that a problem plugin extends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from metalot.encoding import Encoding, Solution
from metalot.errors import CheckError
from metalot.instance import Instance
from metalot.method import Method
from metalot.run import Run
from metalot.validation import Options

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

    from metalot.algorithms.base import Algorithm

Data = TypeVar("Data", bound=Instance)


@dataclass(frozen=True)
class Table:
    """Columns of equal length under their headings."""

    title: str
    """The table's name, and that of its sheet in a workbook."""
    columns: Mapping[str, Any]
    """A sequence of cells for each heading."""


@dataclass(frozen=True)
class Generator:
    """`draw(options, seed)` returns the fields of one instance, the same ones for the same arguments."""

    draw: Callable[[Any, int], Mapping[str, Any]]
    """Takes the validated options and a seed."""
    options: type[Options] = Options
    """What `generate` takes besides the seed."""


class Problem(ABC, Generic[Data]):
    """One instance of a problem. The first line of a subclass's docstring is its summary.

    Args:
        instance: The validated data, which the problem keeps as `self.instance`.
    """

    name: ClassVar[str]
    """What `load` and the command line call the problem."""
    instance_type: ClassVar[type[Instance]] = Instance
    """The class of its validated data."""
    sense: Literal["min", "max"] = "min"
    """Whether the objective is minimised or maximised."""
    methods: ClassVar[Mapping[str, Method]] = {}
    """`exact`, `search` and the problem's named methods. The engine adds `auto` and its own algorithms."""
    encoding_options: ClassVar[type[Options]] = Options
    """Options of `encoding`, which every search method then accepts."""
    example: ClassVar[Path | None] = None
    """The file that the source `example` stands for."""
    variants: ClassVar[Sequence[Mapping[str, Any]]] = ()
    """Changes to the example's fields that lead to other kernels, which `metalot compile` then compiles too."""
    generator: ClassVar[Generator | None] = None
    """Draws random instances for `generate` and for experiments."""
    noisy: bool = False
    """True where the objective is estimated, so that the check's figure replaces the method's."""
    approximated: bool = False
    """True where a search prices solutions on an approximation, so that the check's figure replaces the search's."""
    auto_seconds: ClassVar[float | None] = None
    """The time that `auto` gives to `exact` where the caller sets no limit, if small instances can be hard."""
    evaluates_in_parallel: bool = False
    """True where the encoding spreads each population over `run.jobs` workers, which then run no restarts."""
    watches_evaluations: bool = False
    """True where the encoding must watch over its own workers, so that islands stay in the calling process."""

    def __init__(self, instance: Data) -> None:
        self.instance = instance

    @abstractmethod
    def encoding(self, options: Any, run: Run) -> Encoding:
        """The problem as a search sees it."""

    @abstractmethod
    def check(self, solution: Solution) -> float:
        """Recompute the objective from the solution alone, in plain code. Raise CheckError if it is infeasible."""

    def bound(self, run: Run) -> float | None:
        """A quick bound on the optimum, reported with every result that lacks a proof."""
        return None

    def strong_bound(self, run: Run) -> float | None:
        """A slower and tighter bound, which `auto` adds to a search."""
        return None

    def infeasibility(self) -> str | None:
        """Why no solution can exist, where a quick test proves that. No method runs then."""
        return None

    def exact_is_quick(self) -> bool:
        """Whether `exact` should end within a few seconds, so that `auto` picks it."""
        return "exact" in self.methods

    def method_for(self, method: "str | type[Algorithm]", options: Mapping[str, Any]) -> "str | type[Algorithm]":
        """The method that runs when this one is asked for with these options. As a rule it is the same."""
        return method

    def alternatives(self) -> Mapping[str, "Problem[Any]"]:
        """Other models of the same data, by label. A comparison lists their `search` too, each with its own bound."""
        return {}

    def tables(self, solution: Solution) -> Sequence[Table]:
        """The solution for people to read. The first table is the one that `--out` writes as CSV."""
        return [Table("Solution", {"name": list(solution), "value": list(solution.values())})]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        """Draw the solution on an empty figure. The engine adds the title and the convergence."""

    def draws(self, solution: Solution) -> bool:
        """Whether `plot` has anything to show."""
        return type(self).plot is not Problem.plot

    def resident(self) -> Sequence[object]:
        """Objects that never change during a search, and so go to each worker process only once."""
        return (self, self.instance)

    def identity(self) -> Any:
        """What tells this instance from another, for checkpoints."""
        return self.instance.model_dump(exclude_none=True, exclude={"labels"})

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        """The fields in a benchmark format of this problem, or None if the text is not in one."""
        return None

    @classmethod
    def summary(cls) -> str:
        """The first line of the docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]


def cost_table(costs: Mapping[str, float], title: str = "Costs") -> Table:
    """A table of the parts of a cost, and their total.

    Args:
        costs: The amount of each part, by name.
        title: The table's title.
    """
    return Table(title, {"part": [*costs, "total"], "cost": [*costs.values(), sum(costs.values())]})


def require(holds: object, fault: str) -> None:
    """For `Problem.check`: raise CheckError unless the condition holds.

    Args:
        holds: The condition.
        fault: What is wrong with the solution otherwise.
    """
    if not holds:
        raise CheckError(fault)
