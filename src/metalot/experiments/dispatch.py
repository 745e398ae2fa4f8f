"""Dealing out the missing runs of a plan in chunks, through joblib, and storing what comes back."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import cloudpickle
from joblib import Parallel, delayed

from metalot.errors import InputError
from metalot.experiments.runner import Row, Task
from metalot.experiments.store import Step, Store
from metalot.experiments.study import Setting
from metalot.experiments.supervisor import Crew, run_on_cluster
from metalot.solving import worker_count

Watcher = Callable[[int, int], object]
_CHUNK_SECONDS = 0.3
_MOST_CHUNK_CHARACTERS = 2**22
_OVERHEAD_SECONDS = 1e-4
# Runs longer than this answer one by one.
_TINY_SECONDS = 0.02
_SECONDS = 9  # the place of a run's time in its row


class Dispatcher:
    def __init__(self, store: Store, problem: Any, work: Callable[..., list[Row]], parallel: dict[str, Any]) -> None:
        self.store, self._problem, self._work, self._parallel = store, problem, work, parallel
        self._settings: dict[int, Setting] = {}
        self._seconds: dict[int, float] = {}
        self.runs_done = 0

    def steps(self, setting: Setting, seeds: list[int], is_reference: bool = False) -> list[Step]:
        number = self.store.add_setting(setting.digest, setting.method, setting.resolved)
        self._settings[number] = setting
        return [Step(number, setting.name, seed, is_reference) for seed in seeds]

    def complete(self, instances: list[int], steps: list[Step], watcher: Watcher | None = None) -> None:
        """Make this the store's plan, and do the runs that it lacks."""
        self.store.set_plan(instances, steps)
        settings = {step.setting: self._settings[step.setting] for step in steps}
        context = cloudpickle.dumps(
            (self._problem, {key: (each.method, each.options) for key, each in settings.items()})
        )
        finished, planned = self.store.counts()
        while finished < planned:
            with ExitStack() as stack:
                stack.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", ".*tasks (have been|which were)")  # joblib's remark on Ctrl-C
                calls = (delayed(self._work)(context, *chunk) for chunk in self._chunks(planned - finished))
                parallel = Parallel(batch_size=1, return_as="generator_unordered", **self._parallel)
                for rows in stack.enter_context(closing(parallel(calls))):
                    self._keep(rows)
                    finished += len(rows)
                    if watcher:
                        watcher(finished, planned)
            finished, planned = self.store.counts()

    def _keep(self, rows: list[Row]) -> None:
        self.store.add_runs(rows)
        self.runs_done += len(rows)
        for row in rows:
            seconds = (row[_SECONDS] or 0.0) + _OVERHEAD_SECONDS
            self._seconds[row[1]] = 0.8 * self._seconds.get(row[1], seconds) + 0.2 * seconds

    def _chunks(self, left: int) -> Iterator[tuple[list[Task], bool]]:
        """Chunks of like duration, by the latest times of each setting, and smaller towards the end."""
        chunk: list[Task] = []
        seconds, characters = 0.0, 0
        for instance, document, wanted in self.store.missing():
            characters += len(document)
            for setting, seed in wanted:
                chunk.append(Task(instance, setting, seed, document, self._settings[setting].timeout))
                seconds, left = seconds + self._seconds.get(setting, math.inf), left - 1
                if seconds >= _CHUNK_SECONDS or characters > _MOST_CHUNK_CHARACTERS or 4 * len(chunk) > left:
                    yield chunk, seconds > _TINY_SECONDS * len(chunk)
                    chunk, seconds, characters = [], 0.0, 0
        if chunk:
            yield chunk, True


@contextmanager
def dispatcher(store: Store, problem: Any, jobs: int, scheduler: str | None) -> Iterator[Dispatcher]:
    if scheduler is not None:
        with _cluster(scheduler) as backend:
            yield Dispatcher(store, problem, run_on_cluster, {"backend": backend, "n_jobs": -1})
        return
    crew = Crew()
    try:
        yield Dispatcher(store, problem, crew.run, {"backend": "threading", "n_jobs": worker_count(jobs)})
    finally:
        crew.dismiss()


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'metalot[dask]'") from None
    from concurrent.futures import CancelledError

    from joblib._dask import DaskDistributedBackend

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # With a count of 1, joblib would do the work here and leave the cluster idle.
            return max(2, super().effective_n_jobs(n_jobs))

    try:
        with Client(address, timeout=15, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            yield Backend(client=client)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, CancelledError, KilledWorker) as error:
        raise InputError(f"the cluster at {address}: {error or type(error).__name__}; finished runs are kept") from None
