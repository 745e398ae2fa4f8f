"""Comparing the methods of an experiment."""

import json
import math
import random
from array import array
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.experiments.rows import by_instance, failures, relative_error
from metalot.experiments.store import Store
from metalot.problem import Table

_MOST_CURVES = 400
_MOST_LEVELS = 30
_MOST_METHODS_FOR_ALL_PAIRS = 8
_SIGNIFICANCE = 0.05


@dataclass
class Sample:
    """`errors` (in per cent) and `seconds` are by instance, method and seed, with NaN where there is none."""

    methods: list[str]
    errors: np.ndarray
    seconds: np.ndarray
    finished: np.ndarray
    # For each factor, its levels and each instance's index among them.
    factors: dict[str, tuple[list[Any], np.ndarray]]
    # For each method, a random sample of runs as rows of (evaluations, error).
    curves: dict[str, list[np.ndarray]]
    remarks: list[str]
    failures: list[str]


def read_sample(store: Store) -> Sample:
    steps = store.sql.execute("SELECT name, seed FROM plan_runs WHERE NOT is_reference ORDER BY position").fetchall()
    methods = list(dict.fromkeys(name for name, _ in steps))
    slots = {step: slot for slot, step in enumerate(steps)}
    figures, levels = array("d"), _Levels()
    curves: dict[str, list[dict[str, Any]]] = {name: [] for name in methods}
    seen, rng = dict.fromkeys(methods, 0), random.Random(0)
    references = proved = 0
    reference_seconds = 0.0
    for runs in by_instance(store, ("factors", "history")):
        own = [math.nan, math.nan, 0.0] * len(steps)
        for run in runs:
            if run["is_reference"]:
                references, reference_seconds = references + 1, reference_seconds + (run["seconds"] or 0)
                continue
            name, slot = run["name"], 3 * slots[run["name"], run["seed"]]
            own[slot : slot + 3] = (
                math.nan if run["error"] is None else 100 * run["error"],
                run["seconds"] or math.nan,
                1.0,
            )
            if run["history"] and run["error"] is not None:
                seen[name] += 1
                place = len(curves[name]) if seen[name] <= _MOST_CURVES else rng.randrange(seen[name])
                curves[name][place : place + 1] = [run] * (place < _MOST_CURVES)
        proved += any(run["status"] == "optimal" and run["error"] == 0 for run in runs)
        figures.extend(own)
        levels.add(json.loads(runs[0]["factors"]))
    if not levels.count:
        raise InputError(f"{store.path}: no run has finished yet")
    errors, seconds, finished = np.moveaxis(np.reshape(figures, (levels.count, len(methods), -1, 3)), 3, 0)
    standard = "the reference run" if references else "the best solution found"
    remarks = [
        f"Errors are measured from {standard}, which is proved optimal on {proved:,} of {levels.count:,} instances."
    ]
    if references:
        remarks.append(f"The reference took {reference_seconds / references:.3g} s an instance.")
    done, planned = store.counts()
    if done < planned:
        remarks.append(f"The experiment is not complete: {done:,} of {planned:,} runs are done.")
    drawn = {name: [_curve(run) for run in runs] for name, runs in curves.items() if runs}
    return Sample(methods, errors, seconds, finished > 0, levels.factors(), drawn, remarks, failures(store))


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


def _curve(run: dict[str, Any]) -> np.ndarray:
    sign, history = -1 if run["sense"] == "max" else 1, json.loads(run["history"])
    points = [(spent, 100 * relative_error(value, run["reference"], sign)) for spent, _, value in history]
    return np.array([*points, (max(run["evaluations"], points[-1][0]), points[-1][1])])


