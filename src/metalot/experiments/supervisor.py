"""The task that joblib runs, here or on a Dask worker: watch over a process that does a chunk of runs.

A run in joblib's own worker could not be stopped when it hangs, and a crash there would fail the whole batch
without naming the run.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from metalot.errors import InputError
from metalot.experiments.runner import Row, Task

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
# Linux ends a run process with the thread that started it, so one lasting thread starts them all.
_starter = ThreadPoolExecutor(1)


class _Lost(Exception):
    pass


class _RunProcess:
    def __init__(self) -> None:
        environment = os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS}
        environment["PYTHONPATH"] = os.pathsep.join(path or os.getcwd() for path in sys.path)
        command = [sys.executable, "-c", f"from metalot.experiments.runner import serve; serve({os.getpid()})"]
        pipe = subprocess.PIPE
        # A session of its own keeps the terminal's Ctrl-C away from it.
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)
        self.deadline, self.hung, self.began = math.inf, False, False
        threading.Thread(target=self._watch, daemon=True).start()

    def work(self, context: bytes, tasks: list[Task], one_by_one: bool) -> Iterator[Row]:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        done, finished, self.began = 0, False, False
        try:
            requests.write(pickle.dumps((context, tasks, one_by_one)))
            requests.flush()
            while not finished:
                rows, finished = pickle.load(replies)
                self.began, done = True, done + len(rows)
                limits = [task.timeout or math.inf for task in tasks[done : done + 1 if one_by_one else None]]
                self.deadline = math.inf if finished else time.monotonic() + min(limits, default=math.inf)
                yield from rows
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.end()
            raise _Lost from None

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _watch(self) -> None:
        while self.process.poll() is None:
            if time.monotonic() > self.deadline:
                self.hung = True
                self.process.kill()
            time.sleep(0.1)


class Crew:
    """Run processes, kept between chunks. Each calling thread has one to itself."""

    def __init__(self) -> None:
        self._idle: list[_RunProcess] = []
        self._all: list[_RunProcess] = []
        self._lock = threading.Lock()
        self._dismissed = False

    def run(self, context: bytes, tasks: list[Task], one_by_one: bool) -> list[Row]:
        """Rows for the first of the tasks, and perhaps all. Replies `one_by_one` cost more, but show who failed."""
        rows: list[Row] = []
        suspect = None
        while len(rows) < len(tasks) and (worker := self._take()):
            try:
                for row in worker.work(context, tasks[len(rows) :], one_by_one):
                    rows.append(row)
            except _Lost:
                if len(rows) == len(tasks) or self._dismissed:
                    break
                task, code = tasks[len(rows)], worker.process.returncode
                if one_by_one and worker.hung:
                    return [*rows, task.failed(f"still running after {task.timeout:g} s")]
                if suspect is task and not worker.began:
                    raise InputError(
                        f"a worker could not load the problem (exit status {code}); see its output"
                    ) from None
                if suspect is task:
                    return [*rows, task.failed(f"its worker died (exit status {code})")]
                # A worker may also be killed from outside, so a run gets a second try.
                suspect, one_by_one = task if one_by_one else None, True
            else:
                self._idle.append(worker)
                break
        return rows

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._all:
            worker.end()

    def _take(self) -> _RunProcess | None:
        with self._lock:
            if self._dismissed:
                return None
            if not self._idle:
                self._all = [worker for worker in self._all if worker.process.poll() is None]
                self._all.append(_starter.submit(_RunProcess).result())
                return self._all[-1]
            return self._idle.pop()


_cluster_crew = Crew()


def run_on_cluster(context: bytes, tasks: list[Task], one_by_one: bool) -> list[Row]:
    return _cluster_crew.run(context, tasks, one_by_one)
