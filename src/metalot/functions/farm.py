"""Spreading a population over worker processes, with a timeout for each evaluation if there is one."""

import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

import numpy as np

from metalot.functions.calls import OBJECTIVE, Answers, Calls, Failure, answer_in_worker
from metalot.pool import Lost, Workers
from metalot.run import Run

# Work for one task: long enough to hide its dispatch, and short enough to balance the load and heed Ctrl-C.
_TASK_SECONDS = 0.02


class Farm:
    def __init__(self, calls: Calls, run: Run, timeout: float | None, resident: Sequence[object]) -> None:
        self._calls, self._run, self._timeout = calls, run, timeout
        self._resident = (calls, *resident)
        self._workers: Workers | None = None
        self._seconds_a_row = _TASK_SECONDS

    def answer(self, population: np.ndarray) -> list[tuple[int, Answers]]:
        """The answers for stretches of the population, each with its first row."""
        calls, run = self._calls, self._run
        cuts = self._cuts(len(population))
        parts = np.split(population, cuts[1:])
        try:
            self._workers = self._workers or Workers(run.jobs, self._resident, run.note)
            started, deadline = time.monotonic(), time.time() + run.seconds_left
            tasks = ((calls, part, deadline) for index, part in enumerate(parts) if not (index and run.expired()))
            answers = self._workers.map(answer_in_worker, tasks, self._timeout, stop_at_loss=not calls.skip_errors)
        except BrokenExecutor:
            return [(0, Answers(failure=Failure(OBJECTIVE, RuntimeError("a worker process died as it started"), None)))]
        self._seconds_a_row = (time.monotonic() - started) * run.jobs / len(population)
        return [
            (first, self._for_lost(answer, part) if isinstance(answer, Lost) else answer)
            for first, part, answer in zip(cuts, parts, answers, strict=False)
        ]

    def close(self) -> None:
        if self._workers:
            self._workers.close()
        self._workers = None

    def _cuts(self, rows: int) -> list[int]:
        calls, jobs = self._calls, self._run.jobs
        if calls.vectorized:
            tasks = jobs
        elif self._timeout or calls.skip_errors:
            tasks = rows  # so that a lost worker takes only its own point with it
        else:
            tasks = jobs * max(1, round(self._seconds_a_row * rows / jobs / _TASK_SECONDS))
        return np.unique(np.linspace(0, rows, min(tasks, rows), endpoint=False).astype(int)).tolist()

    def _for_lost(self, lost: Lost, part: np.ndarray) -> Answers:
        space = self._calls.space
        x = space.each_point(part)[0] if len(part) == 1 else space.points(part)
        slow = TimeoutError(f"no answer within evaluation_timeout={self._timeout} s")
        failure = Failure(OBJECTIVE, slow if lost.timed_out else RuntimeError("a worker process died"), x)
        if not self._calls.skip_errors:
            return Answers(failure=failure)
        answers = Answers()
        for _ in part:
            answers.skip(failure)
        return answers
