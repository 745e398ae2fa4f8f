"""`run_experiment`: instances × methods × seeds."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from metalot.errors import InputError
from metalot.experiments.dispatch import Watcher, dispatcher
from metalot.experiments.rows import failures
from metalot.experiments.store import open_store
from metalot.experiments.study import REFERENCE_SEED, Description, Setting, Study, StudyFile, combinations, label

_MOST_SETTINGS = 10_000


class ExperimentFile(StudyFile):
    methods: Annotated[list[dict[str, Any]], Field(min_length=1)]


@dataclass(frozen=True)
class BatchSummary:
    """`new` of the `runs` were done in this call. `failures` has a line for each run that failed."""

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
) -> BatchSummary:
    """Do the runs of an experiment (a TOML file or a dict) that the store in the folder `out` lacks.

    `callback(finished, planned)` is called as runs come in.
    """
    study = Study(experiment, ExperimentFile)
    settings, reference = settings_of(study), study.reference()
    cases = study.cases()
    first = next(cases)  # most faults show here, before the folder is made
    with open_store(Path(out), writing=True) as store, dispatcher(store, study.problem, jobs, scheduler) as work:
        instances = store.add_instances(case for part in ([first], cases) for case in part)
        steps = work.steps(reference, [REFERENCE_SEED], is_reference=True) if reference else []
        steps += [step for setting in settings for step in work.steps(setting, study.seeds)]
        if retry_failed:
            store.set_plan(instances, steps)
            store.forget_failures()
        work.complete(instances, steps, callback)
        return BatchSummary(store.counts()[1], work.runs_done, failures(store))


def settings_of(study: Study) -> list[Setting]:
    settings = []
    for number, entry in enumerate(study.file.methods, 1):
        place, grid = f"methods, entry {number}", entry.get("grid", {})
        if not isinstance(grid, dict):
            raise InputError(f"{study.source}: {place}: grid: must be a table of lists, not {grid!r}")
        for levels in combinations(grid, f"{study.source}: {place}: grid", _MOST_SETTINGS):
            setting = study.setting({key: value for key, value in entry.items() if key != "grid"} | levels, place)
            varied = {key: level for key, level in levels.items() if level != setting.name}
            settings.append(replace(setting, name=f"{setting.name} {label(varied)}".strip()))
    # Entries without names of their own are told apart by their options.
    uses = Counter(setting.name for setting in settings)
    settings = [
        replace(each, name=f"{each.name} {label(each.options)}".strip()) if uses[each.name] > 1 else each
        for each in settings
    ]
    name, count = Counter(setting.name for setting in settings).most_common(1)[0]
    if count > 1:
        raise InputError(f"{study.source}: methods: '{name}' comes twice")
    return settings
