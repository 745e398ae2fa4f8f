"""`run_experiment`: instances × methods × seeds."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from metalot.errors import InputError
from metalot.experiments.description import Description, StudyFile, combinations, label
from metalot.experiments.dispatch import Watcher, dispatcher
from metalot.experiments.rows import failures
from metalot.experiments.settings import Setting
from metalot.experiments.store import open_store
from metalot.experiments.study import REFERENCE_SEED, Study
from metalot.experiments.subjects import Subject
from metalot.result import plain

_MOST_SETTINGS = 10_000


class ExperimentFile(StudyFile):
    methods: Annotated[list[Any], Field(min_length=1)]


@dataclass(frozen=True)
class BatchSummary:
    """What `run_experiment` did.

    Attributes:
        runs: All runs of the experiment, those of the reference included.
        new: Those of them that were done in this call.
        failures: A line for each run that failed, with the cause.
    """

    runs: int
    new: int
    failures: list[str]


def run_experiment(
    experiment: Description,
    out: str | os.PathLike[str],
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    callback: Watcher | None = None,
    allow_code: bool = True,
) -> BatchSummary:
    """Do the runs of an experiment that its store lacks.

    Args:
        experiment: A TOML file, or a dict with the same keys. In a dict, problems, methods and operators may be
            Python objects.
        out: The folder of the store, which is made if need be.
        jobs: The number of workers, or -1 for one on each core.
        scheduler: The address of a Dask scheduler whose workers do the runs.
        retry_failed: Do the runs that failed before again.
        callback: Gets the numbers of finished and of planned runs as results come in.
        allow_code: With False, an experiment, instance or options file that names `file.py:name` is refused.

    Raises:
        InputError: For a bad description, before any run.
    """
    study = Study(experiment, ExperimentFile, allow_code)
    settings, references = settings_of(study), study.references()
    for setting in settings:
        setting.ensure_fit()
    first = next(cases := study.cases())  # most faults show here, before the folder is made
    with open_store(Path(out), writing=True) as store, dispatcher(store, study.subjects, jobs, scheduler) as work:
        instances = work.add_instances(chain([first], cases))
        steps = [step for each in references for step in work.steps(each, [REFERENCE_SEED], is_reference=True)]
        steps += [step for setting in settings for step in work.steps(setting, study.seeds)]
        store.set_plan(instances, steps, study.file.measure)
        if retry_failed:
            store.forget_failures()
        work.complete(callback)
        return BatchSummary(store.counts()[1], work.runs_done, failures(store))


def settings_of(study: Study[ExperimentFile]) -> list[Setting]:
    """Each method of the experiment on each of its problems."""
    return [setting for subject in study.subjects for setting in _settings_on(study, subject)]


def _settings_on(study: Study[ExperimentFile], subject: Subject) -> list[Setting]:
    settings, given = [], []
    for number, entry in enumerate(study.file.methods, 1):
        entry = entry if isinstance(entry, dict) else {"method": entry}
        place, grid = f"methods, entry {number}", entry.get("grid", {})
        if not isinstance(grid, dict):
            raise InputError(f"{study.source}: {place}: grid: must be a table of lists, not {grid!r}")
        for levels in combinations(grid, f"{study.source}: {place}: grid", _MOST_SETTINGS):
            chosen = {key: value for key, value in entry.items() if key != "grid"} | levels
            setting = study.setting(chosen, place, subject)
            varied = {key: level for key, level in levels.items() if plain(level) != setting.name}
            settings.append(replace(setting, name=f"{setting.name} {label(varied)}".strip()))
            given.append({key: chosen.get(key, value) for key, value in setting.options.items()})
    # Entries without names of their own are told apart by their options.
    uses = Counter(setting.name for setting in settings)
    settings = [
        replace(each, name=f"{each.name} {label(options)}".strip()) if uses[each.name] > 1 else each
        for each, options in zip(settings, given, strict=True)
    ]
    name, count = Counter(setting.name for setting in settings).most_common(1)[0]
    if count > 1:
        raise InputError(f"{study.source}: methods: '{name}' comes twice")
    return settings
