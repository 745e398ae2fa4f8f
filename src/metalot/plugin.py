"""Everything that a problem plugin imports from the engine."""

from typing import TYPE_CHECKING, Any

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.catalogue import run_method, warm_start
from metalot.encoding import Encoding, Improved, Solution, Values
from metalot.fields import Amount, Costs, Dimension, Matrix, Numbers, Positive, Series, SignedSeries, default
from metalot.files.tokens import Tokens
from metalot.instance import Instance
from metalot.method import Method, Outcome
from metalot.mip import LinearModel
from metalot.problem import Generator, Problem, Table, cost_table, require
from metalot.registry import import_object
from metalot.report.axes import label_axis
from metalot.run import Run
from metalot.search.method import search_method
from metalot.validation import BadEntry, Options, validate
from metalot.walks.landscape import Landscape, Memory, Move

if TYPE_CHECKING:
    from metalot.compiled import compiled

__all__ = [
    "Algorithm",
    "Amount",
    "BadEntry",
    "Batch",
    "Costs",
    "Dimension",
    "Encoding",
    "Generator",
    "Improved",
    "Instance",
    "Landscape",
    "LinearModel",
    "Matrix",
    "Memory",
    "Method",
    "Move",
    "Numbers",
    "Options",
    "Outcome",
    "Positive",
    "Problem",
    "Run",
    "Series",
    "SignedSeries",
    "Solution",
    "State",
    "Table",
    "Tokens",
    "Values",
    "compiled",
    "cost_table",
    "default",
    "empty",
    "import_object",
    "label_axis",
    "require",
    "run_method",
    "search_method",
    "validate",
    "warm_start",
]


def __getattr__(name: str) -> Any:
    # Importing numba takes longer than many a solve, so it waits for the first kernel.
    if name == "compiled":
        from metalot.compiled import compiled

        return compiled
    raise AttributeError(f"module 'metalot.plugin' has no attribute '{name}'")
