"""`FunctionProblem`, `minimize` and `maximize`."""

from collections.abc import Callable, Sequence
from inspect import signature
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from metalot.catalogue import run_method
from metalot.encoding import Encoding, Solution
from metalot.errors import InputError
from metalot.functions.calls import Calls
from metalot.functions.encoding import FunctionEncoding
from metalot.instance import Instance
from metalot.method import Method, Outcome
from metalot.problem import Problem, Table
from metalot.result import Result, plain
from metalot.run import Run
from metalot.solving import solve
from metalot.spaces import Space
from metalot.validation import Options, validate

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

Function = Callable[[Any], Any]


class _Arguments(Options):
    function: Function
    space: Space
    sense: Literal["min", "max"]
    vectorized: bool
    constraints: list[Function]
    repair: Function | None
    cache: Annotated[int, Field(ge=0)]
    objectives: Annotated[int, Field(ge=1)] | None
    reference_point: list[float] | None


def _search(problem: "FunctionProblem", options: Options, run: Run) -> Outcome:
    return run_method(problem, problem.default_method(), run)


class FunctionProblem(Problem[Instance]):
    """a function over a space

    A constraint holds where it returns at most 0, or True. With `vectorized`, the function, the constraints and
    `repair` each take a whole population. `cache` is the number of values to remember.
    """

    name = "function"
    methods = {"search": Method(_search, "de for real genes, nsga2 for several objectives, and otherwise ga")}
    evaluates_in_parallel = True

    def __init__(
        self,
        function: Function,
        space: Space,
        *,
        sense: Literal["min", "max"] = "min",
        vectorized: bool = False,
        constraints: Function | Sequence[Function] | None = None,
        repair: Function | None = None,
        starts: Any = None,
        cache: int = 0,
        objectives: int | None = None,
        reference_point: Sequence[float] | None = None,
    ) -> None:
        arguments = {
            "function": function,
            "space": space,
            "sense": sense,
            "vectorized": vectorized,
            "constraints": [constraints] if callable(constraints) else constraints or [],
            "repair": repair,
            "cache": cache,
            "objectives": objectives or (None if reference_point is None else np.size(reference_point)),
            "reference_point": plain(reference_point),
        }
        given = validate(_Arguments, arguments, self.name, "argument")
        if given.reference_point and len(given.reference_point) != given.objectives:
            raise InputError(f"reference_point: needs one number for each of the {given.objectives} objectives")
        super().__init__(Instance())
        self.space, self.sense, self.repair, self.cache = space, sense, repair, given.cache
        self.objectives, self.reference_point = given.objectives, given.reference_point
        self.calls = Calls(function, given.constraints, space, given.vectorized)
        self.starts = None if starts is None else space.genomes(starts, "starts")

    def default_method(self) -> str:
        if (self.objectives or 1) > 1:
            return "nsga2"
        return "de" if self.space.kind == "real" else "ga"

    def encoding(self, options: Any, run: Run) -> Encoding:
        return FunctionEncoding(self, run)

    def check(self, solution: Solution) -> float:
        """The function is its own authority, and another call would be one over the budget."""
        return NotImplemented

    def identity(self) -> Any:
        return [self.space.kind, self.space.lower, self.space.upper, self.sense]

    def tables(self, solution: Solution) -> Sequence[Table]:
        if "front" in solution:
            columns = {
                f"objective {index}": list(values)
                for index, values in enumerate(zip(*solution["front"], strict=True), 1)
            }
            return [Table("Pareto front", {**columns, "x": solution["x"]})]
        parts = solution["x"] if isinstance(solution["x"], dict) else {"x": solution["x"]}
        genes = {f"{name}[{index}]": gene for name, part in parts.items() for index, gene in enumerate(part)}
        return [Table("Best point", {"gene": list(genes), "value": list(genes.values())})]

    def draws(self, solution: Solution) -> bool:
        return "front" in solution

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        front, axes = np.array(solution["front"], dtype=float), figure.subplots()
        if front.shape[1] == 2:
            axes.scatter(front[:, 0], front[:, 1], s=12)
            axes.set(xlabel="objective 1", ylabel="objective 2")
            return
        axes.plot(((front - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), 1e-300)).T, color="C0", alpha=0.2)
        axes.set_xticks(range(front.shape[1]), [f"objective {index + 1}" for index in range(front.shape[1])])
        axes.set_ylabel("share of the objective's range on the front")


def minimize(function: Function, space: Space, method: str = "auto", **options: Any) -> Result:
    """Search for the least value. Keywords are those of `FunctionProblem`, of `solve` and of the method."""
    return _optimize(function, space, "min", method, options)


def maximize(function: Function, space: Space, method: str = "auto", **options: Any) -> Result:
    """Like `minimize`, for the greatest value."""
    return _optimize(function, space, "max", method, options)


def _optimize(function: Function, space: Space, sense: Any, method: str, options: dict[str, Any]) -> Result:
    own = {name: options.pop(name) for name in _KEYWORDS if name in options}
    problem = FunctionProblem(function, space, sense=sense, **own)
    return solve(problem, problem.default_method() if method in ("auto", "search") else method, **options)


_KEYWORDS = signature(FunctionProblem).parameters.keys() - {"function", "space", "sense"}
