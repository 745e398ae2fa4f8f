"""Reading the runs of a store's plan, each with its error."""

import json
import math
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from metalot.experiments.measures import Yardstick, known_standard, yardstick
from metalot.experiments.store import FINISHED, Store, open_store

EXPORT_FORMAT = 1
SOLVED = ("optimal", "feasible")
_FIGURES = {
    "instance": "instances.name",
    "method": "settings.method",
    "seed": "runs.seed",
    "status": "status",
    "objective": "objective",
    "bound": "bound",
    "gap": "gap",
    "evaluations": "evaluations",
    "seconds": "seconds",
    "stopped_by": "stopped_by",
    "name": "step.name",
    "is_reference": "is_reference",
    "sense": "sense",
    "failure": "failure",
}
_DOCUMENTS = {
    "factors": "factors",
    "options": "settings.options",
    "solution": "solution",
    "history": "history",
    "remarks": "remarks",
    "versions": "versions.versions",
}
COLUMNS = (*_FIGURES, "reference", "error", *_DOCUMENTS, "format", "problem", "error_kind", "absolute_error", "rank")
_PLAN = {"position": "planned.position", "problem": "nullif(planned.problem, '')"}
_KNOWN = {"optimum": "planned.optimum", "best_known": "planned.best_known"}
RunRow = dict[str, Any]


def read_runs(folder: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """Yield one dict for each finished run of an experiment, in the experiment's order.

    `absolute_error` is the distance from `reference`. `error` is that as a fraction of the reference, or where the
    reference is zero or nearly so, the distance itself; `error_kind` says which. `rank` is the run's place among
    the methods with the same instance and seed.

    Args:
        folder: The folder that `run_experiment` or `tune` wrote to.
    """
    with open_store(Path(folder)) as store:
        for runs, stick in by_instance(store, tuple(_DOCUMENTS)):
            _add_ranks(runs)
            kind = "relative" if stick and stick.is_relative else "absolute"
            for run in runs:
                solved = run["absolute_error"] is not None
                run |= {name: json.loads(run[name] or "null") for name in _DOCUMENTS}
                run |= {"is_reference": bool(run["is_reference"]), "format": EXPORT_FORMAT}
                run["reference"], run["error_kind"] = stick and stick.reference, kind if solved else None
                run["error"] = stick.error(run["objective"]) if stick and solved else None
                yield {name: run[name] for name in COLUMNS}


def by_instance(store: Store, documents: tuple[str, ...] = ()) -> Iterator[tuple[list[RunRow], Yardstick | None]]:
    """The runs of each instance, with the named documents still as JSON text, and what they are measured with."""
    columns = {**_PLAN, **_KNOWN, **_FIGURES, **{name: _DOCUMENTS[name] for name in documents}}
    query = f"""
        SELECT {", ".join(columns.values())} FROM {FINISHED}
        CROSS JOIN instances ON instances.id = runs.instance
        CROSS JOIN settings ON settings.id = runs.setting
        CROSS JOIN versions ON versions.id = runs.versions
        ORDER BY planned.position, step.position"""
    for _, rows in groupby(store.sql.execute(query), itemgetter(0)):
        runs: list[RunRow] = [dict(zip(columns, row, strict=True), absolute_error=None) for row in rows]
        solved = [run for run in runs if run["status"] in SOLVED and run["objective"] is not None]
        stick = _yardstick(solved) if solved else None
        for run in solved:
            run["absolute_error"] = stick and stick.absolute(run["objective"])
        yield runs, stick


def _yardstick(solved: list[RunRow]) -> Yardstick:
    first = solved[0]
    standard = known_standard(first["optimum"], first["best_known"])
    if not standard and first["is_reference"]:
        standard = (first["objective"], "reference")
    objectives = [run["objective"] for run in solved]
    stick = yardstick(objectives, -1 if first["sense"] == "max" else 1, standard, proved=False)
    proved = any(run["status"] == "optimal" and not stick.absolute(run["objective"]) for run in solved)
    return stick._replace(certain=True) if proved else stick


def _add_ranks(runs: list[RunRow]) -> None:
    """Ties share their places, and a run without a solution comes last."""
    by_seed: dict[int, list[float]] = {}
    errors = [math.inf if run["absolute_error"] is None else run["absolute_error"] for run in runs]
    for error, run in sorted(zip(errors, runs, strict=True), key=itemgetter(0)):
        if not run["is_reference"]:
            by_seed.setdefault(run["seed"], []).append(error)
    for error, run in zip(errors, runs, strict=True):
        rivals = by_seed.get(run["seed"], [])
        run["rank"] = (
            None if run["is_reference"] else (bisect_left(rivals, error) + bisect_right(rivals, error) + 1) / 2
        )


def failures(store: Store) -> list[str]:
    query = f"""
        SELECT instances.name, step.name, runs.seed, failure FROM {FINISHED}
        CROSS JOIN instances ON instances.id = runs.instance WHERE status = 'failed'"""
    return [f"{instance}, {name}, seed {seed}: {cause}" for instance, name, seed, cause in store.sql.execute(query)]
