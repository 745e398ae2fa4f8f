"""How users write a leadtime: {"poisson": 4}, {"gamma": {"a": 2, "scale": 3}}, or the same as text."""

import math
import re
import reprlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from metalot_problems._shared.pmf import MOST_PROBABILITIES, Pmf
from metalot_problems.leadtimes.laws import Atoms, Density, Law

_HINT = 'write it as in {"poisson": 4}, {"observed": [3, 5, 4]} or "gamma a=2 scale=3"'
_OWN = {
    "constant": ("value",),
    "poisson": ("mean",),
    "exponential": ("mean",),
    "normal": ("mean", "deviation"),
    "pmf": None,
    "observed": None,
}
_MOST_POISSON_MEAN = 1e9
_MOST_VALUES = 1_000_000


def normalised(given: Any) -> dict[str, Any]:
    """One name, with a number, a list of numbers or named numbers."""
    if isinstance(given, str):
        given = _from_text(given)
    elif isinstance(given, Real):
        given = {"constant": given}
    if not isinstance(given, Mapping) or len(given) != 1:
        raise ValueError(f"{reprlib.repr(given)} is no distribution; {_HINT}")
    ((name, parameters),) = given.items()
    if isinstance(parameters, Mapping):
        parameters = {str(key): _number(value) for key, value in parameters.items()}
    elif isinstance(parameters, list | tuple) or np.ndim(parameters):
        parameters = [_number(value) for value in parameters]
    else:
        parameters = _number(parameters)
    return {str(name).lower(): parameters}


def _number(value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= 1e15):
        raise ValueError(f"needs finite numbers up to 1e15, not {reprlib.repr(value)}")
    return float(value)


def _from_text(text: str) -> dict[str, Any]:
    name, *words = re.findall(r"[^\s,;:()\[\]]+", re.sub(r"\s*=\s*", "=", text)) or [""]
    try:
        if not name[:1].isalpha() and not words:
            return {"constant": float(name)}
        if any("=" in word for word in words):
            return {name: {key: float(value) for key, value in (word.split("=") for word in words)}}
        return {name: float(words[0]) if len(words) == 1 else [float(word) for word in words]}
    except ValueError:
        raise ValueError(f"cannot read {reprlib.repr(text)}; {_HINT}") from None


def law_of(leadtime: dict[str, Any]) -> Law:
    ((name, parameters),) = leadtime.items()
    parameters = [parameters] if isinstance(parameters, float) else parameters
    if name not in _OWN or (name == "poisson" and "mu" in parameters):
        return _from_scipy(name, parameters)
    names = _OWN[name]
    if names and isinstance(parameters, dict) and set(parameters) == set(names):
        parameters = [parameters[key] for key in names]
    if isinstance(parameters, dict) or not parameters or (names and len(parameters) != len(names)):
        raise ValueError(f"{name} needs {'its ' + ' and '.join(names) if names else 'a list of numbers'}")
    if min(parameters) < 0:
        raise ValueError(f"{name} needs numbers that are not negative, not {min(parameters):g}")
    return _own(name, parameters)


def _own(name: str, numbers: list[float]) -> Law:
    if name == "poisson":
        if numbers[0] > _MOST_POISSON_MEAN:
            raise ValueError(f"the limit for a Poisson mean is {_MOST_POISSON_MEAN:g}")
        return Atoms.of(Pmf.poisson(numbers[0]), bounded=not numbers[0])
    if name == "pmf":
        if abs(sum(numbers) - 1) > 1.001e-6 or len(numbers) > MOST_PROBABILITIES:
            raise ValueError(f"a pmf must sum to 1 in at most {MOST_PROBABILITIES:,} entries, not {sum(numbers):.8g}")
        return Atoms.of(Pmf.of(numbers), bounded=True)
    if name == "exponential" and numbers[0]:
        return _from_scipy("expon", {"scale": numbers[0]})
    if name == "normal" and numbers[1]:
        return _from_scipy("norm", numbers)
    values, counts = np.unique(numbers if name == "observed" else numbers[:1], return_counts=True)
    return Atoms(values, counts / counts.sum())


def _from_scipy(name: str, parameters: list[float] | dict[str, float]) -> Law:
    from scipy import integrate, stats

    family: Any = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(f"'{name}' is neither a distribution of scipy.stats nor one of {', '.join(_OWN)}")
    discrete = isinstance(family, stats.rv_discrete)
    expected = ", ".join(filter(None, [family.shapes, "loc", "" if discrete else "scale"]))
    try:
        with np.errstate(all="ignore"):
            law = family(**parameters) if isinstance(parameters, dict) else family(*parameters)
            mean, (low, high) = float(law.mean()), law.support()
    except (TypeError, ValueError, ArithmeticError):
        raise ValueError(f"{name} takes the parameters {expected}") from None
    if not abs(mean) <= 1e15:
        raise ValueError(f"{name} has no finite mean with these values of {expected}")
    if law.cdf(-1e-300) > 0.1:
        raise ValueError(f"{name} is negative with probability {law.cdf(-1e-300):.2g}; the limit is 0.1")
    if discrete:
        return _likely_values(law, mean, low, bounded=math.isfinite(high))
    if low < 0:
        mean -= integrate.quad(law.ppf, 0, law.cdf(0), full_output=True)[0]
    return Density(law, mean, math.isfinite(high))


def _likely_values(law: Any, mean: float, low: float, bounded: bool) -> Atoms:
    centre, reach = round(mean) + (low % 1 if math.isfinite(low) else 0), 32
    while 2 * reach <= _MOST_VALUES:
        values = centre + np.arange(-reach, reach + 1.0)
        weights = law.pmf(values)
        if weights.sum() > 1 - 1e-9 and max(weights[0], weights[-1]) < 1e-18:
            kept = weights > 0
            return Atoms(np.maximum(values[kept], 0), weights[kept] / weights.sum(), bounded)
        reach *= 2
    raise ValueError(f"spreads over more than {_MOST_VALUES:,} values; use larger time units or a continuous law")
