"""The two sides of an attack: a method with its options, or a user's function, ready to run on many instances."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

from metalot.algorithms.base import Algorithm
from metalot.catalogue import find_method, method_name
from metalot.encoding import Solution
from metalot.errors import CheckError, InputError
from metalot.method import Method, Outcome
from metalot.problem import Problem
from metalot.registry import import_object, is_file_reference
from metalot.result import plain
from metalot.run import Run
from metalot.search.method import SearchMethod
from metalot.solving import PROOF, RunSettings, confirmed_objective, consistent_bound
from metalot.validation import Options, validate

Contender = str | type[Algorithm] | Callable[..., Any]
_BUDGETS = ("time_limit", "max_evaluations", "generations", "stagnation", "target")
# These belong to the attack as a whole.
_NOT_FOR_A_SIDE = ("seed", "jobs", "checkpoint", "callback", "progress")


class Answer(NamedTuple):
    """What an attack needs of a run. A whole `Result` takes as long to make as a small instance to solve."""

    method: str
    seed: int
    evaluations: int
    seconds: float
    # A feasible solution that has passed the check, with the check's objective.
    solution: Solution | None = None
    objective: float = math.nan
    # `proved` is said of the optimum over all solutions, or without a solution of infeasibility.
    proved: bool = False
    optimal_within: str | None = None
    bound: float | None = None


class Side:
    """`keyword` names the options in messages."""

    def __init__(self, base: Problem[Any], method: Contender, options: Mapping[str, Any] | None, keyword: str) -> None:
        if not isinstance(options, Mapping | None):
            raise InputError(f"{keyword}: must be a dict, not {options!r}")
        self.given = dict(options or {})
        for name in self.given.keys() & _NOT_FOR_A_SIDE:
            raise InputError(f"{keyword}: {name} is a setting of the attack itself, not of a method under attack")
        self._kind = type(base)
        self._options = {name: value for name, value in self.given.items() if name not in (*_BUDGETS, "bound")}
        self.code: Any = _imported(method)
        self._is_function = callable(self.code) and not isinstance(self.code, type)
        if self._is_function:
            self.name = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
            self._takes_rng = _takes_rng(self.code, self.name, self._options)
        else:
            self.code = base.method_for(self.code, self._options)
            find_method(self._kind, self.code)
            self.name = method_name(method)  # type: ignore[arg-type]
        budget = {name: self.given[name] for name in _BUDGETS if name in self.given}
        self._budget = validate(RunSettings, budget, self.name, "option").budget
        self.is_search = self.code == "search" or isinstance(self._prepared[0], SearchMethod)
        self.is_seeded = self.is_search or (self._is_function and self._takes_rng)

    @cached_property
    def _prepared(self) -> tuple[Method, Options]:
        if self._is_function:
            call = partial(_by_function, partial(self.code, **self._options), self._takes_rng)
            return Method(call, self.name), Options()
        method = find_method(self._kind, self.code)
        return method, validate(method.options_for(self._kind), self._options, self.name, "option", also=_BUDGETS)

    def __getstate__(self) -> dict[str, Any]:
        # The options' class is made on the fly, so a worker prepares its own.
        return {name: value for name, value in vars(self).items() if name != "_prepared"}

    def solve(self, problem: Problem[Any], seed: int, attack: Run, target: float | None = None) -> Answer:
        """As `metalot.solve` without a bound, but ended by the attack's clock and by its Ctrl-C."""
        method, values = self._prepared
        ending = attack._interrupts if attack.time_limit is None else _Ending(attack)
        run = Run(seed, _interrupts=ending, **self._budget)
        run.target = run.target if target is None else target
        outcome = method.solve(problem, values, run)
        if outcome.error:
            raise outcome.error
        effort = self.name, seed, int(outcome.evaluations), run.seconds
        if outcome.solution is None or outcome.violation:
            return Answer(*effort, proved=bool(outcome.infeasible), bound=outcome.bound)
        solution = plain(outcome.solution)
        objective = confirmed_objective(problem, self.name, solution, outcome.objective)
        proved = outcome.proved_outright
        if not proved and outcome.bound is not None and not problem.noisy:
            proved = math.isclose(consistent_bound(problem, objective, outcome.bound) or 0, objective, rel_tol=PROOF)
        return Answer(*effort, solution, objective, proved, outcome.optimal_within if outcome.proved else None)


def _imported(method: Contender) -> Any:
    return import_object(method) if isinstance(method, str) and is_file_reference(method) else method


class _Ending(list[bool]):
    """The attack's end reaches a method as an interrupt. Given a time limit, it would pace itself and act otherwise."""

    def __init__(self, attack: Run) -> None:
        self._attack = attack

    def __bool__(self) -> bool:
        return self._attack.expired() is not None

    def append(self, _: bool) -> None:
        self._attack.interrupt()


def _takes_rng(function: Callable[..., Any], name: str, options: Mapping[str, Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return False
    own = {"rng": None} if "rng" in signature.parameters else {}
    try:
        signature.bind(None, **{**options, **own})
    except TypeError as error:
        raise InputError(f"{name}: must take the instance, and its options by name: {error}") from None
    return bool(own)


def _by_function(function: Callable[..., Any], takes_rng: bool, problem: Problem[Any], _: Options, run: Run) -> Outcome:
    # A copy, so that a function which changes the data is still checked against the real instance.
    instance = problem.instance.model_copy(deep=True)
    solution = function(instance, rng=run.rng) if takes_rng else function(instance)
    if not isinstance(solution, Mapping | None):
        raise CheckError(f"the function must return a solution as a dict, not {type(solution).__name__}")
    return Outcome(None if solution is None else dict(solution))
