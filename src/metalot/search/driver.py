"""A whole search: from a problem and options to an outcome."""

import hashlib
import json
from types import SimpleNamespace
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm
from metalot.encoding import Encoding
from metalot.errors import InputError
from metalot.method import Outcome
from metalot.problem import Problem
from metalot.result import plain
from metalot.run import Progress, Run
from metalot.scores import INVALID, USELESS
from metalot.search.archipelago import Archipelago
from metalot.search.checkpoint import Checkpoint
from metalot.search.island import Island
from metalot.search.record import Record

_MOST_GENES = 2**28


def search(kind: type[Algorithm], problem: Problem[Any], options: Any, run: Run) -> Outcome:
    checkpoint = _open_checkpoint(kind, problem, options, run) if options.checkpoint else None
    budget = run.max_evaluations
    count = _island_count(kind, problem, options, run)
    # With several islands the workers run whole islands, so each evaluates by itself.
    encoding = problem.encoding(options, run if count == 1 else run.part(jobs=1))
    ensure_fit(kind, encoding, options, run)
    if not (budget or run.time_limit or run.stagnation or kind.ends_by_itself):
        budget = encoding.default_evaluations
    count = min(count, budget or count)
    sign = signs(problem, encoding)
    # The options' class is made on the fly, and workers could not import it.
    settings = SimpleNamespace(**dict(options))
    islands = []
    for index, seed in enumerate(np.random.SeedSequence(run.seed).spawn(count)):
        share = budget and (budget + count - 1 - index) // count
        algorithm = kind(settings, encoding, np.random.default_rng(seed), share)
        islands.append(Island(algorithm, run, sign, keeps_snapshots=checkpoint is not None))
    interval = options.migration_interval if options.islands > 1 else None
    archipelago = Archipelago(islands, run, interval, options.migrants)
    observer = _Observer(archipelago, checkpoint, options.checkpoint_interval)
    if checkpoint:
        checkpoint.restore(archipelago)
        run.started -= max(island.record.seconds for island in islands)
    try:
        stopped_by = archipelago.sail(observer)
    finally:
        if checkpoint:
            checkpoint.save(archipelago)
    outcome = conclude(archipelago.record(with_history=True), encoding, sign, run)
    outcome.stopped_by = stopped_by
    outcome.error = next((island.error for island in archipelago.islands if island.error), None)
    return outcome


def signs(problem: Problem[Any], encoding: Encoding) -> Any:
    """The factor that turns the encoding's objectives into costs."""
    return (1.0 if problem.sense == "min" else -1.0) if encoding.signs is None else encoding.signs


def ensure_fit(kind: type[Algorithm], encoding: Encoding, options: Any, run: Run) -> None:
    space = encoding.space
    if space.kind not in kind.spaces:
        raise InputError(f"this method needs a space that is {' or '.join(kind.spaces)}, but this one is {space.kind}")
    if encoding.multi_objective is None:
        encoding.multi_objective = kind.multi_objective
    if kind.multi_objective not in (None, encoding.multi_objective):
        raise InputError("nsga2 is the method for two or more objectives, and only for those")
    if encoding.multi_objective and run.target is not None:
        raise InputError("target: needs a single objective")
    rows = max(getattr(options, name, None) or 1 for name in ("population", "offspring", "neighbours", "chains"))
    if rows * space.size * np.dtype(space.dtype).itemsize > _MOST_GENES:
        raise InputError(f"population: {rows:,} genomes of {space.size:,} genes need too much memory")


