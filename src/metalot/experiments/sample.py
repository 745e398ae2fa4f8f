"""The figures of a store's runs as arrays, read in one pass."""

import json
import math
import random
from array import array
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from metalot.errors import InputError, unknown
from metalot.experiments.description import Measure
from metalot.experiments.measures import Yardstick, suits_percentages
from metalot.experiments.rows import RunRow, by_instance, failures
from metalot.experiments.store import FINISHED, Store

TARGETS = 25
_MOST_CURVES = 600
_MOST_LEVELS = 30
_MOST_DECADES = 12
_BUDGETS = {
    "max_evaluations": "{:,} evaluations",
    "time_limit": "{:g} s",
    "generations": "{:,} generations",
    "stagnation": "{:,} without gain",
    "target": "target {:g}",
}
_ORIGINS = {
    "optimum": "the known optimum",
    "best known": "the best known value",
    "reference": "the reference run",
    "best found": "the best solution found",
}


class Curve(NamedTuple):
    """A run's progress as rows of (evaluations, seconds, error), with none if it found no solution."""

    instance: int
    points: np.ndarray
    # The errors that count as targets on its instance.
    targets: np.ndarray


@dataclass
class Sample:
    """The arrays are by instance, method and seed, with NaN where there is no figure."""

    methods: list[str]
    errors: np.ndarray
    seconds: np.ndarray
    finished: np.ndarray
    # For each factor, its levels and each instance's index among them.
    factors: dict[str, tuple[list[Any], np.ndarray]]
    # For each method, a random sample of its runs.
    curves: dict[str, list[Curve]]
    remarks: list[str]
    failures: list[str]
    # Whether errors are in per cent, and whether ranks take their place in the comparisons.
    relative: bool = True
    by_rank: bool = False
    instances: list[str] = field(default_factory=list)
    sticks: list[Yardstick | None] = field(default_factory=list)
    objectives: np.ndarray = field(default_factory=lambda: np.empty(0))
    evaluations: np.ndarray = field(default_factory=lambda: np.empty(0))
    # For each method, the budget that it was given and how often each cause ended a run.
    budgets: dict[str, tuple[str, Counter[str]]] = field(default_factory=dict)
    tuning: dict[str, Any] | None = None

    @property
    def unit(self) -> str:
        return " %" if self.relative else ""

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each run's place among the methods with the same instance and seed. No solution comes last."""
        from scipy import stats

        ranks = stats.rankdata(np.where(np.isnan(self.errors), np.inf, self.errors), axis=1)
        return np.where(self.finished.all(axis=1, keepdims=True), ranks, np.nan)


def read_sample(store: Store, measure: str | None = None) -> Sample:
    """Without a `measure`, that of the experiment holds."""
    measure = measure or store.note("measure") or "auto"
    if measure not in get_args(Measure):
        raise InputError(unknown("measure", measure, get_args(Measure)))
    reader = _Reader(store)
    for runs, stick in by_instance(store, ("factors", "history")):
        reader.add(runs, stick)
    if not reader.names:
        raise InputError(f"{store.path}: no run has finished yet")
    shape = (len(reader.names), len(reader.methods), -1, 5)
    errors, objectives, seconds, evaluations, finished = np.moveaxis(np.reshape(reader.figures, shape), 3, 0)
    relative = measure == "relative" or (measure != "absolute" and suits_percentages(filter(None, reader.sticks)))
    pairs = zip(reader.sticks, reader.names, strict=True)
    scales = np.array([stick.per_cent(name) if relative and stick else 1.0 for stick, name in pairs])
    return Sample(
        methods=reader.methods,
        errors=errors * scales[:, None, None],
        seconds=seconds,
        finished=finished > 0,
        factors=reader.levels.factors(),
        curves={name: [_curve(*each, scales) for each in drawn] for name, drawn in reader.drawn.items()},
        remarks=_remarks(store, reader, relative, measure),
        failures=failures(store),
        relative=relative,
        by_rank=measure == "rank",
        instances=reader.names,
        sticks=reader.sticks,
        objectives=objectives,
        evaluations=evaluations,
        budgets={name: (budget, reader.stops[name]) for name, budget in _budgets(store).items()},
        tuning=store.note("tuning"),
    )


