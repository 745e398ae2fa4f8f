"""Dealing out runs in chunks, through joblib, and storing what comes back."""

import logging
import math
import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from joblib import Parallel, delayed

from metalot.experiments.cluster import cluster
from metalot.experiments.format_1 import Adoption
from metalot.experiments.runner import Row, Task
from metalot.experiments.settings import Setting
from metalot.experiments.store import Planned, Step, Store
from metalot.experiments.subjects import Case, Subject
from metalot.experiments.supervisor import Chunk, Crew, run_on_cluster
from metalot.solving import worker_count
from metalot.user_code.parcels import Parcel

Watcher = Callable[[int, int], object]
# An instance with its problem's name and its document, and the (setting, seed) of each run that it lacks.
Wanted = tuple[int, str, str, list[tuple[int, int]]]
_CHUNK_SECONDS = 0.3
_MOST_CHUNK_CHARACTERS = 2**22
_OVERHEAD_SECONDS = 1e-4
# Runs longer than this answer one by one.
_TINY_SECONDS = 0.02
_SECONDS = 9  # the place of a run's time in its row


class Dispatcher:
    def __init__(
        self, store: Store, subjects: Sequence[Subject], work: Callable[[Chunk], list[Row]], parallel: dict[str, Any]
    ) -> None:
        self.store, self._work, self._parallel = store, work, parallel
        self.runs_done = 0
        self._subjects = {subject.name: subject for subject in subjects}
        self._adoption, self._batch = Adoption(store), secrets.token_hex(8)
        self._settings: dict[int, Setting] = {}
        # By the name of a problem, or the number of a setting.
        self._parcels: dict[str | int, Parcel] = {}
        self._seconds: dict[int, float] = {}

    def add_instances(self, cases: Iterable[Case]) -> list[Planned]:
        sql, planned = self.store.sql, dict[int, Planned]()
        (last,) = sql.execute("SELECT ifnull(max(id), 0) FROM instances").fetchone()
        with sql:
            for case in cases:
                self._adoption.instance(case, self._subjects[case.problem])
                number = self.store.instance_row(*case[:4], taken=planned)
                planned.setdefault(number, Planned(number, *case[4:]))
        query = "SELECT name FROM instances WHERE id > ? AND name IN (SELECT name FROM instances WHERE id <= ?)"
        if changed := sql.execute(query, [last, last]).fetchall():
            others = f" and of {len(changed) - 1:,} more instances" if len(changed) > 1 else ""
            _say(f"The code or data of '{changed[0][0]}'{others} has changed, so the stored runs no longer count.")
        return list(planned.values())

    def add_setting(self, setting: Setting) -> int:
        """The setting's row. Where metalot's defaults have changed since it was made, its runs keep the old ones."""
        store, request = self.store, setting.request
        number = store.requested(request) or self._adoption.setting(setting)
        number = number or store.add_setting(setting.digest(setting.resolved), setting.label, setting.resolved)
        stored, today = store.bind(request, number), setting.resolved
        kept = {name: stored[name] for name in stored.keys() & today.keys() - setting.options.keys()}
        kept = {name: value for name, value in sorted(kept.items()) if value != today[name]}
        if kept and number not in self._settings:
            _say(f"{setting.name} keeps the defaults that its stored runs had: {kept}. A new folder gets today's.")
        self._settings[number] = replace(setting, options=kept | setting.options)
        return number

    def steps(self, setting: Setting, seeds: Sequence[int], is_reference: bool = False) -> list[Step]:
        number = self.add_setting(setting)
        return [Step(number, setting.name, seed, is_reference, setting.subject.name) for seed in seeds]

    def complete(self, watcher: Watcher | None = None) -> None:
        """Do the runs that the store's plan lacks."""
        finished, planned = self.store.counts()
        while finished < planned:
            for count in self.perform(self.store.missing(), planned - finished):
                finished += count
                if watcher:
                    watcher(finished, planned)
            finished, planned = self.store.counts()

    def perform(self, wanted: Iterable[Wanted], count: int) -> Iterator[int]:
        """Do most of these `count` runs, and yield how many each chunk brought. A slow chunk leaves some undone."""
        # Packed here, because joblib draws the chunks from other threads, which cannot report bad input.
        senders: list[tuple[str | int, Subject | Setting]] = [*self._subjects.items(), *self._settings.items()]
        for key, sender in senders:
            if key not in self._parcels:
                self._parcels[key] = sender.parcel()
        parallel = Parallel(batch_size=1, return_as="generator_unordered", **self._parallel)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks (have been|which were)")  # joblib's remark on Ctrl-C
            with closing(parallel(delayed(self._work)(chunk) for chunk in self._chunks(wanted, count))) as replies:
                for rows in replies:
                    self._keep(rows)
                    yield len(rows)

    def _keep(self, rows: list[Row]) -> None:
        self.store.add_runs(rows)
        self.runs_done += len(rows)
        for row in rows:
            seconds = (row[_SECONDS] or 0.0) + _OVERHEAD_SECONDS
            self._seconds[row[1]] = 0.8 * self._seconds.get(row[1], seconds) + 0.2 * seconds

    def _chunks(self, wanted: Iterable[Wanted], left: int) -> Iterator[Chunk]:
        """Chunks of like duration, by the latest times of each setting, and smaller towards the end."""
        tasks: list[Task] = []
        parcels: dict[str, Parcel] = {}
        seconds, characters = 0.0, 0
        for instance, name, document, runs in wanted:
            characters, problem = characters + len(document), self._parcels[name]
            for number, seed in runs:
                setting, method = self._settings[number], self._parcels[number]
                parcels[problem.key], parcels[method.key] = problem, method
                limits = (setting.timeout, setting.memory_limit)
                tasks.append(Task(instance, number, seed, document, problem.key, method.key, *limits))
                seconds, left = seconds + self._seconds.get(number, math.inf), left - 1
                if seconds >= _CHUNK_SECONDS or characters > _MOST_CHUNK_CHARACTERS or 4 * len(tasks) > left:
                    yield Chunk(self._batch, parcels, tasks, seconds > _TINY_SECONDS * len(tasks))
                    tasks, parcels, seconds, characters = [], {}, 0.0, 0
        if tasks:
            yield Chunk(self._batch, parcels, tasks, True)


@contextmanager
def dispatcher(store: Store, subjects: Sequence[Subject], jobs: int, scheduler: str | None) -> Iterator[Dispatcher]:
    if scheduler is not None:
        with cluster(scheduler) as backend:
            yield Dispatcher(store, subjects, run_on_cluster, {"backend": backend, "n_jobs": -1})
        return
    crew = Crew()
    try:
        yield Dispatcher(store, subjects, crew.run, {"backend": "threading", "n_jobs": worker_count(jobs)})
    finally:
        crew.dismiss()


def _say(text: str) -> None:
    logging.getLogger("metalot").warning("%s", text)
