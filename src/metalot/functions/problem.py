"""`FunctionProblem`, `minimize` and `maximize`."""

import os
from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from metalot.catalogue import MethodChoice, find_method, method_name, run_method
from metalot.encoding import Encoding, Solution
from metalot.errors import InputError
from metalot.functions.calls import Calls, Function
from metalot.functions.default_method import PORTFOLIO, default_for
from metalot.functions.display import plot_front, point_tables
from metalot.functions.encoding import FunctionEncoding, FunctionModel
from metalot.instance import Instance
from metalot.method import Method, Outcome
from metalot.problem import Problem, Table
from metalot.result import Result, plain
from metalot.run import Progress, Run
from metalot.solving import KEYWORDS, solve
from metalot.spaces import Space
from metalot.validation import Options, validate
from metalot.walks.landscape import Memory, Move

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

Sense = Literal["min", "max"]
Functions = Function | Sequence[Function] | None
Entry = TypeVar("Entry", bound=Callable[..., Result])


class _Arguments(Options):
    function: Function
    space: Space
    sense: Annotated[list[Sense], Field(min_length=1)]
    vectorized: bool
    constraints: list[Function]
    equalities: list[Function]
    equality_tolerance: Annotated[float, Field(ge=0)]
    skip_infeasible: bool
    repair: Function | None
    cache: Annotated[int, Field(ge=0)]
    objectives: Annotated[int, Field(ge=1)] | None
    reference_point: list[float] | None
    noisy: bool
    on_error: Literal["raise", "skip"]
    evaluation_timeout: Annotated[float, Field(gt=0)] | None
    compile: bool
    optimum: float | None


def _search(problem: "FunctionProblem", options: Options, run: Run) -> Outcome:
    return run_method(problem, problem.default_method(), run)


class FunctionProblem(Problem[Instance]):
    """a function over a space

    This is what `minimize` solves. Build one yourself for `solve`, the command line, an experiment or a tuning.
    The arguments are those of `minimize`.
    """

    name = "function"
    methods = {"search": Method(_search, "the portfolio, which chooses and chains methods to suit the function")}
    evaluates_in_parallel = True

    def __init__(
        self,
        function: Function,
        space: Space,
        *,
        sense: Sense | Sequence[Sense] = "min",
        args: Sequence[Any] = (),
        vectorized: bool = False,
        constraints: Functions = None,
        equalities: Functions = None,
        equality_tolerance: float = 1e-4,
        skip_infeasible: bool = False,
        repair: Function | None = None,
        starts: Any = None,
        cache: int = 0,
        objectives: int | None = None,
        reference_point: Sequence[float] | None = None,
        noisy: bool = False,
        on_error: Literal["raise", "skip"] = "raise",
        evaluation_timeout: float | None = None,
        compile: bool = False,
        deltas: Mapping[str, Function] | None = None,
        moves: Mapping[str, Function | Move] | None = None,
        memory: Function | Memory | None = None,
        optimum: float | None = None,
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name in _Arguments.model_fields} | {
            "sense": [sense] if isinstance(sense, str) else sense,
            "constraints": _as_list(constraints, "constraints"),
            "equalities": _as_list(equalities, "equalities"),
            "reference_point": plain(reference_point),
        }
        if isinstance(space, list | tuple | np.ndarray) or hasattr(space, "lb"):
            raise InputError("space: give a space, such as Real(lower, upper) with a list of bounds for each side")
        given = validate(_Arguments, arguments, self.name, "argument")
        if given.noisy and given.cache:
            raise InputError("cache: would repeat one draw of a noisy function; leave it out")
        super().__init__(Instance())
        self.space, self.sense, self.repair, self.cache = space, given.sense[0], repair, given.cache
        self.objectives, self.reference_point = _objective_count(given), given.reference_point
        self.noisy, self.optimum = given.noisy, given.optimum
        # As in SciPy, anything but a tuple is a single argument.
        self.args = args if isinstance(args, tuple) else (args,)
        self.watches_evaluations = given.evaluation_timeout is not None
        self.starts = None if starts is None else space.genomes(starts, "starts")
        self.calls = Calls(
            function,
            given.constraints,
            space,
            given.vectorized,
            given.equalities,
            given.equality_tolerance if given.equalities else None,
            self.args,
            given.skip_infeasible,
            given.on_error == "skip",
        )
        self.signs = np.where(np.array(given.sense) == "min", 1.0, -1.0) if len(set(given.sense)) > 1 else None
        # Compiled searches run side by side in threads instead.
        self.evaluates_in_parallel = not given.compile
        self.evaluation_timeout = given.evaluation_timeout
        self.compile, self.deltas, self.moves, self.memory = given.compile, deltas, moves, memory

    def default_method(self) -> str:
        """The method that `auto` stands for."""
        return PORTFOLIO

    def method_for(self, method: MethodChoice, options: Mapping[str, Any]) -> MethodChoice:
        if method not in ("auto", "search"):
            return method
        return default_for(self.space, self.objectives, options) or self.default_method()

    def model(self) -> FunctionModel:
        return FunctionModel(**{name: getattr(self, name) for name in FunctionModel.__dataclass_fields__})

    def encoding(self, options: Any, run: Run) -> Encoding:
        if self.compile or any(given is not None for given in (self.deltas, self.moves, self.memory)):
            from metalot.functions.compiled import walk_encoding

            return walk_encoding(self.model(), run)
        return FunctionEncoding(self.model(), run)

    def resident(self) -> Sequence[object]:
        return (self.calls, self.repair, self.deltas, self.moves, self.memory)

    def check(self, solution: Solution) -> float:
        """The function is its own authority, and another call would be one over the budget."""
        return NotImplemented

    def identity(self) -> Any:
        return [*self.space.identity(), self.sense if self.signs is None else self.signs]

    def tables(self, solution: Solution) -> Sequence[Table]:
        return point_tables(solution, self.space)

    def draws(self, solution: Solution) -> bool:
        return "front" in solution

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_front(figure, solution)


