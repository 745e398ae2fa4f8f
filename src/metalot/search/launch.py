"""Setting a search up: the encoding, the budget and the islands, with all that can be refused before it runs."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm
from metalot.encoding import Encoding
from metalot.errors import InputError
from metalot.problem import Problem
from metalot.run import Run
from metalot.search.archipelago import Archipelago
from metalot.search.contest import CONTEST_SHARE, FINALISTS, contest_budget
from metalot.search.island import Island
from metalot.search.options import SearchOptions

_MOST_GENES = 2**28


def launch(kind: type[Algorithm], problem: Problem[Any], options: SearchOptions, run: Run) -> Archipelago:
    """The islands of a search, ready for their first step."""
    count = _island_count(kind, problem, options, run)
    # With several islands the workers run whole islands, so each evaluates by itself.
    whole_islands = count > 1 and not problem.watches_evaluations
    encoding = problem.encoding(options, run.part(jobs=1) if whole_islands else run)
    ensure_fit(kind, encoding, options, run)
    budget = run.max_evaluations
    if not (budget or run.time_limit or run.stagnation or run.generations or kind.ends_by_itself):
        budget = encoding.default_evaluations
    if encoding.noisy:
        budget = budget and budget - contest_budget(budget)
        run = run.part(1 - CONTEST_SHARE, hall_of_fame=max(run.hall_of_fame, FINALISTS))
    count = min(count, budget or count)
    # The options' class is made on the fly, and workers could not import it.
    settings = SimpleNamespace(**dict(options))
    islands = []
    for index, seed in enumerate(np.random.SeedSequence(run.seed).spawn(count)):
        share = (budget + count - 1 - index) // count if budget else None
        algorithm = kind(settings, encoding, np.random.default_rng(seed), share)
        algorithm.jobs = run.jobs if count == 1 and _by_time_alone(options, run) else 1
        islands.append(Island(algorithm, run, _signs(problem, encoding), options.checkpoint is not None))
    interval = options.migration_interval if options.islands > 1 else None
    jobs = run.jobs if whole_islands else 1
    return Archipelago(islands, run, interval, options.migrants, jobs, problem.resident())


def _signs(problem: Problem[Any], encoding: Encoding) -> float | np.ndarray:
    """The factor that turns the encoding's objectives into costs."""
    return (1.0 if problem.sense == "min" else -1.0) if encoding.signs is None else encoding.signs


def ensure_fit(kind: type[Algorithm], encoding: Encoding, options: object, run: Run) -> None:
    space = encoding.space
    if space.kind not in kind.spaces:
        raise InputError(f"this method needs a space that is {' or '.join(kind.spaces)}, but this one is {space.kind}")
    if encoding.multi_objective is None:
        encoding.multi_objective = bool(kind.multi_objective)
    if kind.multi_objective not in (None, encoding.multi_objective):
        raise InputError("nsga2 and nsga3 are the methods for two or more objectives, and only for those")
    for name, asked in (("target", run.target is not None), ("noisy", encoding.noisy)):
        if encoding.multi_objective and asked:
            raise InputError(f"{name}: needs a single objective")
    sizes = (getattr(options, name, None) for name in ("population", "offspring", "neighbours", "chains"))
    rows = max((size for size in sizes if isinstance(size, int)), default=1)
    if rows * space.size * np.dtype(space.dtype).itemsize > _MOST_GENES:
        raise InputError(f"population: {rows:,} genomes of {space.size:,} genes need too much memory")


def _by_time_alone(options: SearchOptions, run: Run) -> bool:
    """Under any other budget the number of workers must not change the result."""
    return bool(run.time_limit) and not (run.max_evaluations or run.generations or options.checkpoint)


def _island_count(kind: type[Algorithm], problem: Problem[Any], options: SearchOptions, run: Run) -> int:
    if options.islands == 1:
        return options.restarts or (
            run.jobs if _by_time_alone(options, run) and not problem.evaluates_in_parallel else 1
        )
    if (options.restarts or 1) > 1:
        raise InputError("give either restarts or islands, not both")
    if not kind.migrates:
        raise InputError("islands: this method has no population to migrate to; use restarts")
    return options.islands
