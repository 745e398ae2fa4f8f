"""The exceptions that callers may want to catch."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

# What SciPy, pymoo, DEAP, PyGAD, pycma and Optuna call our keywords.
_ELSEWHERE = {
    "jobs": "n_jobs workers n_workers processes parallel parallel_processing",
    "starts": "x0 init initial initial_population start sampling",
    "time_limit": "timeout max_time maxtime timelimit",
    "max_evaluations": "max_evals maxfev maxfevals maxfun n_evals n_eval n_trials budget evaluations",
    "generations": "maxiter max_iter n_gen ngen num_generations iterations",
    "population": "popsize pop_size sol_per_pop mu",
    "offspring": "lambda_ n_offsprings",
    "crossover_rate": "cxpb recombination crossover_probability",
    "mutation_rate": "mutpb mutation_probability",
    "seed": "random_state random_seed rng",
    "progress": "verbose disp show_progress_bar",
    "target": "ftarget",
    "objectives": "n_obj n_objectives",
    "sense": "direction directions",
    "hall_of_fame": "halloffame",
    "halloffame": "hall_of_fame",
    "statistics": "stats save_history",
}


class InputError(ValueError):
    """The data or the options are wrong. The message names the file, the place and the cause."""


class CheckError(RuntimeError):
    """A solution failed its problem's independent check, which is a fault in the method or the plugin."""


class ObjectiveError(RuntimeError):
    """One of your functions raised. `result` holds the best found before that.

    Args:
        message: Names the function and the cause.
        x: The point at which it failed, kept as `x`.
    """

    def __init__(self, message: str, x: Any = None) -> None:
        super().__init__(message)
        self.x = x
        self.result: Any = None


class ReturnError(ObjectiveError, InputError):
    """A user's function returned what cannot be understood. That is bad input, and yet there is a result so far."""


def nearest(name: object, choices: Iterable[str]) -> str | None:
    """The choice that a wrong name most likely stands for."""
    choices = list(choices)
    close = [ours for ours, theirs in _ELSEWHERE.items() if name in theirs.split() and ours in choices]
    return next(iter(close or get_close_matches(str(name), choices, n=1)), None)


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a name that is not among the choices, with the likeliest one."""
    choices = list(choices)
    close = nearest(name, choices)
    hint = f" (did you mean '{close}'?)" if close else ""
    listing = f"choose from {', '.join(choices)}" if choices else f"there are no {kind}s here"
    return f"unknown {kind} {name!r}{hint}; {listing}"
