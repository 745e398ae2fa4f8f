"""Filling numba's cache by running each of a problem's methods briefly."""

from contextlib import suppress
from typing import Any

from metalot.errors import InputError
from metalot.loading import generate, load
from metalot.problem import Problem
from metalot.solving import solve

# The clock stands still during compilation, so these limit only the work in between.
_BRIEF: dict[str, Any] = {"time_limit": 0.5, "max_evaluations": 3000, "seed": 0}


def warm_up(kind: Problem[Any] | type[Problem[Any]]) -> bool:
    """Whether there was an instance to run on."""
    problems = [kind] if isinstance(kind, Problem) else _samples(kind)
    for problem in problems:
        for method in dict.fromkeys(["auto", *problem.methods, "search", "ga", "annealing"]):
            with suppress(InputError):  # a method need not take every instance
                if solve(problem, method, **_BRIEF).stopped_by == "interrupt":
                    raise KeyboardInterrupt
    return bool(problems)


def _samples(kind: type[Problem[Any]]) -> list[Problem[Any]]:
    problems = [load(kind, kind.example, **fields) for fields in ({}, *kind.variants)] if kind.example else []
    with suppress(InputError):
        problems.append(generate(kind))
    return problems
