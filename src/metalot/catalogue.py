"""The methods that a problem offers: its own, `auto`, and every algorithm that fits its space."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

from pydantic import ValidationError

from metalot.algorithms import ALGORITHMS
from metalot.algorithms.base import Algorithm
from metalot.errors import InputError, unknown
from metalot.method import Method, Outcome
from metalot.problem import Problem
from metalot.result import plain
from metalot.run import Run
from metalot.search.launch import launch
from metalot.search.method import SearchMethod, algorithm_names, find_algorithm, names_an_algorithm, search_method
from metalot.search.options import SearchOptions
from metalot.validation import Options, validate

MethodChoice = str | type[Algorithm]
_BOUND_SHARE = 0.4
# A baseline must gain more than rounding, or than an approximation's error, could explain.
_WORTH_SWITCHING = 1e-9
_WORTH_SWITCHING_APPROXIMATED = 5e-6
# What these names mean is the same for every problem, so a plugin need not declare it.
_BRING_A_BOUND = ("auto", "exact")


def method_names(problem: type[Problem[Any]]) -> list[str]:
    """The name of every method, the problem's own first."""
    return list(dict.fromkeys(["auto", *problem.methods, "search", *algorithm_names()]))


def methods_of(problem: type[Problem[Any]]) -> dict[str, Method]:
    """Every method by name. An installed one that does not load is left out, with a notice."""
    methods = {}
    for name in method_names(problem):
        try:
            methods[name] = find_method(problem, name)
        except InputError as error:
            logging.getLogger("metalot").warning("%s", error)
    return methods


def find_method(problem: type[Problem[Any]], method: MethodChoice) -> Method:
    """The method behind a name, `file.py:Class` or an `Algorithm` class."""
    if isinstance(method, str):
        if own := problem.methods.get(method):
            return own.with_bound if method in _BRING_A_BOUND else own
        if method == "auto":
            return _AUTO
        if method == "search":
            method = "memetic"
        if not names_an_algorithm(method):
            raise InputError(f"{problem.name}: {unknown('method', method, method_names(problem))}")
    return _as_method(find_algorithm(method))


@lru_cache(maxsize=256)
def _as_method(kind: type[Algorithm]) -> Method:
    return search_method(kind)


def method_name(method: MethodChoice) -> str:
    """What results call a method."""
    if isinstance(method, str):
        return method
    bundled = ALGORITHMS.name_of(method.__name__)
    return bundled if bundled and ALGORITHMS[bundled] is method else method.__name__


def ensure_method_fits(problem: Problem[Any], method: MethodChoice, options: Mapping[str, Any]) -> None:
    """Raise the InputError that the method's own options would raise on this problem, without evaluating anything."""
    chosen = find_method(type(problem), problem.method_for(method, options))
    values = validate(chosen.options_for(type(problem)), options, method_name(method), "option")
    if isinstance(chosen, SearchMethod) and not problem.infeasibility():
        launch(chosen.algorithm, problem, cast(SearchOptions, values), Run()).encoding.close()


def run_method(problem: Problem[Any], name: MethodChoice, run: Run, **options: Any) -> Outcome:
    """Run one method as a stage of another.

    Args:
        problem: The problem that the calling method got.
        name: The method, in any form that `solve` takes.
        run: The stage's budget, as a rule from `run.part`.
        **options: The method's options.
    """
    method = find_method(type(problem), name)
    return method.solve(problem, method.options_for(type(problem))(**options), run)


def warm_start(problem: Problem[Any], run: Run, evaluations: int) -> Outcome:
    """Run a short `search` for an exact method to begin with, apart from the caller's budgets and observers.

    Args:
        problem: The problem that the exact method got.
        run: Its run, which lends its seed and its time limit.
        evaluations: The budget of the search.
    """
    return run_method(problem, "search", run.aside(max_evaluations=evaluations, jobs=1, notes=[]))


def _auto(problem: Problem[Any], options: Options, run: Run) -> Outcome:
    if problem.exact_is_quick():
        chosen, outcome = (
            "exact",
            run_method(problem, "exact", run.part(time_limit=run.time_limit or problem.auto_seconds)),
        )
    else:
        bounds = [problem.bound(run.part(0.1)), problem.strong_bound(run.part(_BOUND_SHARE))]
        chosen, outcome = "search", run_method(problem, "search", run.part())
        known = [bound for bound in (*bounds, outcome.bound) if bound is not None]
        outcome.bound = (max if problem.sense == "min" else min)(known, default=None)
    outcome.details["chosen"] = chosen
    if outcome.proved_outright or outcome.infeasible or outcome.error or problem.noisy:
        return outcome
    return _or_a_baseline(problem, outcome, run)


def _or_a_baseline(problem: Problem[Any], outcome: Outcome, run: Run) -> Outcome:
    """An answer without a proof gives way to any simple rule that beats it. Rules get a tenth of the time on top."""
    stage = run.aside(time_limit=run.time_limit and max(run.seconds_left, run.time_limit / 10), notes=[])
    least = _cost(problem, outcome)
    margin = _WORTH_SWITCHING_APPROXIMATED if problem.approximated else _WORTH_SWITCHING
    for name in (name for name, method in problem.methods.items() if method.baseline and not stage.expired()):
        try:
            rival = run_method(problem, name, stage)
        except (InputError, ValidationError):
            continue  # the rule does not take this instance, or needs an option
        if (cost := _cost(problem, rival)) + margin * abs(cost) < least:
            run.note(f"{name} found a better solution than {outcome.details['chosen']}, and this is it.")
            # A bound that a proof within one class of policies brings holds only for that class.
            bound = None if outcome.optimal_within else outcome.bound
            details = {**rival.details, "chosen": name}
            outcome, least = (
                replace(
                    rival, bound=bound, evaluations=outcome.evaluations, stopped_by=outcome.stopped_by, details=details
                ),
                cost,
            )
    return outcome


def _cost(problem: Problem[Any], outcome: Outcome) -> float:
    if outcome.solution is None or outcome.violation:
        return math.inf
    objective = outcome.objective
    if objective is None or problem.approximated:
        objective = problem.check(plain(outcome.solution))
    return objective if problem.sense == "min" else -objective


_AUTO = Method(_auto, "exact where that is quick, and otherwise search with a bound", brings_bound=True)
