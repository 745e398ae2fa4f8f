"""Solving the items of one table, in parallel."""

import secrets
from collections import deque
from collections.abc import Iterator, Mapping
from statistics import median_low
from typing import Any

from metalot.clock import stopwatch
from metalot.errors import InputError
from metalot.problem import Problem
from metalot.result import Result
from metalot.solving import solve, worker_count
from metalot.workers import processes

# Workers take about this long to start, so less work than this stays in the calling process.
_WORKER_START_SECONDS = 1.5
_CHUNK_SECONDS = 0.25
_LEAST_ITEM_SECONDS = 2e-3
_SAMPLE = 15


def solve_items(
    problems: Mapping[str, Problem[Any]], method: str, jobs: int, settings: dict[str, Any]
) -> Iterator[tuple[str, Result]]:
    """Each item's result, in order. All share one seed, so each gets what it would get by itself."""
    if settings.get("checkpoint"):
        raise InputError("checkpoint: holds one search; pick one item with --item")
    seed = settings.get("seed")
    settings = {**settings, "seed": secrets.randbits(32) if seed is None else seed}
    waiting, workers = list(problems.items()), worker_count(jobs)
    latest: deque[float] = deque(maxlen=_SAMPLE)
    for done in range(len(waiting)):
        sampled = len(latest) == _SAMPLE or sum(latest) > _WORKER_START_SECONDS
        # The median is not misled by the first item, which loads the kernels, or by a busy machine.
        pace = median_low(latest) if sampled and workers > 1 else 0
        # Sending an item to a worker and its result back costs about as much as solving a tiny one.
        if pace > _LEAST_ITEM_SECONDS and pace * (len(waiting) - done - 1) > 2 * _WORKER_START_SECONDS:
            yield from _in_workers(waiting[done:], method, settings, workers, max(1, int(_CHUNK_SECONDS / pace)))
            return
        started = stopwatch.now()
        name, result = _solve_chunk(waiting[done : done + 1], method, settings)[0]
        latest.append(stopwatch.now() - started)
        yield name, result
        if result.stopped_by == "interrupt":
            return


def _in_workers(
    items: list[tuple[str, Problem[Any]]], method: str, settings: dict[str, Any], workers: int, size: int
) -> Iterator[tuple[str, Result]]:
    from joblib import delayed

    chunks = (items[first : first + size] for first in range(0, len(items), size))
    parallel = processes(workers, return_as="generator")
    for results in parallel(delayed(_solve_chunk)(chunk, method, settings) for chunk in chunks):
        yield from results


def _solve_chunk(
    items: list[tuple[str, Problem[Any]]], method: str, settings: dict[str, Any]
) -> list[tuple[str, Result]]:
    results = []
    for name, problem in items:
        try:
            results.append((name, solve(problem, method, **settings)))
        except InputError as error:
            raise InputError(f"item '{name}': {error}") from None
    return results
