"""`tune`: race a method's options on training instances, and judge the winner on the others.

The races live in memory only. They are seeded and every run is in the store, so a second call replays the
finished ones without solving anything and then goes on.
"""

import logging
import math
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from metalot.catalogue import MethodChoice, method_name
from metalot.errors import InputError
from metalot.experiments.description import Description, shown
from metalot.experiments.dispatch import Watcher, dispatcher
from metalot.experiments.identity import anchored
from metalot.experiments.measures import LEAST_INSTANCES
from metalot.experiments.search_space import METHOD, Candidate
from metalot.experiments.store import Store, open_store
from metalot.experiments.study import Study
from metalot.experiments.subjects import Case
from metalot.experiments.tuner.arena import Arena, Share, gain_interval
from metalot.experiments.tuner.racing import Racing, Rules, Trial
from metalot.experiments.tuner.tuning_file import Tunable, TuningFile
from metalot.files.documents import read_document
from metalot.files.options import write_options
from metalot.files.writers import write_json
from metalot.result import plain

TUNING_FORMAT = 1
# Instances or seeds, of which two are for training and two are held out.
_LEAST_UNITS = 4
# Without `seeds`, there are enough of them for this many pairs of an instance and a seed.
_BLOCKS = 60
_ROUNDING = 1e-9
_WORDS = {"relative": ("error", " %", " points"), "absolute": ("error", "", ""), "rank": ("rank (1 or 2)", "", "")}


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes:
        method: The winner's method, which `solve` takes with `**options`.
        options: The winner's options, the fixed ones included.
        default_error: The defaults' mean on what was held out, in the unit of `measure`.
        tuned_error: The same for the winner.
        interval: Holds the gain, which is their difference, with 95 % confidence.
        gained: Whether that interval lies above zero.
        trials: The settings that were tried, besides the defaults.
        pruned: Those of them that were dropped early.
        failed: Those of them that found no solution.
        training_instances: The names of the instances, or of the seeds, that the races used.
        held_out_instances: The names of the others.
        measure: `"relative"` for errors in per cent, `"absolute"` for differences, or `"rank"`.
        runs: The runs of all races.
        importance: Each parameter's share of the effect on the results, the greatest first.
        history: For each trial its number (0 for defaults), race, options, runs, outcome and score.
    """

    method: MethodChoice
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
    measure: str = "relative"
    runs: int = 0
    importance: dict[str, float] = field(default_factory=dict)
    history: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def verdict(self) -> str:
        """The final comparison in words."""
        (low, high), (noun, unit, points) = self.interval, _WORDS[self.measure]
        held_out = "seeds" if self.held_out_instances[0].startswith("seed ") else "instances"
        if self.measure == "relative" and self.tuned_error and not self.default_error:
            noun += ", measured from the defaults' results,"
        figures = (
            f"On {len(self.held_out_instances)} held-out {held_out} the mean {noun} is {self.tuned_error:.3g}{unit} "
            f"tuned and {self.default_error:.3g}{unit} by default; "
            f"the gain lies between {low:.3g} and {high:.3g}{points} (95 %)."
        )
        if (self.measure, held_out) == ("rank", "instances") and len(self.held_out_instances) < LEAST_INSTANCES:
            figures += " That interval is over single runs, and speaks only for these instances."
        if high < 0:
            return f"Nothing was gained, as the winner of the races did worse: keep the defaults. {figures}"
        return figures if self.gained else f"Nothing was gained for certain: keep the defaults. {figures}"


def tune(
    tuning: Description,
    out: str | os.PathLike[str],
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    callback: Watcher | None = None,
    allow_code: bool = True,
) -> Tuning:
    """Search for a method's best options, and test them on instances or seeds that the search has not seen.

    Args:
        tuning: A TOML file, or a dict with the same keys. In a dict, problems, methods and operators may be
            Python objects.
        out: The folder that gets `options.toml`, `tuning.json` and the store of the runs.
        jobs: The number of workers, or -1 for one on each core. It does not change the result.
        scheduler: The address of a Dask scheduler whose workers do the runs.
        callback: Gets the numbers of finished and of planned trials after each race; of runs, if only those are set.
        allow_code: With False, a tuning, instance or options file that names `file.py:name` is refused.

    Raises:
        InputError: For a bad description, before any run, or if the defaults or all trials solve nothing.
    """
    study, folder = Study(tuning, TuningFile, allow_code), Path(out)
    tunable = Tunable(study)
    study.references()
    cases, seeds, by_seed = _split(study)
    names = [[f"seed {seed}" for seed in part] for part in seeds] if by_seed else [[c.name for c in p] for p in cases]
    with open_store(folder, writing=True) as store, dispatcher(store, study.subjects, jobs, scheduler) as work:
        planned = work.add_instances(cases[0] if by_seed else [*cases[0], *cases[1]])
        training, held_out = Share(planned[: len(cases[0])], seeds[0]), Share(planned[-len(cases[1]) :], seeds[1])
        arena, default = Arena(study, tunable, work, training), {METHOD: tunable.methods[0]}
        if earlier := _finished_by_the_release(folder, study.file, names):
            arena.plan(held_out._replace(seeds=study.seeds), default, {**default, **earlier.options})
            if len(set(store.counts())) == 1:
                logging.getLogger("metalot").warning("This tuning is finished. Ask for more trials to search anew.")
                return earlier
        racing = _race(study, tunable, arena, callback)
        winner = arena.winner(racing.elites)
        arena.plan(held_out, default, winner.chosen)
        errors, measure = arena.final_errors()
        interval = gain_interval(_gains(errors, measure, by_seed), measure)
        options = anchored(tunable.options(winner.chosen), study.folder)
        outcomes = [trial.outcome for trial in racing.trials if trial.number]
        result = Tuning(
            method=options.pop(METHOD),
            options=options,
            default_error=_mean(errors[..., 0]),
            tuned_error=_mean(errors[..., 1]),
            interval=interval,
            gained=interval[0] > 0,
            trials=len(outcomes),
            pruned=outcomes.count("pruned"),
            failed=outcomes.count("failed"),
            training_instances=names[0],
            held_out_instances=names[1],
            measure=measure,
            runs=racing.runs,
            importance=racing.importance(),
            history=[_record(trial, winner, len(tunable.methods) > 1) for trial in racing.trials],
        )
        _write(result, folder, store)
    return result


def _split(study: Study[TuningFile]) -> tuple[list[list[Case]], list[list[int]], bool]:
    """The instances and the seeds, each for training and held out, and whether it is the seeds that differ."""
    file = study.file
    # By content, so that a copy of a training instance cannot be held out.
    cases = list({case.digest: case for case in study.cases()}.values())
    by_seed = file.split == "seeds" or (file.split is None and len(cases) < _LEAST_UNITS)
    enough = range(1, 1 + max(math.ceil(_BLOCKS / len(cases)), 20 * by_seed))
    seeds = study.seeds if "seeds" in file.model_fields_set else list(enough)
    count = len(seeds if by_seed else cases)
    if count < _LEAST_UNITS:
        found = f"{count} seeds; leave out the seeds to get enough" if by_seed else count
        raise InputError(f"{study.source}: tuning needs {_LEAST_UNITS} different instances or seeds, not {found}")
    rng = np.random.default_rng(file.seed)
    order, held_out = rng.permutation(count), min(max(round(file.holdout * count), 2), count - 2)
    parts = (order[held_out:], order[:held_out])
    if by_seed:
        return [cases, cases], [[seeds[index] for index in sorted(part)] for part in parts], True
    return [[cases[index] for index in part] for part in parts], [seeds, seeds], False


def _race(study: Study[TuningFile], tunable: Tunable, arena: Arena, callback: Watcher | None) -> Racing:
    file, rng = study.file, np.random.default_rng(study.file.seed)
    by_runs = file.runs is not None and "trials" not in file.model_fields_set
    rules = Rules(math.inf if by_runs else file.trials, file.runs or math.inf, file.candidates, file.batch, file.seed)
    racing = Racing(tunable.space, [instance.instance for instance, _ in arena.blocks], arena.costs, rules)

    def after_race() -> None:
        if racing.elites[0].outcome == "failed":
            raise InputError(f"{study.source}: the defaults solve no instance, nor does a trial. {arena.causes[True]}")
        if callback:
            callback(*((racing.runs, file.runs or 0) if by_runs else (racing.tried, file.trials)))

    pairs = zip(tunable.methods, tunable.defaults, strict=True)
    points = [({METHOD: method}, tunable.space.near({**each.resolved, METHOD: method}, rng)) for method, each in pairs]
    racing.search([Candidate(point, chosen, ()) for chosen, point in points], after_race)
    if {trial.outcome for trial in racing.trials if trial.number} == {"failed"}:
        raise InputError(f"{study.source}: space: every trial failed. {arena.causes[False]}")
    return racing


def _gains(errors: np.ndarray, measure: str, by_seed: bool) -> np.ndarray:
    """One for each independent observation, from the errors by instance, seed and setting."""
    gains = errors[..., 0] - errors[..., 1]
    if not by_seed and measure == "rank" and len(gains) < LEAST_INSTANCES:
        return gains.ravel()  # as in the report's tests, since no ranks on so few instances could show a gain
    return gains.mean(axis=0 if by_seed else 1)


def _mean(errors: np.ndarray) -> float:
    """Errors that are measured from their own mean add up to 0, but for rounding."""
    mean = float(errors.mean())
    return mean if abs(mean) > _ROUNDING * np.abs(errors).max() else 0.0


def _record(trial: Trial, winner: Trial, several: bool) -> dict[str, Any]:
    return {
        "trial": trial.number,
        "race": trial.race,
        "options": {name: shown(value) for name, value in trial.chosen.items() if several or name != METHOD},
        "runs": len(trial.costs),
        "outcome": "winner" if trial is winner else trial.outcome,
        "score": plain(round(trial.score - winner.score, 4)),
    }


def _write(result: Tuning, folder: Path, store: Store) -> None:
    name = method_name(result.method)
    is_users = name == getattr(result.method, "__name__", None)
    options = _with_files({METHOD: result.method if is_users else name, **result.options})
    write_options(folder / "options.toml", options, result.verdict())
    write_json(folder / "tuning.json", {"format": TUNING_FORMAT, **plain(vars(result)), METHOD: name})
    store.set_note("tuning", {"verdict": result.verdict(), "importance": result.importance, "history": result.history})


def _with_files(value: Any) -> Any:
    """Plain data, in which a class or function is `file.py:name` if that finds it, and otherwise its name."""
    if isinstance(value, dict):
        return {name: _with_files(entry) for name, entry in value.items()}
    module, name = sys.modules.get(getattr(value, "__module__", "")), getattr(value, "__name__", "")
    file = getattr(module, "__file__", None)
    return f"{Path(file).resolve()}:{name}" if file and getattr(module, name, None) is value else shown(value)


def _finished_by_the_release(folder: Path, file: TuningFile, names: list[list[str]]) -> Tuning | None:
    """The result that metalot 0.1.0 left for this description. Its trials were others, so they cannot be replayed."""
    if not (path := folder / "tuning.json").is_file():
        return None
    stored = read_document(path)
    if "history" in stored or file.runs or stored.pop("format", None) != 1:
        return None
    stored["interval"] = tuple(stored["interval"])
    earlier = Tuning(**stored)
    tuned = {name.partition(".")[0] for name in file.space or ()}
    same = (earlier.method, earlier.trials) == (file.method, file.trials)
    same &= [earlier.training_instances, earlier.held_out_instances] == names
    fixed = [
        {name: value for name, value in each.items() if name not in tuned} for each in (earlier.options, file.options)
    ]
    return earlier if same and fixed[0] == fixed[1] else None
