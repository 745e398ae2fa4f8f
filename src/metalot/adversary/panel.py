"""Judging many instances, in this process or in workers, where a method may hang or die without ending the attack."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metalot.adversary.duel import Duel, Verdict, failed
from metalot.adversary.ranges import Ranges
from metalot.pool import Lost, Workers
from metalot.run import Run

# Work for one task: long enough to hide its dispatch, and short enough to balance the load and heed Ctrl-C.
_TASK_SECONDS = 0.02


class Panel:
    def __init__(self, duel: Duel, ranges: Ranges, timeout: float | None) -> None:
        self.duel, self.ranges, self._timeout = duel, ranges, timeout
        self._workers: Workers | None = None
        self._seconds_a_row = _TASK_SECONDS

    def judge(self, genomes: np.ndarray, seeds: Sequence[int], run: Run) -> list[Verdict]:
        """The verdicts on as many of the first rows as the run has time for."""
        if run.jobs == 1 and self._timeout is None:
            return _judge(self.duel, self.ranges, genomes, seeds, run)
        resident = (self.duel, self.ranges, _WarmUp(self.duel, run.time_limit))
        self._workers = self._workers or Workers(run.jobs, resident, run.note)
        rows = 1 if self._timeout else min(_TASK_SECONDS / self._seconds_a_row, len(genomes) / run.jobs)
        started = time.perf_counter()
        verdicts = self._spread(self._workers, genomes, max(1, int(rows)), seeds, run)
        self._seconds_a_row = (time.perf_counter() - started) * run.jobs / len(genomes)
        return verdicts

    def close(self) -> None:
        if self._workers:
            self._workers.close()
        self._workers = None

    def _spread(
        self, workers: Workers, genomes: np.ndarray, rows: int, seeds: Sequence[int], run: Run
    ) -> list[Verdict]:
        parts = np.split(genomes, range(rows, len(genomes), rows))
        tasks = ((self.duel, self.ranges, part, seeds, run) for part in parts if not run.expired())
        timeout = self._timeout and self._timeout * len(seeds)
        verdicts: list[Verdict] = []
        for part, answer in zip(parts, workers.map(_judge_in_worker, tasks, timeout, stop_at_loss=False), strict=False):
            if isinstance(answer, Lost):
                # One by one, to learn which instance it was.
                answer = self._spread(workers, part, 1, seeds, run) if len(part) > 1 else [self._lost(answer)]
            verdicts += answer
            if len(answer) < len(part):
                break
        return verdicts

    def _lost(self, lost: Lost) -> Verdict:
        either = f"{self.duel.method.name} or {self.duel.rival.name}"
        if lost.timed_out:
            return failed(either, "timeout", f"no answer within {self._timeout:g} s")
        return failed(either, "crash", "the process died")


def _judge(duel: Duel, ranges: Ranges, genomes: np.ndarray, seeds: Sequence[int], run: Run) -> list[Verdict]:
    verdicts = []
    for genome in genomes:
        verdict = duel.judge(ranges.fields(genome), seeds, run)
        if run.expired():
            break  # a method that was cut short would look worse than it is
        verdicts.append(verdict)
    return verdicts


def _judge_in_worker(*task: Any) -> list[Verdict]:
    return [verdict._replace(own=(), rivals=()) for verdict in _judge(*task)]


class _WarmUp:
    """Unpickling this judges the base, so that a new worker's imports and compilation count against no timeout."""

    def __init__(self, duel: Duel, time_limit: float | None) -> None:
        self._duel, self._time_limit = duel, time_limit

    def __reduce__(self) -> tuple[Any, ...]:
        run = Run(time_limit=self._time_limit)
        return replace(self._duel, constraints=()).judge, (self._duel.base.instance.to_dict(), [0], run)