def _as_list(functions: Functions, name: str) -> Any:
    listed = [functions] if callable(functions) else [] if functions is None else functions
    for one in listed if isinstance(listed, list | tuple) else [listed]:
        if isinstance(one, dict) or hasattr(one, "ub"):
            raise InputError(
                f"{name}: give plain functions, not SciPy's constraints. A constraint holds at 0 or less, which is "
                "the opposite of SciPy's 'ineq', and those that must be 0 go in equalities"
            )
    return listed


def _objective_count(given: _Arguments) -> int | None:
    senses = len(given.sense) if len(given.sense) > 1 else None
    count = given.objectives or senses or (None if given.reference_point is None else len(given.reference_point))
    for name, length in (("sense", senses), ("reference_point", given.reference_point and len(given.reference_point))):
        if length and length != count:
            raise InputError(f"{name}: needs one entry for each of the {count} objectives")
    return count


def minimize(
    function: Function,
    space: Space,
    method: MethodChoice = "auto",
    *,
    args: Sequence[Any] = (),
    vectorized: bool = False,
    constraints: Functions = None,
    equalities: Functions = None,
    equality_tolerance: float = 1e-4,
    skip_infeasible: bool = False,
    repair: Function | None = None,
    starts: Any = None,
    cache: int = 0,
    objectives: int | None = None,
    sense: Sequence[Sense] | None = None,
    reference_point: Sequence[float] | None = None,
    noisy: bool = False,
    on_error: Literal["raise", "skip"] = "raise",
    evaluation_timeout: float | None = None,
    compile: bool = False,
    deltas: Mapping[str, Function] | None = None,
    moves: Mapping[str, Function | Move] | None = None,
    memory: Function | Memory | None = None,
    optimum: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    generations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    jobs: int = 1,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    statistics: bool = False,
    hall_of_fame: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Search a space for the point with the least value of a function.

    The search ends at the first budget that it meets, and with none after 20,000 evaluations.

    Args:
        function: The objective, called as `function(x, *args)`. It returns a number, or one for each objective.
        space: What `x` can be, such as `Real(-5, 5, size=10)`.
        method: A method's name, `"file.py:Class"` or an `Algorithm` class. `"auto"` chooses and chains methods.
        args: A tuple that is passed after `x` to the function, the constraints, `repair` and the deltas.
        vectorized: Whether the function, the constraints and `repair` take one point a row and answer for each row.
        constraints: A function or a list of them. Each holds where all that it returns is at most 0, or `True`.
        equalities: A function or a list of them. Each holds where all that it returns is close to 0.
        equality_tolerance: How close to 0 that is.
        skip_infeasible: Do not call the objective at points that break a constraint. They still count as evaluations.
        repair: Changes or returns each new point before it is evaluated. The point must stay in the space.
        starts: A point or several to begin with.
        cache: Remember this many values. A remembered value still counts as an evaluation.
        objectives: The number of objectives, where there are several.
        sense: `"min"` or `"max"` for each objective, where they differ.
        reference_point: The corner that bounds the hypervolume of a front.
        noisy: Whether the function's value is a random draw. The result is then the best point in expectation, with
            an unbiased estimate and its standard error.
        on_error: `"skip"` counts an exception or a timeout as a point without a value, and goes on.
        evaluation_timeout: The most seconds for one call. The function then runs in a worker process.
        compile: Compile the function, the constraints, the deltas, the moves and the memory with numba. A local
            search then runs wholly as machine code, and other methods evaluate a population in one compiled pass.
        deltas: By name of move, a function that gives the objective after the move less the one before:
            `change(x, i, j, *args)` for `"swap"`, `"inversion"` and `"insertion"`, `change(x, i, *args)` for
            `"flip"`, and `change(x, i, value, *args)` for `"assign"`. They are checked against the objective.
        moves: Moves of your own by name: each a `Move`, or a function `make(x, i, j, *args)` that changes `x` in
            place. `deltas` may use these names too.
        memory: Arrays that are kept between moves, which every delta gets as its last argument: a `Memory`, or a
            function `build(x, *args)` that makes them anew after each accepted move.
        optimum: The best possible value, if it is known. Experiments measure errors from it.
        seed: Fixes the result under an evaluation budget. By default one is drawn, and the result names it.
        time_limit: Seconds, without compilation and the start of workers.
        max_evaluations: The exact number of evaluations to spend.
        generations: The steps of the method after its first population.
        stagnation: End after this many evaluations without improvement.
        target: End at an objective this good.
        jobs: The number of workers that evaluate points, or -1 for one on each core.
        callback: Gets a `Progress` after each step, and ends the search by returning true.
        progress: Show a line of progress in the terminal or notebook.
        statistics: Keep a record for each generation in `result.statistics`.
        hall_of_fame: Keep this many of the best different points in `result.hall_of_fame`.
        checkpoint: A file to save the search in, and to resume from if it exists.
        **options: The method's own options, such as `population`, and `restarts` or `islands`.

    Returns:
        A `Result`, with the best point in `x` and its value in `objective`.

    Raises:
        InputError: For a bad argument.
        ObjectiveError: If one of the functions raises. Its `result` holds the best so far.
    """
    given = {name: value for name, value in locals().items() if name not in ("function", "space", "method", "options")}
    return _optimize(function, space, method, "min", given | options)


def _with_signature_of(model: Entry) -> Callable[[Callable[..., Result]], Entry]:
    def copy(function: Any) -> Entry:
        function.__signature__ = signature(model)
        function.__doc__ += "\n\n" + (model.__doc__ or "").partition("\n\n")[2]
        return function

    return copy


@_with_signature_of(minimize)
def maximize(function: Function, space: Space, method: MethodChoice = "auto", **keywords: Any) -> Result:
    """Search a space for the point with the greatest value of a function. The arguments are those of `minimize`."""
    return _optimize(function, space, method, "max", keywords)


def _optimize(function: Function, space: Space, method: MethodChoice, sense: Sense, given: dict[str, Any]) -> Result:
    own = {name: given.pop(name) for name in _OWN_KEYWORDS if name in given}
    if isinstance(own.get("sense"), str) and own["sense"] != sense:
        raise InputError(f"sense: call {own['sense']}imize instead, or give a list with a sense for each objective")
    problem = FunctionProblem(function, space, **{**own, "sense": sense if own.get("sense") is None else own["sense"]})
    settings = {name: given.pop(name) for name in KEYWORDS if name in given}
    # Left at their defaults, these must not reach a method that has an option of the same name.
    settings = {name: value for name, value in settings.items() if value or name not in _SWITCHES}
    options = {name: value for name, value in given.items() if name != "checkpoint" or value is not None}
    method = problem.method_for(method, options)
    # Checked here as well as in `solve`, so that the hint for a wrong name knows all the keywords.
    option_set = find_method(FunctionProblem, method).options_for(FunctionProblem)
    validate(option_set, options, method_name(method), "option", also=[*_OWN_KEYWORDS, *KEYWORDS])
    return solve(problem, method, **settings, **options)


_OWN_KEYWORDS = [name for name in signature(FunctionProblem).parameters if name not in ("function", "space")]
_SWITCHES = ("progress", "statistics", "hall_of_fame")
