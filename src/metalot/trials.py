"""For the conformance suite: awkward variants of an instance, and what the results on one must have in common."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from metalot.result import Result

Fields = dict[str, Any]
# Objectives this close to each other differ by rounding, however near they are to zero.
_DUST = 1e-9
_MOST_DECADES = 15


def powers(unit: str) -> dict[str, float]:
    """The exponent of each dimension in a unit such as "money / quantity / time" or "quantity / time^0.5"."""
    found: dict[str, float] = {}
    for sign, name, power in re.findall(r"([*/]?)\s*([A-Za-z_]\w*)(?:\^([\d.]+))?", unit):
        found[name] = found.get(name, 0) + float(power or 1) * (-1 if sign == "/" else 1)
    return found


def times(fields: Fields, factors: Mapping[str, float]) -> Fields:
    """The fields, with those in `factors` multiplied at any depth."""

    def product(value: Any, factor: float) -> Any:
        if isinstance(value, dict):
            return {name: product(entry, factors.get(name, 1)) for name, entry in value.items()}
        if isinstance(value, list):
            return [product(entry, factor) for entry in value]
        return value if factor == 1 or value is None else value * factor

    return product(fields, 1)


def mixed(fields: Fields, names: Sequence[str], decades: int, rng: np.random.Generator) -> Fields:
    """Multiply each entry of these fields by a power of ten of its own, and set a few to zero in every third case."""
    zeros = rng.choice([0, 0, 0.2])

    def spread(value: Any, chosen: bool) -> Any:
        if isinstance(value, dict):
            return {name: spread(entry, name in names) for name, entry in value.items()}
        if isinstance(value, list):
            return [spread(entry, chosen) for entry in value]
        if not chosen or value is None:
            return value
        power = int(rng.integers(decades + 1)) - decades // 3
        return 0 if rng.random() < zeros else float(f"{value * 10.0**power:.15g}")

    return spread(fields, False)


def tightened(fields: Fields, names: Sequence[str], fits: Callable[[Fields], bool], rng: np.random.Generator) -> Fields:
    """Scale these capacities to the least that `fits`, or a little above. If any size fits, shrink them at random."""

    def scaled(factor: float) -> Fields:
        return times(fields, dict.fromkeys(names, factor))

    enough = next((10.0**power for power in range(_MOST_DECADES) if fits(scaled(10.0**power))), 1.0)
    short = enough * 10.0**-_MOST_DECADES
    if fits(scaled(short)):
        return scaled(round(rng.uniform(0.05, 1), 2))
    while enough > short * (1 + 1e-11):
        middle = math.sqrt(short * enough)
        short, enough = (short, middle) if fits(scaled(middle)) else (middle, enough)
    tight = scaled(enough * rng.choice([1, 1, 1.001, 1.05]))
    # Rounding finds the capacity that whole demands fill exactly.
    rounded = np.vectorize(lambda amount: float(f"{amount:.8g}"))
    exact = tight | {name: rounded(tight[name]).tolist() for name in names if name in tight}
    return exact if fits(exact) else scaled(enough * 1.001)


def converted(result: Result, factor: float, label: str) -> Result:
    """The result with its figures divided by `factor`, and `label` after its method's name."""
    objective, bound = (None if figure is None else figure / factor for figure in (result.objective, result.bound))
    return replace(result, method=f"{result.method} {label}", objective=objective, bound=bound)


def contradictions(results: Sequence[Result], tolerance: float) -> Iterator[str]:
    """The bounds and proofs that another result refutes."""
    for result in results:
        for other in results:
            if result.status == "infeasible" and is_solved(other):
                yield f"{result.method} says infeasible, but {other.method} finds {other.objective!r}"
            if _beats(other, result.bound, tolerance):
                yield f"{result.method} gives the bound {result.bound!r}, but {other.method} finds {other.objective!r}"


def silent_losses(auto: Result, rivals: Sequence[Result], baselines: Sequence[str], tolerance: float) -> Iterator[str]:
    """`auto` may lose to a baseline, or to any method after it claimed an optimum, only with a note that names it."""
    if auto.stopped_by == "time_limit":
        return
    for rival in rivals:
        expected = rival.method in baselines or auto.status == "optimal"
        lost = _beats(rival, auto.objective, tolerance) if is_solved(auto) else is_solved(rival)
        if expected and lost and not any(rival.method in note for note in auto.notes):
            yield f"auto gives {auto.objective!r} without a note, but {rival.method} finds {rival.objective!r}"


def different_optima(one: Result, other: Result, tolerance: float) -> Iterator[str]:
    if one.status == other.status == "optimal" and (
        _beats(one, other.objective, tolerance) or _beats(other, one.objective, tolerance)
    ):
        yield f"{one.method} proves {one.objective!r}, but {other.method} proves {other.objective!r}"


def is_solved(result: Result) -> bool:
    return result.status in ("optimal", "feasible")


def _beats(result: Result, figure: float | None, tolerance: float) -> bool:
    if figure is None or result.objective is None or not is_solved(result):
        return False
    lead = (figure - result.objective) * (1 if result.sense == "min" else -1)
    return lead > max(tolerance * max(abs(figure), abs(result.objective)), _DUST)
