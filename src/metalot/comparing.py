"""A problem's heuristics, its search and its exact method side by side."""

import logging
import math
from dataclasses import replace
from typing import Any

from metalot.catalogue import find_method, method_name
from metalot.errors import InputError
from metalot.problem import Problem
from metalot.result import Result
from metalot.solving import PROOF, RunSettings, solve, tighter

_EXACT_SECONDS = 30.0


def compare_methods(problem: Problem[Any], settings: dict[str, Any]) -> dict[str, Result]:
    """Every result carries the best bound that any method found. Method options go to the named method."""
    methods = problem.methods
    chosen = settings.get("method", "search")
    find_method(type(problem), chosen)
    names = [name for name, method in methods.items() if method.baseline]
    names += [chosen, "search", *(["exact"] if "exact" in methods else [])]
    common = {name: value for name, value in settings.items() if name in RunSettings.model_fields}
    results = {}
    refusals: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        own = settings if name == chosen else common
        limit = {"time_limit": _EXACT_SECONDS} if name == "exact" else {}
        try:
            result = results[method_name(name)] = solve(problem, **{**limit, **own, "method": name})
        except InputError as error:
            if name == chosen:
                raise
            refusals.setdefault(str(error).removeprefix(f"{name} "), []).append(name)
            continue
        if result.stopped_by == "interrupt":
            break
    for cause, refused in refusals.items():
        logging.getLogger("metalot").warning("Left out %s: %s", ", ".join(refused), cause)
    bound = tighter(problem, *(result.bound for result in results.values()))
    results = {name: _with_bound(result, bound) for name, result in results.items()}
    # Another model has other solutions, so it keeps its own bound.
    for label, other in problem.alternatives().items():
        if all(result.stopped_by != "interrupt" for result in results.values()):
            results[label] = solve(other, "search", **common)
    return results


def _with_bound(result: Result, bound: float | None) -> Result:
    objective = result.objective if result.status == "feasible" else None
    if objective is not None and bound is not None and math.isclose(objective, bound, rel_tol=PROOF):
        return replace(result, bound=objective, status="optimal")
    return replace(result, bound=bound)
