"""`tune`: search a method's options on training instances, and judge the winner on the others.

Optuna's study lives in memory only. Its sampler is seeded and every run is in the store, so a second call
replays the finished trials without solving anything and then goes on.
"""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import optuna
from pydantic import Field
from scipy import stats

from metalot.errors import InputError
from metalot.experiments.dispatch import Dispatcher, Watcher, dispatcher
from metalot.experiments.rows import by_instance, failures, relative_error
from metalot.experiments.search_space import SearchSpace, nested, suggest_options
from metalot.experiments.store import open_store
from metalot.experiments.study import REFERENCE_SEED, Case, Description, Seed, Setting, Study, StudyFile
from metalot.files.options import write_options
from metalot.files.writers import write_json

TUNING_FORMAT = 1
# The error, in per cent, of a run that ends without a solution.
_UNSOLVED = 1000.0
_LEAST_INSTANCES = 4


class TuningFile(StudyFile):
    method: str
    options: dict[str, Any] = {}
    space: Annotated[SearchSpace, Field(min_length=1)]
    trials: Annotated[int, Field(ge=1, le=100_000)] = 50
    seed: Annotated[Seed, Field(lt=2**32)] = 1
    holdout: Annotated[float, Field(gt=0, lt=1)] = 0.4
    batch: Annotated[int, Field(ge=1)] = 6


@dataclass(frozen=True)
class Tuning:
    """Errors are means over the held-out instances, in per cent. `interval` holds the gain with 95 % confidence."""

    method: str
    options: dict[str, Any]
    default_error: float
    tuned_error: float
    interval: tuple[float, float]
    gained: bool
    trials: int
    pruned: int
    failed: int
    training_instances: list[str]
    held_out_instances: list[str]

    def verdict(self) -> str:
        low, high = self.interval
        figures = (
            f"On {len(self.held_out_instances)} held-out instances the mean error is {self.tuned_error:.3g} % tuned "
            f"and {self.default_error:.3g} % by default; the gain lies between {low:.3g} and {high:.3g} points (95 %)."
        )
        return figures if self.gained else f"Nothing was gained for certain: keep the defaults. {figures}"


def tune(
    tuning: Description,
    out: str | os.PathLike[str],
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    callback: Watcher | None = None,
) -> Tuning:
    """Tune as a TOML file or a dict describes, and write options.toml and tuning.json to the folder `out`."""
    study, folder = Study(tuning, TuningFile), Path(out)
    _check_space(study)
    training, held_out = _split(study)
    with open_store(folder, writing=True) as store, dispatcher(store, study.problem, jobs, scheduler) as work, _quiet():
        judge = _Judge(study, work)
        best, outcomes = _search(study, judge, store.add_instances(training), callback)
        default, tuned = judge.errors(store.add_instances(held_out), _setting(study, best, "tuned")).T
        gains = default - tuned
        margin = stats.t.ppf(0.975, len(gains) - 1) * gains.std(ddof=1) / np.sqrt(len(gains))
        result = Tuning(
            method=study.file.method,
            options=nested({**study.file.options, **best}),
            default_error=float(default.mean()),
            tuned_error=float(tuned.mean()),
            interval=(float(gains.mean() - margin), float(gains.mean() + margin)),
            gained=bool(gains.mean() > margin),
            trials=len(outcomes),
            pruned=outcomes.count("pruned"),
            failed=outcomes.count("failed"),
            training_instances=[case.name for case in training],
            held_out_instances=[case.name for case in held_out],
        )
        write_options(folder / "options.toml", {"method": result.method, **result.options}, result.verdict())
        write_json(
            folder / "tuning.json", {"format": TUNING_FORMAT, **json.loads(json.dumps(asdict(result), default=str))}
        )
    return result


def _setting(study: Study, chosen: dict[str, Any], name: str, place: str = "space") -> Setting:
    return study.setting({**nested({**study.file.options, **chosen}), "method": study.file.method, "name": name}, place)


def _check_space(study: Study) -> None:
    _setting(study, {}, "default", "options")
    earlier: set[str] = set()
    for name, dimension in study.file.space.items():
        role = name.partition(".")[0]
        for needed in (dimension.when.keys() | {role} - {name} - study.file.options.keys()) - earlier:
            raise InputError(f"{study.source}: space, {name}: depends on '{needed}', which must come before it")
        for value in dimension.extremes() if role == name else ():
            _setting(study, {name: value}, name)
        if role == name and isinstance(dimension.low, int):
            with suppress(InputError):
                _setting(study, {name: dimension.low + 0.5}, name)
                study.file.space[name] = dimension.model_copy(update={"low": float(dimension.low)})
        earlier.add(name)


