"""The task that joblib runs, here or on a Dask worker: watch over a process that does a chunk of runs.

A run in joblib's own worker could not be stopped when it hangs, and a crash there would fail the whole batch
without naming the run.
"""

import threading
import time
from functools import cache
from typing import NamedTuple

from metalot.errors import InputError
from metalot.experiments.run_process import Lost, RunProcess
from metalot.experiments.runner import Row, Task
from metalot.user_code.parcels import Parcel

# A cluster's worker outlives a batch. It ends that batch's processes once they have been idle this long.
_IDLE_SECONDS = 60.0


class Chunk(NamedTuple):
    """Runs that go to one process. Replies `one_by_one` cost more, but show which run failed."""

    batch: str
    parcels: dict[str, Parcel]
    tasks: list[Task]
    one_by_one: bool


class Crew:
    """Run processes, kept between the chunks of a batch. Each calling thread has one to itself."""

    def __init__(self) -> None:
        self._idle: list[RunProcess] = []
        self._all: list[RunProcess] = []
        self._lock = threading.Lock()
        self._dismissed = False

    def run(self, chunk: Chunk) -> list[Row]:
        """Rows for the first of the tasks, and perhaps all."""
        batch, parcels, tasks, one_by_one = chunk
        rows: list[Row] = []
        suspect = None
        while len(rows) < len(tasks) and (worker := self._take(batch, fresh=suspect is not None)):
            try:
                for row in worker.work(parcels, tasks[len(rows) :], one_by_one):
                    rows.append(row)
            except Lost:
                if len(rows) == len(tasks) or self._dismissed:
                    break
                task = tasks[len(rows)]
                if one_by_one and (cause := _cause(worker, task, again=suspect is task)):
                    return [*rows, task.failed(cause)]
                suspect, one_by_one = task if one_by_one else None, True
            else:
                with self._lock:
                    self._idle.append(worker)
                break
        return rows

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._all:
            worker.end()

    def end_idle(self) -> None:
        with self._lock:
            for worker in list(self._idle):
                if time.monotonic() - worker.last_used > _IDLE_SECONDS:
                    self._idle.remove(worker)
                    worker.end()

    def _take(self, batch: str, fresh: bool) -> RunProcess | None:
        with self._lock:
            if self._dismissed:
                return None
            for worker in self._idle:
                if worker.batch == batch and not fresh:
                    self._idle.remove(worker)
                    return worker
            self._all = [*(worker for worker in self._all if worker.process.poll() is None), RunProcess(batch)]
            return self._all[-1]


def _cause(worker: RunProcess, task: Task, again: bool) -> str | None:
    """Why the run has failed, or None if it deserves a second try in a new process.

    A worker may be killed from outside, and earlier runs may have left memory behind in it.
    """
    if worker.breach == "timeout" and task.timeout:
        return f"still running after {task.timeout:g} s"
    if worker.breach == "memory" and task.memory_limit and not worker.runs_done:
        return f"used more than {task.memory_limit:g} MB of memory"
    if again and not worker.began:
        raise InputError(f"a worker died while it loaded the problem (exit status {worker.process.returncode})")
    return f"its worker died (exit status {worker.process.returncode})" if again else None


@cache
def _cluster_crew() -> Crew:
    def sweep() -> None:
        while True:
            time.sleep(_IDLE_SECONDS / 2)
            crew.end_idle()

    crew = Crew()
    threading.Thread(target=sweep, daemon=True).start()
    return crew


def run_on_cluster(chunk: Chunk) -> list[Row]:
    return _cluster_crew().run(chunk)
