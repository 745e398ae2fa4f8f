"""Where a tuning's trials run, and where its winner meets the defaults."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from metalot.errors import InputError
from metalot.experiments.description import Measure
from metalot.experiments.dispatch import Dispatcher, Wanted
from metalot.experiments.measures import Yardstick, known_standard, suits_percentages, yardstick
from metalot.experiments.rows import SOLVED, by_instance
from metalot.experiments.store import Planned, Step
from metalot.experiments.study import REFERENCE_SEED, Study
from metalot.experiments.tuner.racing import Trial
from metalot.experiments.tuner.tuning_file import Tunable, TuningFile

# The error, in per cent, of a run that ends without a solution.
_UNSOLVED = 1000.0
Judgement = Literal["relative", "absolute", "rank"]


class Share(NamedTuple):
    """The instances and seeds for training, or those that are held out."""

    instances: list[Planned]
    seeds: list[int]


class Arena:
    def __init__(self, study: Study[TuningFile], tunable: Tunable, work: Dispatcher, training: Share) -> None:
        self._study, self._tunable, self._work = study, tunable, work
        self._subjects = {subject.name: subject for subject in study.subjects}
        self._references = study.references()
        self.blocks = [(instance, seed) for seed in training.seeds for instance in training.instances]
        self._settings: dict[tuple[Trial, str], int | None] = {}
        self._signs: dict[int, int] = {}
        # Why the first run of the defaults, and of any other trial, found no solution.
        self.causes: dict[bool, str] = {}

    def costs(self, runs: list[tuple[Trial, int]]) -> list[float]:
        """Do those of the runs that the store lacks, all at once."""
        places = [self.blocks[block] for _, block in runs]
        keys = [
            (each.instance, self._setting(trial, each.problem), seed)
            for (trial, _), (each, seed) in zip(runs, places, strict=True)
        ]
        problems = {each.instance: each.problem for each, _ in places}
        while missing := [key for key in dict.fromkeys(keys) if key[1] and not self._stored(key)]:
            wanted: dict[int, Wanted] = {}
            for instance, setting, seed in missing:
                if instance not in wanted:
                    wanted[instance] = (instance, problems[instance], self._work.store.document(instance), [])
                wanted[instance][3].append((setting or 0, seed))
            sum(self._work.perform(wanted.values(), len(missing)))
        return [self._cost(trial, key) for (trial, _), key in zip(runs, keys, strict=True)]

    def winner(self, elites: list[Trial]) -> Trial:
        """By the mean error on the blocks that they have run, or where errors do not add up, by the racing score."""
        rows: dict[Planned, list[list[float]]] = {}
        for block in elites[0].costs:
            rows.setdefault(self.blocks[block][0], []).append([trial.costs[block] for trial in elites])
        tables, sticks = [], []
        for instance, costs in rows.items():
            if solved := [cost for row in costs for cost in row if cost < math.inf]:
                known = known_standard(instance.optimum, instance.best_known)
                standard = known and (self._signs[instance.instance] * known[0], known[1])
                sticks.append(yardstick(solved, 1, standard, proved=False))
                tables.append(np.array(costs) - sticks[-1].reference)
        measure = _judgement(self._study.file.measure, sticks)
        if measure == "rank" or not sticks or (measure == "relative" and not all(each.reference for each in sticks)):
            return min(elites, key=lambda trial: trial.score)
        return elites[int(np.vstack(_errors(tables, sticks, measure)).mean(axis=0).argmin())]

    def plan(self, held_out: Share, default: Mapping[str, Any], tuned: Mapping[str, Any]) -> None:
        work, steps = self._work, list[Step]()
        for reference in self._references:
            steps += work.steps(reference, [REFERENCE_SEED], is_reference=True)
        for name, chosen in (("default", default), ("tuned", tuned)):
            for subject in self._study.subjects:
                steps += work.steps(self._tunable.setting(chosen, name, subject), held_out.seeds)
        work.store.set_plan(held_out.instances, steps, self._study.file.measure)

    def final_errors(self) -> tuple[np.ndarray, Judgement]:
        """Do the plan. The errors are by instance and seed, for the defaults and then the winner."""
        self._work.complete()
        tables, sticks = [], []
        for runs, stick in by_instance(self._work.store):
            own = [run["absolute_error"] for run in runs if not run["is_reference"]]
            tables.append(np.reshape([math.inf if error is None else error for error in own], (2, -1)).T)
            sticks.append(stick or Yardstick(1.0, "best found", 1, 0.0, True))
        measure = _judgement(self._study.file.measure, sticks)
        for index, (table, stick) in enumerate(zip(tables, sticks, strict=True)):
            # Without a reference, percentages are measured from the defaults' results.
            if measure == "relative" and stick.origin == "best found" and np.isfinite(table[:, 0]).any():
                shift = table[np.isfinite(table[:, 0]), 0].mean()
                tables[index], sticks[index] = (
                    table - shift,
                    stick._replace(reference=stick.reference + stick.sign * shift),
                )
        return np.array(_errors(tables, sticks, measure)), measure

    def _setting(self, trial: Trial, problem: str) -> int | None:
        if (trial, problem) not in self._settings:
            try:
                setting = self._tunable.setting(trial.chosen, f"trial {trial.number}", self._subjects[problem])
            except InputError as error:  # values that are sound by themselves, but not together
                self.causes.setdefault(not trial.number, str(error))
                setting = None
            self._settings[trial, problem] = self._work.add_setting(setting) if setting else None
        return self._settings[trial, problem]

    def _stored(self, key: tuple[int, int | None, int]) -> tuple[str, str, float | None, str | None] | None:
        query = "SELECT status, sense, objective, failure FROM runs WHERE instance = ? AND setting = ? AND seed = ?"
        return self._work.store.sql.execute(query, key).fetchone()

    def _cost(self, trial: Trial, key: tuple[int, int | None, int]) -> float:
        status, sense, objective, failure = self._stored(key) or ("failed", "", None, None)
        if status not in SOLVED or objective is None:
            self.causes.setdefault(not trial.number, failure or "A run found no feasible solution.")
            return math.inf
        self._signs[key[0]] = -1 if sense == "max" else 1
        return self._signs[key[0]] * objective


def gain_interval(gains: np.ndarray, measure: Judgement) -> tuple[float, float]:
    """Student's 95 % interval of the mean."""
    count = len(gains)
    margin = stats.t.ppf(0.975, count - 1) * gains.std(ddof=1) / math.sqrt(count)
    if measure == "rank":
        # Ranks that agree throughout have no variance, but a few of them prove as little as a few tosses of a coin.
        margin = max(margin, 2 * (1 - 0.025 ** (1 / count)))
        return max(float(gains.mean() - margin), -1.0), min(float(gains.mean() + margin), 1.0)
    return float(gains.mean() - margin), float(gains.mean() + margin)


def _judgement(measure: Measure, sticks: list[Yardstick]) -> Judgement:
    if measure != "auto":
        return measure
    return "relative" if suits_percentages(sticks) else "rank"


def _errors(tables: list[np.ndarray], sticks: list[Yardstick], measure: Judgement) -> list[np.ndarray]:
    """From each instance's differences, by seed and setting, in which infinity stands for no solution."""
    if measure == "rank":
        return [stats.rankdata(table, axis=1) for table in tables]
    if measure == "relative":
        scaled = (table * stick.per_cent("an instance") for table, stick in zip(tables, sticks, strict=True))
        return [np.where(np.isfinite(table), table, _UNSOLVED) for table in scaled]
    worst = 2 * max(np.abs(table[np.isfinite(table)]).max(initial=0) for table in tables) + 1
    return [np.where(np.isfinite(table), table, worst) for table in tables]
