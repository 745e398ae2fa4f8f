"""Metaheuristic optimisation with checked answers.

The public interface is the names below, `metalot.plugin`, `metalot.testing` and `metalot_operators`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from metalot.adversary.attacking import attack
    from metalot.errors import CheckError, InputError, ObjectiveError
    from metalot.experiments.batch import run_experiment
    from metalot.experiments.page import write_report
    from metalot.experiments.rows import read_runs
    from metalot.experiments.tuning import tune
    from metalot.functions.optimizer import Optimizer
    from metalot.functions.problem import FunctionProblem, maximize, minimize
    from metalot.functions.toolbox import run_toolbox
    from metalot.loading import generate, load, load_items
    from metalot.result import Result
    from metalot.run import Progress
    from metalot.solving import solve
    from metalot.spaces import Binary, Choice, Integer, Mixed, Permutation, Real, Subset
    from metalot.walks.landscape import Memory, Move

__all__ = [
    "Binary",
    "CheckError",
    "Choice",
    "FunctionProblem",
    "InputError",
    "Integer",
    "Memory",
    "Mixed",
    "Move",
    "ObjectiveError",
    "Optimizer",
    "Permutation",
    "Progress",
    "Real",
    "Result",
    "Subset",
    "attack",
    "generate",
    "load",
    "load_items",
    "maximize",
    "minimize",
    "read_runs",
    "run_experiment",
    "run_toolbox",
    "solve",
    "tune",
    "write_report",
]

# Imported on first use, so that `metalot --help` does not wait for NumPy.
_MODULES = {
    "adversary.attacking": ("attack",),
    "errors": ("CheckError", "InputError", "ObjectiveError"),
    "experiments.batch": ("run_experiment",),
    "experiments.page": ("write_report",),
    "experiments.rows": ("read_runs",),
    "experiments.tuning": ("tune",),
    "functions.optimizer": ("Optimizer",),
    "functions.problem": ("FunctionProblem", "maximize", "minimize"),
    "functions.toolbox": ("run_toolbox",),
    "loading": ("generate", "load", "load_items"),
    "result": ("Result",),
    "run": ("Progress",),
    "solving": ("solve",),
    "spaces": ("Binary", "Choice", "Integer", "Mixed", "Permutation", "Real", "Subset"),
    "walks.landscape": ("Memory", "Move"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("metalot")
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"metalot.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'metalot' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