class _Reader:
    def __init__(self, store: Store) -> None:
        query = "SELECT name, seed FROM plan_runs WHERE NOT is_reference ORDER BY position"
        steps = store.sql.execute(query).fetchall()
        self.methods, seeds = (list(dict.fromkeys(step[part] for step in steps)) for part in (0, 1))
        self._slots = {step: 5 * slot for slot, step in enumerate((m, s) for m in self.methods for s in seeds)}
        self.figures, self.levels = array("d"), _Levels()
        self.names: list[str] = []
        self.sticks: list[Yardstick | None] = []
        self.stops = {name: Counter[str]() for name in self.methods}
        self.drawn: dict[str, list[tuple[int, RunRow, Yardstick | None, np.ndarray]]] = {n: [] for n in self.methods}
        self._seen, self._rng = dict.fromkeys(self.methods, 0), random.Random(0)
        self.reference_seconds: list[float] = []
        self.proved = 0

    def add(self, runs: list[RunRow], stick: Yardstick | None) -> None:
        own, targets = [math.nan, math.nan, math.nan, math.nan, 0.0] * len(self._slots), None
        for run in runs:
            if run["is_reference"]:
                self.reference_seconds.append(run["seconds"] or 0.0)
                continue
            name, slot, error = run["name"], self._slots[run["name"], run["seed"]], run["absolute_error"]
            figures = (error, None if error is None else run["objective"], run["seconds"], run["evaluations"], 1.0)
            own[slot : slot + 5] = [math.nan if figure is None else figure for figure in figures]
            self.stops[name][run["stopped_by"] or "failure"] += 1
            self._seen[name] += 1
            seen = self._seen[name]
            if (place := seen - 1 if seen <= _MOST_CURVES else self._rng.randrange(seen)) < _MOST_CURVES:
                targets = _targets(runs, stick) if targets is None else targets
                self.drawn[name][place : place + 1] = [(len(self.names), run, stick, targets)]
        self.proved += any(run["status"] == "optimal" and run["absolute_error"] == 0 for run in runs)
        self.figures.extend(own)
        problem = {"problem": runs[0]["problem"]} if runs[0]["problem"] not in (None, runs[0]["instance"]) else {}
        self.levels.add(problem | json.loads(runs[0]["factors"]))
        self.names.append(runs[0]["instance"])
        self.sticks.append(stick)


class _Levels:
    def __init__(self) -> None:
        self.count = 0
        self._indices: dict[str, dict[str, int]] = {}
        self._members: dict[str, dict[int, int]] = {}

    def add(self, factors: dict[str, Any]) -> None:
        for name, level in factors.items():
            known = self._indices.setdefault(name, {})
            self._members.setdefault(name, {})[self.count] = known.setdefault(str(level), len(known))
        self.count += 1

    def factors(self) -> dict[str, tuple[list[Any], np.ndarray]]:
        return {
            name: (list(known), np.array([self._members[name].get(index, -1) for index in range(self.count)]))
            for name, known in self._indices.items()
            if 1 < len(known) <= _MOST_LEVELS and name != "seed"
        }


def _targets(runs: list[RunRow], stick: Yardstick | None) -> np.ndarray:
    """Errors in equal steps on a log scale, from the worst start of any run to the best end of any."""
    solved = [run for run in runs if run["absolute_error"] is not None and not run["is_reference"]]
    if not stick or not solved:
        return np.zeros(TARGETS)
    ends = [run["absolute_error"] for run in solved]
    openings = (json.loads(text[1 : text.index("]") + 1]) for run in solved if (text := run["history"]))
    top, best = max([*ends, *(stick.absolute(row[2]) for row in openings if math.isfinite(row[2]))]), min(ends)
    if top <= 0:
        return np.zeros(TARGETS)
    bottom = max(min((end for end in ends if end > 0), default=top / 1000), top * 10.0**-_MOST_DECADES)
    return np.geomspace(top, bottom, TARGETS) if best > 0 else np.append(np.geomspace(top, bottom, TARGETS - 1), 0.0)


def _curve(instance: int, run: RunRow, stick: Yardstick | None, targets: np.ndarray, scales: np.ndarray) -> Curve:
    points = []
    if stick and run["absolute_error"] is not None:
        history = json.loads(run["history"] or "[]")
        points = [(spent, seconds, stick.absolute(value)) for spent, seconds, value in history]
        points.append((run["evaluations"], run["seconds"], run["absolute_error"]))
    rows = np.reshape(np.array(points, dtype=float), (-1, 3)) * [1, 1, scales[instance]]
    rows[:, :2] = np.maximum.accumulate(rows[:, :2], axis=0)
    return Curve(instance, rows, targets * scales[instance])


def _budgets(store: Store) -> dict[str, str]:
    query = "SELECT name, options FROM plan_runs JOIN settings ON id = setting WHERE NOT is_reference GROUP BY name"
    given = {name: json.loads(options) for name, options in store.sql.execute(query)}
    return {
        name: ", ".join(form.format(options[key]) for key, form in _BUDGETS.items() if options.get(key) is not None)
        for name, options in given.items()
    }


def _remarks(store: Store, reader: _Reader, relative: bool, measure: str) -> list[str]:
    origins, count = Counter(stick.origin for stick in reader.sticks if stick), len(reader.names)
    parts = [_ORIGINS[origin] + f" (instances: {n:,})" * (len(origins) > 1) for origin, n in origins.most_common()]
    kind = "percentages" if relative else "differences in the objective"
    remarks = [f"Errors are {kind}, measured from {' or '.join(parts)}." if parts else "No run found a solution."]
    if origins.keys() - {"optimum"}:
        remarks.append(f"That is proved optimal on {reader.proved:,} of {count:,} instances.")
    if not relative and measure == "auto":
        remarks.append("Percentages would mislead, because on some instance that value is at or near zero.")
    if reader.reference_seconds:
        remarks.append(f"The reference took {np.mean(reader.reference_seconds):.3g} s an instance.")
    done, planned = store.counts()
    if done < planned:
        remarks.append(f"The experiment is not complete: {done:,} of {planned:,} runs are done.")
    query = f"SELECT versions FROM versions WHERE id IN (SELECT runs.versions FROM {FINISHED})"
    releases = sorted({json.loads(text)["metalot"] for (text,) in store.sql.execute(query)})
    if len(releases) > 1:
        remarks.append(f"The runs come from several versions of metalot: {', '.join(releases)}.")
    return remarks
