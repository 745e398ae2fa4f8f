"""`metalot.solve`: pick the method, run it, check the answer and bound it."""

import math
import os
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, cast

from pydantic import Field

from metalot.catalogue import MethodChoice, find_method, method_name
from metalot.errors import CheckError, InputError, ObjectiveError
from metalot.method import Method, Outcome
from metalot.problem import Problem
from metalot.progress import showing_progress
from metalot.result import Result, Status, plain
from metalot.run import Progress, Run, graceful_interrupt
from metalot.validation import Model, Options, validate

# Relative tolerances: between a method's figure and the check's, and for a bound to prove an optimum.
AGREEMENT = 1e-6
PROOF = 1e-9
_SMALL_FIGURES = 1e-3
_ROUNDING = 1e-9

BoundKind = Literal["quick", "exact", "none"]
Count = Annotated[int, Field(ge=1)]


class Settings(Options):
    """What every method accepts."""

    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None
    max_evaluations: Count | None = None
    stagnation: Count | None = None
    target: float | None = None
    jobs: Annotated[int, Field(ge=-1, le=4096)] = 1
    bound: BoundKind = "quick"


class RunSettings(Settings):
    """The same, with what only a single call of `solve` takes."""

    generations: Count | None = None
    progress: bool = False
    statistics: bool = False
    hall_of_fame: Annotated[int, Field(ge=0, le=100_000)] = 0

    @cached_property
    def budget(self) -> dict[str, Any]:
        """The budgets that are set."""
        return {name: value for name in _BUDGETS if (value := getattr(self, name)) is not None}


_BUDGETS = ("time_limit", "max_evaluations", "stagnation", "target", "generations")
KEYWORDS = (*RunSettings.model_fields, "callback")