def _split(study: Study) -> tuple[list[Case], list[Case]]:
    # By content, so that a copy of a training instance cannot be held out.
    cases = list({case.digest: case for case in study.cases()}.values())
    if len(cases) < _LEAST_INSTANCES:
        raise InputError(f"{study.source}: tuning needs {_LEAST_INSTANCES} different instances, not {len(cases)}")
    shuffled = [cases[index] for index in np.random.default_rng(study.file.seed).permutation(len(cases))]
    held_out = min(max(round(study.file.holdout * len(cases)), 2), len(cases) - 2)
    return shuffled[held_out:], shuffled[:held_out]


class _Judge:
    def __init__(self, study: Study, work: Dispatcher) -> None:
        self._work, self._seeds = work, study.seeds
        reference = study.reference()
        self._standard = work.steps(reference, [REFERENCE_SEED], is_reference=True) if reference else []
        self._standard += work.steps(_setting(study, {}, "default"), study.seeds)

    def errors(self, instances: list[int], *settings: Setting) -> np.ndarray:
        """A row for each instance: the mean error of the defaults, and then of each setting."""
        steps = [step for setting in settings for step in self._work.steps(setting, self._seeds)]
        self._work.complete(instances, self._standard + steps)
        rows = []
        for runs in by_instance(self._work.store):
            solved = [run for run in runs if run["error"] is not None]
            # Without a reference run the defaults are the measure, which no trial can then shift.
            measure = [run for run in solved if run["is_reference"]] or [
                run for run in solved if run["name"] == "default"
            ]
            reference = float(np.mean([run["objective"] for run in measure or solved])) if solved else 0.0
            errors = [self._error(run, reference) for run in runs if not run["is_reference"]]
            rows.append(np.reshape(errors, (-1, len(self._seeds))).mean(axis=1))
        return np.array(rows)

    def failures(self) -> list[str]:
        return failures(self._work.store)

    def _error(self, run: dict[str, Any], reference: float) -> float:
        if run["error"] is None:
            return _UNSOLVED
        return 100 * relative_error(run["objective"], reference, -1 if run["sense"] == "max" else 1)


def _search(
    study: Study, judge: _Judge, instances: list[int], callback: Watcher | None
) -> tuple[dict[str, Any], list[str]]:
    """The best choices, and how each trial ended."""
    file, rng = study.file, np.random.default_rng(study.file.seed)
    best, best_errors = {}, judge.errors(instances)[:, 0]
    if (best_errors == _UNSOLVED).all():
        raise InputError(f"{study.source}: the defaults solve no instance. {' '.join(judge.failures()[:1])}")
    sampler, pruner = optuna.samplers.TPESampler(seed=file.seed), optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    search = optuna.create_study(sampler=sampler, pruner=pruner)
    search.add_trial(
        optuna.trial.create_trial(value=best_errors.mean(), intermediate_values=dict(enumerate(best_errors)))
    )
    outcomes: list[str] = []
    causes: list[str] = []
    for number in range(file.trials):
        trial, outcome = search.ask(), "complete"
        chosen = suggest_options(file.space, trial)
        setting, errors = _setting(study, chosen, "trial"), np.full(len(instances), np.nan)
        # A new order each time, so that the same few instances do not decide every pruning.
        for batch in np.array_split(rng.permutation(len(instances)), -(-len(instances) // file.batch)):
            errors[batch] = judge.errors([instances[index] for index in batch], setting)[:, 1]
            for index in batch:
                trial.report(errors[index], int(index))
            if (errors[batch] == _UNSOLVED).all() and (best_errors[batch] < _UNSOLVED).any():
                outcome, causes = "failed", causes or judge.failures()
                break
            if np.isnan(errors).any() and np.nanmean(errors - best_errors) > 0 and trial.should_prune():
                outcome = "pruned"
                break
        # For a trial cut short this estimates its mean, which tells the sampler more than the bare fact.
        search.tell(trial, float(best_errors.mean() + np.nanmean(errors - best_errors)))
        if outcome == "complete" and errors.mean() < best_errors.mean():
            best, best_errors = chosen, errors
        outcomes.append(outcome)
        if callback:
            callback(number + 1, file.trials)
    if set(outcomes) == {"failed"}:
        raise InputError(f"{study.source}: space: every trial failed. {' '.join(causes[:1])}")
    return best, outcomes


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's test, on trials that tie throughout
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