def mean(values: np.ndarray, axis: Any = None) -> Any:
    """The mean without NaN, and NaN where nothing is left."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def error_table(sample: Sample) -> Table:
    by_method = [sample.errors[:, index].ravel() for index in range(len(sample.methods))]
    solved = [errors[~np.isnan(errors)] for errors in by_method]
    runs = sample.finished.sum(axis=(0, 2))
    figures: dict[str, Any] = {
        "mean error %": np.mean,
        "deviation %": lambda errors: errors.std(ddof=len(errors) > 1),
        "worst %": np.max,
    }
    columns: dict[str, Any] = {
        "method": sample.methods,
        "runs": runs,
        "unsolved": runs - [len(each) for each in solved],
    }
    columns |= {
        name: [_short(figure(each)) if len(each) else None for each in solved] for name, figure in figures.items()
    }
    for name, most in (("% within 1 %", 1.0), ("% without error", 1e-7)):
        columns[name] = [
            round(100 * np.sum(each <= most) / max(count, 1), 2) for each, count in zip(solved, runs, strict=True)
        ]
    columns["mean seconds"] = [_short(seconds) for seconds in mean(sample.seconds, (0, 2))]
    return Table("Errors and times", columns)


def factor_tables(sample: Sample) -> list[Table]:
    tables = []
    for name, (levels, members) in sample.factors.items():
        means = np.array([mean(sample.errors[members == index], (0, 2)) for index in range(len(levels))])
        columns = {method: list(map(_short, column)) for method, column in zip(sample.methods, means.T, strict=True)}
        tables.append(Table(f"Mean error % by {name}", {f"{name} ": levels, **columns}))
    return tables


def paired_errors(sample: Sample) -> tuple[np.ndarray, str]:
    """A row for each block that every method has finished, and what a block is. Unsolved runs count as the worst."""
    worst = 2 * np.abs(np.nan_to_num(sample.errors)).max() + 100
    errors = np.where(np.isnan(sample.errors), worst, sample.errors)
    if len(errors) == 1:
        return errors[0].T[sample.finished[0].all(axis=0)], "seeds"
    # Seeds on one instance are not independent evidence about other instances.
    return errors.mean(axis=2)[sample.finished.all(axis=(1, 2))], "instances"


def holm(p_values: list[float]) -> np.ndarray:
    ranked, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[ranked] = np.maximum.accumulate(np.array(p_values)[ranked] * np.arange(len(ranked), 0, -1))
    return np.minimum(adjusted, 1.0)


def significance_tables(sample: Sample) -> list[Table]:
    from scipy import stats

    (errors, blocks), methods = paired_errors(sample), sample.methods
    if len(methods) < 2 or len(errors) < 2:
        return []
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    order = np.argsort(ranks, kind="stable").tolist()
    pairs = list(combinations(order, 2))[: None if len(order) <= _MOST_METHODS_FOR_ALL_PAIRS else len(order) - 1]
    p_values, leads = [], []
    for one, other in pairs:
        differences = (errors[:, other] - errors[:, one]).round(9)
        differences = differences[differences != 0]
        p_values.append(float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0)
        leads.append(one if np.sign(differences) @ stats.rankdata(np.abs(differences)) >= 0 else other)
    adjusted = holm(p_values)
    columns = {
        "method": [methods[one] for one, _ in pairs],
        "against": [methods[other] for _, other in pairs],
        "wins": [int((errors[:, one] < errors[:, other] - 1e-9).sum()) for one, other in pairs],
        "losses": [int((errors[:, one] > errors[:, other] + 1e-9).sum()) for one, other in pairs],
        "p": list(map(_shown_p, p_values)),
        "p (Holm)": list(map(_shown_p, adjusted)),
        "better at 5 %": [
            methods[lead] if p < _SIGNIFICANCE else "neither" for lead, p in zip(leads, adjusted, strict=True)
        ],
    }
    tables = [Table(f"Wilcoxon signed-rank tests on {len(errors):,} {blocks}", columns)]
    if len(methods) > 2:
        p_value = stats.friedmanchisquare(*errors.T).pvalue if np.ptp(errors, axis=1).any() else 1.0
        ranking = {"method": [methods[index] for index in order], "mean rank": ranks[order].round(3)}
        shown = _shown_p(p_value)
        tables.append(Table(f"Friedman test: p {shown if isinstance(shown, str) else f'= {p_value:.3g}'}", ranking))
    return tables


def _shown_p(value: float) -> float | str | None:
    """A p-value that underflows is small, but not 0."""
    return "< 1e-300" if value < 1e-300 else _short(value)


def _short(value: float) -> float | None:
    return None if math.isnan(value) else float(f"{value:.3g}")