def solve(
    problem: Problem[Any],
    method: MethodChoice = "auto",
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    generations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    jobs: int = 1,
    bound: BoundKind = "quick",
    callback: Callable[[Progress], object] | None = None,
    progress: bool | None = None,
    statistics: bool | None = None,
    hall_of_fame: int | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, check the answer and say how far from optimal it can be.

    A search ends at the first budget that it meets. With none, it spends as many evaluations as suit the problem.

    Args:
        problem: A problem from `load` or `generate`, or a `FunctionProblem`.
        method: A method's name, `"file.py:Class"` or an `Algorithm` class.
        seed: Fixes the result under an evaluation budget. By default one is drawn, and the result names it.
        time_limit: Seconds, without compilation and the start of workers.
        max_evaluations: The exact number of evaluations that a search may spend.
        generations: The steps of a search after its first population.
        stagnation: Ends a search after this many evaluations without improvement.
        target: Ends a search at an objective this good.
        jobs: The number of workers, or -1 for one on each core.
        bound: What the gap is measured from: the problem's `"quick"` bound, `"exact"` to run the exact method too
            with up to half of a time limit, or `"none"`.
        callback: Gets a `Progress` after each step, and ends the search by returning true.
        progress: Show a line of progress in the terminal or notebook.
        statistics: Keep a record for each generation in `result.statistics`.
        hall_of_fame: Keep this many of the best different points in `result.hall_of_fame`.
        **options: The method's options.

    Raises:
        InputError: For a bad option.
        CheckError: If the solution fails the problem's independent check.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem from metalot.load, not {type(problem).__name__}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback: must be a function, not {callback!r}")
    picked = problem.method_for(method, options)
    chosen, name = find_method(type(problem), picked), method_name(method)
    option_set = chosen.options_for(type(problem))
    given = {"time_limit": time_limit, "max_evaluations": max_evaluations, "stagnation": stagnation, "target": target}
    shared = {"generations": generations, "progress": progress, "statistics": statistics, "hall_of_fame": hall_of_fame}
    for keyword, value in shared.items():
        if value is not None:
            # A plugin's method may have an option of the same name, which then comes first.
            (options if keyword in option_set.model_fields else given)[keyword] = value
    settings = _validated(RunSettings, name, {**given, "seed": seed, "jobs": jobs, "bound": bound})
    values = _validated(option_set, name, options)
    run = start_run(settings, callback)
    with graceful_interrupt(run), showing_progress(run, name) if settings.progress else nullcontext():
        outcome = _bounded_outcome(problem, chosen, values, run, settings.bound)
    if picked != method:
        outcome.details["chosen"] = method_name(picked)
    result = checked_result(problem, name, plain({**vars(values), **settings.budget}), outcome, run)
    if isinstance(outcome.error, ObjectiveError):
        outcome.error.result = result
    if outcome.error:
        raise outcome.error
    return result


def _validated(model: type[Model], method: str, values: dict[str, Any]) -> Model:
    """Many small solves repeat the same few settings, whose validation would cost as much as the work."""
    if model is RunSettings or not (values or model.model_fields):
        with suppress(TypeError):  # a value that cannot be hashed
            return cast(Model, _remembered(model, method, **values))
    return validate(model, values, method, "option", also=KEYWORDS)


@lru_cache(maxsize=64, typed=True)
def _remembered(model: type[Options], method: str, /, **values: Any) -> Options:
    return validate(model, values, method, "option")


def _bounded_outcome(problem: Problem[Any], method: Method, options: Options, run: Run, kind: BoundKind) -> Outcome:
    if reason := problem.infeasibility():
        return Outcome(None, infeasible=reason)
    if not method.brings_bound:
        # The bound comes first, so that its time counts against the limit.
        early = _bound(problem, kind, run)
        outcome = method.solve(problem, options, run)
        outcome.bound = tighter(problem, outcome.bound, early)
        return outcome
    outcome = method.solve(problem, options, run)
    outcome.bound = tighter(problem, outcome.bound)
    if outcome.bound is None and outcome.solution is not None and not outcome.proved_outright and kind != "none":
        # A method that ran out of time has left none for the bound, which gets a tenth on top.
        outcome.bound = problem.bound(
            run.part(time_limit=run.time_limit and max(run.seconds_left, run.time_limit / 10))
        )
    return outcome


def start_run(settings: RunSettings, callback: Callable[[Progress], object] | None = None) -> Run:
    return Run(
        seed=int.from_bytes(os.urandom(4)) if settings.seed is None else settings.seed,
        seed_given=settings.seed is not None,
        jobs=worker_count(settings.jobs),
        callback=callback,
        statistics=settings.statistics,
        hall_of_fame=settings.hall_of_fame,
        **settings.budget,
    )


def worker_count(jobs: int) -> int:
    """The number of workers that `jobs` asks for; -1 is one for each core."""
    if not isinstance(jobs, int) or jobs == 0 or jobs < -1:
        raise InputError(f"jobs: must be at least 1, or -1 for all cores, not {jobs}")
    if jobs > 0:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tighter(problem: Problem[Any], *bounds: float | None) -> float | None:
    known = [float(bound) for bound in bounds if bound is not None and math.isfinite(bound)]
    return (max if problem.sense == "min" else min)(known) if known else None


def _bound(problem: Problem[Any], kind: BoundKind, run: Run) -> float | None:
    if kind == "none":
        return None
    quick = problem.bound(run.part(0.2))
    if kind == "quick":
        return quick
    exact = find_method(type(problem), "exact")
    stage = run.aside(0.5)
    outcome = exact.solve(problem, exact.options_for(type(problem))(), stage)
    proved = outcome.solution is not None and outcome.proved_outright
    return tighter(problem, quick, problem.check(plain(outcome.solution)) if proved else outcome.bound)


def checked_result(problem: Problem[Any], method: str, options: dict[str, Any], outcome: Outcome, run: Run) -> Result:
    solution, objective, bound = plain(outcome.solution), outcome.objective, outcome.bound
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if outcome.infeasible:
        run.note(outcome.infeasible)
    if solution is not None and not outcome.violation:
        objective = confirmed_objective(problem, method, solution, outcome.objective)
        bound = objective if outcome.proved_outright else consistent_bound(problem, objective, bound)
        if problem.noisy and bound is not None and tighter(problem, objective, bound) != objective:
            run.note("The objective is an estimate, and lies beyond the bound by chance. The true value does not.")
        met = bound is not None and not problem.noisy and math.isclose(bound, objective, rel_tol=PROOF)
        status = "optimal" if outcome.proved or met else "feasible"
        outcome = replace(outcome, optimal_within=None) if met and not outcome.proved else outcome
    result = Result(
        problem=problem.name,
        method=method,
        options=options,
        seed=run.seed,
        status=status,
        sense=outcome.sense or problem.sense,
        objective=objective,
        bound=bound,
        solution=solution,
        evaluations=int(outcome.evaluations),
        seconds=run.seconds,
        stopped_by=outcome.stopped_by,
        optimal_within=outcome.optimal_within if status == "optimal" else None,
        violation=float(outcome.violation),
        labels=problem.instance.labels,
        details=plain(outcome.details),
        notes=run.notes,
        history=outcome.history,
        x=outcome.x,
        population=outcome.population,
        hall_of_fame=outcome.hall_of_fame,
        statistics=outcome.statistics,
        logbook=outcome.logbook,
    )
    vars(result)["_tabulate"] = problem.tables
    return result


def confirmed_objective(problem: Problem[Any], method: str, solution: dict[str, Any], claimed: float | None) -> float:
    try:
        objective = problem.check(solution)
    except CheckError as error:
        raise CheckError(f"{problem.name}: the solution of {method} is not feasible: {error}") from None
    if objective is NotImplemented and claimed is not None:
        return claimed
    if claimed is not None and not (problem.noisy or problem.approximated) and not _agree(objective, claimed):
        raise CheckError(f"{problem.name}: {method} reports {claimed!r}, but the check gives {objective!r}")
    return float(objective)


def consistent_bound(problem: Problem[Any], objective: float, bound: float | None) -> float | None:
    """A bound past the objective is rounding if it is slight, and a fault otherwise."""
    if bound is None or tighter(problem, objective, bound) == objective or problem.noisy:
        return bound
    if not _agree(objective, bound):
        raise CheckError(f"{problem.name}: the bound {bound!r} cuts off a solution of {objective!r}")
    return objective


def _agree(one: float, other: float) -> bool:
    # The absolute allowance shrinks with the figures, or any claim would pass where money comes in small units.
    allowance = min(AGREEMENT, max(_ROUNDING, _SMALL_FIGURES * max(abs(one), abs(other))))
    return math.isclose(one, other, rel_tol=AGREEMENT, abs_tol=allowance)
