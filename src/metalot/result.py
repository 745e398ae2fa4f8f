"""The answer to a solve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from metalot.errors import InputError

RESULT_FORMAT = 1
# Below this length, Python checks a list sooner than NumPy an array.
_SHORT = 200
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Population(NamedTuple):
    """Points of a search, with their values."""

    x: Any
    """The points, each in the form that the function takes."""
    objective: np.ndarray
    """A value for each point, or a row of them with several objectives."""
    violation: np.ndarray
    """How far each point is from feasible."""


@dataclass(frozen=True)
class Result:
    """A checked solution, with how far from optimal it can be."""

    problem: str
    method: str
    options: dict[str, Any]
    seed: int
    status: Status
    sense: Literal["min", "max"]
    objective: float | None
    bound: float | None
    solution: dict[str, Any] | None = field(repr=False)
    evaluations: int
    seconds: float
    stopped_by: str
    optimal_within: str | None = None
    violation: float = 0.0
    labels: list[str] | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    history: list[tuple[int, float, float]] = field(default_factory=list, repr=False)
    x: Any = field(default=None, repr=False, compare=False)
    population: Population | None = field(default=None, repr=False, compare=False)
    hall_of_fame: Population | None = field(default=None, repr=False, compare=False)
    statistics: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)
    logbook: Any = field(default=None, repr=False, compare=False)
    # Set by `solve`. It is no field, which keeps the whole problem out of `asdict` and of pickles.
    _tabulate = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_tabulate"}

    def tables(self) -> dict[str, dict[str, Any]]:
        """The tables that the command line prints, by title, each as its columns by heading."""
        if self.solution is None:
            return {}
        if self._tabulate is None:
            raise InputError("tables: a copied result has lost its problem; call problem.tables(result.solution)")
        return {table.title: dict(table.columns) for table in self._tabulate(self.solution)}

    def frames(self) -> dict[str, Any]:
        """The same tables as pandas DataFrames."""
        try:
            import pandas
        except ImportError:
            raise InputError("frames: needs pandas; install it, or use tables()") from None
        return {title: pandas.DataFrame(columns) for title, columns in self.tables().items()}

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a fraction of the objective."""
        if self.objective is None or self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return distance and distance / (abs(self.objective) or abs(self.bound))

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        return {
            "format": RESULT_FORMAT,
            "problem": self.problem,
            "method": self.method,
            "options": self.options,
            "seed": self.seed,
            "status": self.status,
            "sense": self.sense,
            "objective": plain(self.objective),
            "bound": plain(self.bound),
            "gap": plain(self.gap),
            "solution": self.solution,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "stopped_by": self.stopped_by,
            "optimal_within": self.optimal_within,
            "violation": plain(self.violation),
            "labels": self.labels,
            "details": self.details,
            "notes": self.notes,
        }


def plain(value: Any) -> Any:
    """A value in JSON's types. Non-finite numbers become None, and other objects their names."""
    if value is None or isinstance(value, (str, int)):
        return value
    if type(value) is dict:
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, (np.ndarray, np.generic)):
        kind, listed = value.dtype.kind, value.tolist()
        if kind == "f" and value.ndim == 1 and len(listed) < _SHORT:
            return listed if math.isfinite(sum(listed)) else plain(listed)
        return listed if kind in "biuU" or (kind == "f" and np.isfinite(value).all()) else plain(listed)
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if callable(value):
        # A default repr holds an address, which would differ from run to run.
        described = getattr(value, "__qualname__", None) or repr(value)
        return type(value).__qualname__ if " at 0x" in described else described
    return str(value)
