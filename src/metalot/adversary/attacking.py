"""`metalot.attack`: the instance on which a method is furthest from its rival."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, get_args

from metalot.adversary.campaign import campaign
from metalot.adversary.climber import Climber, ClimberOptions
from metalot.adversary.duel import Duel, Measure
from metalot.adversary.problem import Attack, AttackSettings
from metalot.adversary.ranges import Vary, ranges_for
from metalot.adversary.sides import Contender, Side
from metalot.errors import InputError, ObjectiveError, unknown
from metalot.loading import Source, load
from metalot.problem import Problem
from metalot.progress import showing_progress
from metalot.registry import find_problem, import_object
from metalot.result import Result, plain
from metalot.run import Progress, Run, graceful_interrupt
from metalot.search.method import search_method
from metalot.solving import RunSettings, checked_result, start_run
from metalot.validation import validate

Constraint = Callable[[Any], Any] | str
_DEFAULT_BUDGET = {"max_evaluations": 20_000, "time_limit": 60.0}
_PROBE_SEEDS = 4
# What the probe of one side may take: this share of a time limit, but time enough for its imports.
_PROBE_SHARE, _LEAST_PROBE_SECONDS = 0.1, 1.0


def attack(
    problem: str | type[Problem[Any]],
    base: Source | Problem[Any],
    method: Contender,
    *,
    vary: Vary = None,
    against: Contender = "exact",
    options: Mapping[str, Any] | None = None,
    against_options: Mapping[str, Any] | None = None,
    measure: Measure = "ratio",
    constraints: Constraint | Sequence[Constraint] = (),
    seeds: int = 3,
    fresh_seeds: int = 20,
    shrink: bool = True,
    keep: int = 0,
    timeout: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    generations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    jobs: int = 1,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float = 10.0,
) -> Result:
    """Search for the instance on which a method does worst against a rival.

    The result's `objective` is the figure, recomputed from `solution["instance"]`, which `load` takes. Without a
    budget, the attack ends after 20,000 instances or a minute.

    Args:
        problem: A problem's name, `file.py:Class`, or a `Problem` class.
        base: The instance to begin from: anything that `load` takes, or a loaded problem.
        method: The method to attack, as for `solve`, or a function from an instance to a solution.
        vary: `(low, high)` for each field that may change: two ints for whole numbers, floats for real ones, or None
            for a range around the base. By default all the amounts in the base vary.
        against: The rival, in the same forms as `method`.
        options: The method's options and budgets.
        against_options: The rival's options and budgets.
        measure: What to maximise: the `"ratio"` or the `"difference"` of the objectives, the method's `"effort"` in
            evaluations, or its `"seconds"`.
        constraints: Functions of an instance. Each holds where it returns True, or numbers of at most 0.
        seeds: The runs of a random method on each instance.
        fresh_seeds: Its runs on the witness, from which the reported mean comes.
        shrink: Whether to turn the witness's numbers into zeros and round ones while its figure holds.
        keep: The number of different hard instances to return in `details["kept"]`.
        timeout: The seconds after which a run counts as hung, which is a finding. Methods then run in a worker.
        seed: Fixes the result under an evaluation budget.
        time_limit: Seconds for the whole attack.
        max_evaluations: The instances that the search may try.
        generations: The steps of the search after its first.
        stagnation: Ends the search after this many instances without a worse one.
        target: Ends the search at a figure this high.
        jobs: The number of workers, or -1 for one on each core.
        callback: Gets a `Progress` after each step, and ends the search by returning true.
        progress: Show a line of progress in the terminal or notebook.
        checkpoint: A file to save the search in, and to resume from if it exists.
        checkpoint_interval: Seconds between saves.

    Raises:
        InputError: For a bad range or option, or if a method refuses the base.
        ObjectiveError: If a constraint raises.
    """
    if measure not in get_args(Measure):
        raise InputError(f"measure: {unknown('measure', measure, get_args(Measure))}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback: must be a function, not {callback!r}")
    own = {"seeds": seeds, "fresh_seeds": fresh_seeds, "keep": keep, "shrink": shrink, "timeout": timeout}
    settings = validate(AttackSettings, own, "attack", "option")
    budget: dict[str, Any] = {"time_limit": time_limit, "max_evaluations": max_evaluations}
    budget |= {"generations": generations, "stagnation": stagnation}
    by_default = all(value is None for value in budget.values())
    budget |= {**(_DEFAULT_BUDGET if by_default else {}), "target": target}
    running = validate(RunSettings, {**budget, "seed": seed, "jobs": jobs, "progress": progress}, "attack", "option")
    saving = {"checkpoint": checkpoint, "checkpoint_interval": checkpoint_interval}
    saving["archive"] = max(ClimberOptions().archive, 3 * settings.keep)
    search_options = validate(search_method(Climber).options_for(Attack), saving, "attack", "option")

    subject = base if isinstance(base, Problem) else load(problem, base)
    if subject is base:
        _ensure_of_problem(subject, problem)
    ranges = ranges_for(subject, vary)
    sides = Side(subject, method, options, "options"), Side(subject, against, against_options, "against_options")
    duel = Duel(subject, *sides, measure, _functions(constraints))
    _probe(duel, running.time_limit)
    posed, run = Attack(duel, ranges, settings), start_run(running, callback)
    with graceful_interrupt(run), showing_progress(run, "attack") if running.progress else nullcontext():
        outcome = campaign(posed, search_options, run)
    run.notes.insert(0, f"Varied: {'; '.join(map(str, ranges.ranges))}.")
    if by_default and outcome.stopped_by == "time_limit":
        run.note("The attack ended at its default limit of a minute. A budget of your own replaces that.")
    shown = {"options": duel.method.given, "against_options": duel.rival.given, **vars(settings), **running.budget}
    result = checked_result(posed, duel.method.name, plain(shown), outcome, run)
    if isinstance(outcome.error, ObjectiveError):
        outcome.error.result = result
    if outcome.error:
        raise outcome.error
    return result


def _ensure_of_problem(base: Problem[Any], problem: str | type[Problem[Any]]) -> None:
    kind = find_problem(problem) if isinstance(problem, str) and problem != base.name else problem
    if (name := getattr(kind, "name", kind)) != base.name:
        raise InputError(f"base: is an instance of {base.name}, not of {name}")


def _functions(constraints: Constraint | Sequence[Constraint] | None) -> list[Callable[[Any], Any]]:
    given = constraints if isinstance(constraints, list | tuple) else [] if constraints is None else [constraints]
    functions: list[Any] = [import_object(each) if isinstance(each, str) else each for each in given]
    for each in functions:
        if not callable(each):
            raise InputError(f"constraints: must be functions of an instance, not {each!r}")
    return functions


def _probe(duel: Duel, time_limit: float | None) -> None:
    """Run both sides on the base, to refuse what cannot work and to learn which of them depend on the seed."""
    if duel.base.infeasibility():
        return
    for side in (duel.method, duel.rival):
        run = Run(time_limit=None if time_limit is None else max(_PROBE_SHARE * time_limit, _LEAST_PROBE_SECONDS))
        try:
            first = side.solve(duel.base, 0, run)
            for seed in range(1, _PROBE_SEEDS):
                if side.is_seeded or first.proved or run.expired():
                    break
                # A run that was cut short differs for that reason alone.
                side.is_seeded = side.solve(duel.base, seed, run).solution != first.solution and not run.expired()
        except Exception as error:
            if isinstance(error, InputError) and not isinstance(error, ObjectiveError):
                raise
            continue  # the search begins at the base, and reports this as a finding
        if side is duel.method and duel.measure == "effort" and not (side.is_search or first.evaluations):
            duel.measure = "seconds"
    duel.method.is_seeded |= duel.measure == "seconds"
