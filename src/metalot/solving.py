"""`metalot.solve`: pick the method, run it, check the answer and bound it."""

import math
import os
import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from metalot.catalogue import find_method
from metalot.errors import CheckError, InputError, ObjectiveError
from metalot.method import Outcome
from metalot.problem import Problem
from metalot.result import Result, Status, plain
from metalot.run import Progress, Run, graceful_interrupt
from metalot.validation import Options, validate

# Relative tolerances: between a method's figure and the check's, and for a bound to prove an optimum.
AGREEMENT = 1e-6
PROOF = 1e-9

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


def solve(
    problem: Problem[Any],
    method: str = "auto",
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    jobs: int = 1,
    bound: BoundKind = "quick",
    callback: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Solve a problem. Other keywords are the method's options.

    A search ends at the first budget it meets: `time_limit` seconds, `max_evaluations`, `stagnation`
    evaluations without improvement, an objective as good as `target`, or a `callback` that returns true.
    `bound="exact"` also runs the exact method, so that the gap is the distance from the optimum.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem from metalot.load, not {type(problem).__name__}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback: must be a function, not {callback!r}")
    budget = {
        "time_limit": time_limit,
        "max_evaluations": max_evaluations,
        "stagnation": stagnation,
        "target": target,
    }
    settings = validate(Settings, {**budget, "seed": seed, "jobs": jobs, "bound": bound}, method, "option")
    budget = {name: getattr(settings, name) for name, value in budget.items() if value is not None}
    chosen = find_method(type(problem), method)
    values = validate(chosen.options_for(type(problem)), options, method, "option")
    run = start_run(settings, callback)
    with graceful_interrupt(run):
        reason = problem.infeasibility()
        # The bound comes first so that its time counts against the limit; exact and auto bring their own.
        early = None if reason or method in ("exact", "auto") else _bound(problem, settings.bound, run)
        outcome = Outcome(None, infeasible=reason) if reason else chosen.solve(problem, values, run)
        if outcome.bound is None and outcome.solution is not None and not _is_proved_outright(outcome):
            late = method in ("exact", "auto") and settings.bound != "none"
            # A method that ran out of time has left none for the bound, which gets a tenth on top.
            extra = run.part(time_limit=run.time_limit and max(run.seconds_left, run.time_limit / 10))
            outcome.bound = problem.bound(extra) if late else early
        else:
            outcome.bound = tighter(problem, outcome.bound, early)
    result = checked_result(problem, method, plain({**dict(values), **budget}), outcome, run)
    if isinstance(outcome.error, ObjectiveError):
        outcome.error.result = result
    if outcome.error:
        raise outcome.error
    return result


def start_run(settings: Settings, callback: Callable[[Progress], object] | None = None) -> Run:
    return Run(
        seed=secrets.randbits(32) if settings.seed is None else settings.seed,
        seed_given=settings.seed is not None,
        time_limit=settings.time_limit,
        max_evaluations=settings.max_evaluations,
        stagnation=settings.stagnation,
        target=settings.target,
        jobs=worker_count(settings.jobs),
        callback=callback,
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
    return (max if problem.sense == "min" else min)(known, default=None)


def _is_proved_outright(outcome: Outcome) -> bool:
    return outcome.proved and outcome.optimal_within is None


def _bound(problem: Problem[Any], kind: BoundKind, run: Run) -> float | None:
    if kind == "none":
        return None
    quick = problem.bound(run.part(0.2))
    if kind == "quick":
        return quick
    exact = find_method(type(problem), "exact")
    stage = run.part(0.5, callback=None, max_evaluations=None, stagnation=None, target=None)
    outcome = exact.solve(problem, exact.options_for(type(problem))(), stage)
    proved = outcome.solution is not None and _is_proved_outright(outcome)
    return tighter(problem, quick, problem.check(plain(outcome.solution)) if proved else outcome.bound)


def checked_result(problem: Problem[Any], method: str, options: dict[str, Any], outcome: Outcome, run: Run) -> Result:
    solution, objective, bound = plain(outcome.solution), outcome.objective, outcome.bound
    status: Status = "infeasible" if outcome.infeasible else "unknown"
    if outcome.infeasible:
        run.note(outcome.infeasible)
    if solution is not None and not outcome.violation:
        objective = _confirm(problem, method, solution, outcome.objective)
        bound = objective if _is_proved_outright(outcome) else _consistent(problem, objective, bound)
        met = bound is not None and not problem.noisy and math.isclose(bound, objective, rel_tol=PROOF)
        status = "optimal" if outcome.proved or met else "feasible"
        outcome = replace(outcome, optimal_within=None) if met and not outcome.proved else outcome
    return Result(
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
    )


def _confirm(problem: Problem[Any], method: str, solution: dict[str, Any], claimed: float | None) -> float:
    try:
        objective = problem.check(solution)
    except CheckError as error:
        raise CheckError(f"{problem.name}: the solution of {method} is not feasible: {error}") from None
    if objective is NotImplemented and claimed is not None:
        return claimed
    if claimed is not None and not problem.noisy and not _agree(objective, claimed):
        raise CheckError(f"{problem.name}: {method} reports {claimed!r}, but the check gives {objective!r}")
    return float(objective)


def _consistent(problem: Problem[Any], objective: float, bound: float | None) -> float | None:
    """A bound past the objective is rounding if it is slight, and a fault otherwise."""
    if bound is None or tighter(problem, objective, bound) == objective or problem.noisy:
        return bound
    if not _agree(objective, bound):
        raise CheckError(f"{problem.name}: the bound {bound!r} cuts off a solution of {objective!r}")
    return objective


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
