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
    """The problem's name."""
    method: str
    """The method that was asked for."""
    options: dict[str, Any]
    """Its options and budgets, defaults included."""
    seed: int
    """The seed that repeats this run."""
    status: Status
    """`optimal` where that is proved, `feasible`, `infeasible` where that is proved, or else `unknown`."""
    sense: Literal["min", "max"]
    """Whether a lower or a higher objective is better."""
    objective: float | None
    """The solution's value, as the independent check computed it. For a front it is the hypervolume."""
    bound: float | None
    """No solution is better than this."""
    solution: dict[str, Any] | None = field(repr=False)
    """The solution as JSON data."""
    evaluations: int
    """The solutions that were priced."""
    seconds: float
    """The time taken, without compilation."""
    stopped_by: str
    """The budget or event that ended the method."""
    optimal_within: str | None = None
    """The class of policies, where the proof covers only that."""
    violation: float = 0.0
    """How far the solution is from feasible, where a search found nothing better."""
    labels: list[str] | None = field(default=None, repr=False)
    """The names of the instance's periods or items."""
    details: dict[str, Any] = field(default_factory=dict)
    """Further figures, such as the methods that `auto` ran."""
    notes: list[str] = field(default_factory=list)
    """What you should know about this result."""
    history: list[tuple[int, float, float]] = field(default_factory=list, repr=False)
    """A row of evaluations, seconds and objective for each improvement."""
    x: Any = field(default=None, repr=False, compare=False)
    """The best point of a search, or the points of its front."""
    population: Population | None = field(default=None, repr=False, compare=False)
    """The last generation of a search."""
    hall_of_fame: Population | None = field(default=None, repr=False, compare=False)
    """The best different points, if `hall_of_fame` asked for them."""
    statistics: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)
    """A record for each generation, if `statistics` asked for them. `pandas.DataFrame` takes the list."""
    logbook: Any = field(default=None, repr=False, compare=False)
    """DEAP's logbook, for a toolbox run."""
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
