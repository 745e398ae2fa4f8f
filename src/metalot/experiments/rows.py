"""Reading the runs of a store's plan, each with its error."""

import json
import os
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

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
COLUMNS = (*_FIGURES, "reference", "error", *_DOCUMENTS, "format")


def read_runs(folder: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """One dict for each finished run of the experiment in the folder, in the experiment's order."""
    with open_store(Path(folder)) as store:
        for runs in by_instance(store, tuple(_DOCUMENTS)):
            for run in runs:
                run |= {name: json.loads(run[name] or "null") for name in _DOCUMENTS}
                run |= {"is_reference": bool(run["is_reference"]), "format": EXPORT_FORMAT}
                yield {name: run[name] for name in COLUMNS}


def by_instance(store: Store, documents: tuple[str, ...] = ()) -> Iterator[list[dict[str, Any]]]:
    """The runs of each instance, with the named documents still as JSON text.

    Errors are fractions of the reference run's objective, or where there is none, of the best one found.
    """
    columns = {"position": "planned.position", **_FIGURES, **{name: _DOCUMENTS[name] for name in documents}}
    query = f"""
        SELECT {", ".join(columns.values())} FROM {FINISHED}
        CROSS JOIN instances ON instances.id = runs.instance
        CROSS JOIN settings ON settings.id = runs.setting
        CROSS JOIN versions ON versions.id = runs.versions
        ORDER BY planned.position, step.position"""
    for _, rows in groupby(store.sql.execute(query), itemgetter(0)):
        runs = [dict(zip(columns, row, strict=True)) for row in rows]
        solved = [run for run in runs if run["status"] in SOLVED and run["objective"] is not None]
        sign = -1 if solved and solved[0]["sense"] == "max" else 1
        standard = [run for run in solved if run["is_reference"]] or solved
        reference = min((run["objective"] for run in standard), key=lambda value: sign * value, default=None)
        for run in runs:
            run["reference"], run["error"] = reference, None
        for run in solved:
            run["error"] = relative_error(run["objective"], reference or 0.0, sign)
        yield runs


def relative_error(objective: float, reference: float, sign: int) -> float:
    """The plain difference where the reference is 0. Rounding errors count as none."""
    error = sign * (objective - reference) / (abs(reference) or 1.0)
    return error if abs(error) > 1e-12 else 0.0


def failures(store: Store) -> list[str]:
    query = f"""
        SELECT instances.name, step.name, runs.seed, failure FROM {FINISHED}
        CROSS JOIN instances ON instances.id = runs.instance WHERE status = 'failed'"""
    return [f"{instance}, {name}, seed {seed}: {cause}" for instance, name, seed, cause in store.sql.execute(query)]
