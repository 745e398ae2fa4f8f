"""The methods that a problem offers: its own, `auto`, and the engine's algorithms."""

from typing import Any

from metalot.algorithms import ALGORITHMS
from metalot.errors import InputError, unknown
from metalot.method import Method, Outcome
from metalot.problem import Problem
from metalot.run import Run
from metalot.search.method import search_method
from metalot.validation import Options

_BOUND_SHARE = 0.4


def methods_of(problem: type[Problem[Any]]) -> dict[str, Method]:
    """Every method by name, the problem's own first."""
    generic = {"search": _GENERIC["memetic"], **_GENERIC}
    own = {"auto": _AUTO, **problem.methods}
    return own | {name: method for name, method in generic.items() if name not in own}


def find_method(problem: type[Problem[Any]], name: str) -> Method:
    if not isinstance(name, str):
        raise InputError(f"method: must be a name, not {name!r}")
    if method := problem.methods.get(name):
        return method
    methods = methods_of(problem)
    if name not in methods:
        raise InputError(f"{problem.name}: {unknown('method', name, methods)}")
    return methods[name]


def run_method(problem: Problem[Any], name: str, run: Run, **options: Any) -> Outcome:
    """Run one method as a stage of another."""
    method = find_method(type(problem), name)
    return method.solve(problem, method.options_for(type(problem))(**options), run)


def warm_start(problem: Problem[Any], run: Run, evaluations: int) -> Outcome:
    """A short `search` for an exact method to begin with, apart from the caller's budgets and observers."""
    stage = run.part(max_evaluations=evaluations, callback=None, target=None, stagnation=None, jobs=1, notes=[])
    return run_method(problem, "search", stage)


def _auto(problem: Problem[Any], options: Options, run: Run) -> Outcome:
    if problem.exact_is_quick():
        outcome = run_method(problem, "exact", run.part(time_limit=run.time_limit or problem.auto_seconds))
        outcome.details["chosen"] = "exact"
        return outcome
    bounds = [problem.bound(run.part(0.1)), problem.strong_bound(run.part(_BOUND_SHARE))]
    outcome = run_method(problem, "search", run.part())
    known = [bound for bound in (*bounds, outcome.bound) if bound is not None]
    outcome.bound = (max if problem.sense == "min" else min)(known, default=None)
    outcome.details["chosen"] = "search"
    return outcome


_AUTO = Method(_auto, "exact where that is quick, and otherwise search with a bound")
_GENERIC = {name: search_method(algorithm) for name, algorithm in ALGORITHMS.items()}
