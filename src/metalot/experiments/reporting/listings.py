"""The tables of a report, each with the name of its files and how to read it."""

import re
from typing import Any, NamedTuple

import numpy as np

from metalot.experiments.sample import Sample
from metalot.experiments.statistics import deviation, error_table, factor_tables, mean, short
from metalot.problem import Table
from metalot.report.summary import number

_MOST_INSTANCES_SHOWN = 100
_MOST_TRIALS_SHOWN = 12
_TESTS = (
    "Holm's correction allows for the number of tests. The effect size is Vargha and Delaney's A: the chance that a "
    "run of the method beats a run of the other on the same instance, where 0.5 means no difference."
)


class Best(str):
    """A cell that is set in bold."""


class Listing(NamedTuple):
    """`data` is the table for a CSV file, where that differs from the one for reading."""

    name: str
    table: Table
    text: str = ""
    data: Table | None = None


def summary_listings(sample: Sample) -> list[Listing]:
    ranks = "A run's rank is its place among the methods with the same instance and seed."
    return [Listing("errors", error_table(sample), ranks), _budgets(sample)]


def significance_listings(tests: list[Table]) -> list[Listing]:
    return [
        Listing(name, table, text) for table, name, text in zip(tests, ("tests", "ranks"), (_TESTS, ""), strict=False)
    ]


def instance_listings(sample: Sample) -> list[Listing]:
    tables = zip(sample.factors, factor_tables(sample), strict=True)
    return [
        _objectives(sample),
        *(Listing(f"by-{re.sub(r'[^A-Za-z0-9_]+', '-', name)}", each) for name, each in tables),
    ]


def importance_table(shares: dict[str, float]) -> Table:
    columns = {"parameter": list(shares), "% of the effect": [round(100 * share, 1) for share in shares.values()]}
    return Table("Which parameters mattered", columns)


def trial_listing(tuning: dict[str, Any]) -> Listing:
    trials = tuning["history"]
    columns: dict[str, Any] = {name: [each[name] for each in trials] for name in ("trial", "race", "runs", "outcome")}
    columns["score"] = [each["score"] and round(each["score"], 2) for each in trials]
    names = dict.fromkeys(name for each in trials for name in each["options"])
    data = columns | {
        f"{name} " if name in columns else name: [t["options"].get(name) for t in trials] for name in names
    }
    merits = [(each["outcome"] != "winner", -each["runs"], each["score"] or 0) for each in trials]
    order = sorted(range(len(trials)), key=merits.__getitem__)[:_MOST_TRIALS_SHOWN]
    shown = {name: [column[index] for index in order] for name, column in columns.items()}
    shown["options"] = [number(trials[index]["options"]) or "the defaults" for index in order]
    text = "The trials that lasted longest. The CSV file has all of them."
    return Listing("trials", Table("Trials", shown), text, Table("Trials", data))


def _budgets(sample: Sample) -> Listing:
    given, stops = zip(*(sample.budgets[name] for name in sample.methods), strict=True)
    columns: dict[str, Any] = {"method": sample.methods, "budget": [budget or "its own" for budget in given]}
    for unit, values, digits in (("evaluations", sample.evaluations, 6), ("seconds", sample.seconds, 3)):
        columns[f"mean {unit}"] = [short(value, digits) for value in mean(values, (0, 2))]
        columns[f"most {unit}"] = [short(value, digits) for value in np.fmax.reduce(values, axis=(0, 2))]
    columns["ended by"] = [
        ", ".join(cause + f" ({count:,})" * (len(each) > 1) for cause, count in each.most_common()) for each in stops
    ]
    return Listing("budgets", Table("Budgets given and used", columns))


def _objectives(sample: Sample) -> Listing:
    count = min(len(sample.instances), _MOST_INSTANCES_SHOWN)
    cells = [_cells(sample.objectives[index], mean(sample.errors[index], 1)) for index in range(count)]
    references = [stick and short(stick.reference, 7) for stick in sample.sticks[:count]]
    if count < len(sample.methods) > 4:
        rows = zip(sample.instances, cells, references, strict=True)
        shown: dict[str, Any] = {"method ": [*sample.methods, "measured from"]}
        shown |= {name: [*row, number(reference)] for name, row, reference in rows}
    else:
        shown = {"instance ": sample.instances[:count], "measured from ": references}
        shown |= dict(zip(sample.methods, zip(*cells, strict=True), strict=True))
    spread = " and the standard deviation over the seeds" * (sample.errors.shape[2] > 1)
    text = f"The mean{spread}, with the best in bold. The CSV file adds the best, the median and the worst run"
    text += f", and has all {len(sample.instances):,} instances." if count < len(sample.instances) else "."
    return Listing("objectives", Table("Objectives by instance", shown), text, _objective_data(sample))


def _cells(objectives: np.ndarray, errors: np.ndarray) -> list[str]:
    cells = []
    for row, error in zip(objectives, errors, strict=True):
        solved = row[~np.isnan(row)]
        centre = number(short(solved.mean(), 4 if abs(solved.mean()) < 1 else 7)) if len(solved) else ""
        text = f"{centre} ± {number(short(deviation(solved), 2))}" if len(solved) > 1 else centre
        text += f" ({len(solved)} of {len(row)})" if 0 < len(solved) < len(row) else ""
        cells.append(Best(text) if np.isclose(error, np.fmin.reduce(errors), rtol=1e-9, atol=0) else text)
    return cells


def _objective_data(sample: Sample) -> Table:
    instances, methods, seeds = sample.errors.shape
    signs = np.repeat([stick.sign if stick else 1 for stick in sample.sticks], methods)
    costs = np.sort(sample.objectives.reshape(-1, seeds) * signs[:, None], axis=1)  # NaN goes last
    solved, rows, centre = (~np.isnan(costs)).sum(axis=1), np.arange(len(costs)), mean(costs, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt(np.nansum((costs - centre[:, None]) ** 2, axis=1) / np.where(solved > 1, solved - 1, np.nan))
    columns = {
        "instance": np.repeat(sample.instances, methods),
        "method": sample.methods * instances,
        "runs": sample.finished.sum(axis=2).ravel(),
        "solved": solved,
        "best": signs * costs[:, 0],
        "mean": signs * centre,
        "deviation": spread,
        "median": signs * (costs[rows, (solved - 1) // 2] + costs[rows, solved // 2]) / 2,
        "worst": signs * costs[rows, solved - 1],
        "reference": np.repeat([stick.reference if stick else np.nan for stick in sample.sticks], methods),
        f"mean error{sample.unit}": mean(sample.errors, 2).ravel(),
    }
    return Table("Objectives by instance", columns)