def conclude(record: Record, encoding: Encoding, sign: Any, run: Run) -> Outcome:
    outcome = Outcome(None, evaluations=record.evaluations)
    if record.invalid:
        outcome.details["nan_evaluations"] = record.invalid
        run.note(f"{record.invalid:,} of {record.evaluations:,} evaluations gave NaN and were ranked worst.")
    if not len(record.scores):
        return outcome
    violation = float(record.scores[0, 0])
    if violation >= USELESS:
        run.note("Every evaluation gave NaN." if violation == INVALID else "No feasible solution was found.")
        return outcome
    if encoding.multi_objective:
        _describe_front(outcome, record, encoding, sign)
    else:
        outcome.solution = encoding.decode(record.genomes[0].copy())
        outcome.objective = sign * float(record.scores[0, 1]) + 0.0
        outcome.x = encoding.space.each_point(record.genomes)[0]
        outcome.history = [(int(spent), seconds, sign * cost) for spent, seconds, cost in record.history]
    if violation:
        outcome.violation = violation
        run.note(f"No feasible solution was found; this one breaks the constraints least, by {violation:g}.")
    return outcome


def _describe_front(outcome: Outcome, record: Record, encoding: Encoding, sign: Any) -> None:
    """The objective of a front is its hypervolume, by default up to a tenth beyond its worst values."""
    from metalot.pareto import hypervolume

    ranked = record.scores[:, 1].argsort(kind="stable")
    genomes, costs = record.genomes[ranked], record.scores[ranked, 1:]
    if encoding.reference_point is None:
        corner = costs.max(axis=0) + 0.1 * np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), 1.0)
    else:
        corner = sign * np.array(encoding.reference_point)
    outcome.objective, outcome.sense, outcome.x = hypervolume(costs, corner), "max", encoding.space.each_point(genomes)
    outcome.solution = {
        "front": sign * costs + 0.0,
        "x": [encoding.decode(genome)["x"] for genome in genomes],
        "hypervolume": outcome.objective,
        "reference_point": sign * corner,
    }


def _island_count(kind: type[Algorithm], problem: Problem[Any], options: Any, run: Run) -> int:
    if options.islands == 1:
        # Under an evaluation budget the number of workers must not change the result.
        by_time = run.time_limit and not run.max_evaluations and not options.checkpoint
        return options.restarts or (run.jobs if by_time and not problem.evaluates_in_parallel else 1)
    if (options.restarts or 1) > 1:
        raise InputError("give either restarts or islands, not both")
    if not kind.migrates:
        raise InputError("islands: this method has no population to migrate to; use restarts")
    return options.islands


def _open_checkpoint(kind: type[Algorithm], problem: Problem[Any], options: Any, run: Run) -> Checkpoint:
    data = json.dumps(plain(problem.identity()), sort_keys=True)
    identity = {
        "problem": problem.name,
        "data": hashlib.sha256(data.encode()).hexdigest()[:16],
        "algorithm": kind.__name__,
        **plain({name: value for name, value in options if not name.startswith("checkpoint")}),
    }
    checkpoint = Checkpoint(options.checkpoint, identity)
    if checkpoint.seed is not None and checkpoint.seed != run.seed:
        if run.seed_given:
            raise InputError(f"{checkpoint.path}: the checkpoint has seed {checkpoint.seed}, not {run.seed}")
        run.seed = checkpoint.seed
    return checkpoint


class _Observer:
    """Between steps: save when it is time, and report to the callback."""

    def __init__(self, archipelago: Archipelago, checkpoint: Checkpoint | None, interval: float) -> None:
        self._archipelago = archipelago
        self._checkpoint = checkpoint
        self._interval = interval
        self._saved_at = 0.0

    def __call__(self) -> bool:
        run = self._archipelago.run
        if self._checkpoint and run.seconds - self._saved_at >= self._interval:
            self._checkpoint.save(self._archipelago)
            self._saved_at = run.seconds
        if run.callback is None:
            return False
        island, record = self._archipelago.islands[0], self._archipelago.record()
        found = record.scores.shape == (1, 2) and record.scores[0, 0] == 0
        objective = island.sign * float(record.scores[0, 1]) if found else None
        x = island.encoding.space.each_point(record.genomes)[0] if found else None
        return bool(run.callback(Progress(record.evaluations, run.seconds, objective, x, island.fraction())))
