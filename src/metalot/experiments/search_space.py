"""The options that tuning may change. A setting is a point of the unit cube, with an axis for each parameter."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, model_validator

from metalot.validation import Options

METHOD = "method"
_DIGITS = 3


class Dimension(Options):
    """A list of `choices`, or a range from `low` to `high`. `when` ties it to earlier choices."""

    choices: Annotated[list[Any], Field(min_length=1)] | None = None
    low: StrictInt | float | None = None
    high: StrictInt | float | None = None
    log: bool = False
    when: dict[str, Any] = {}

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.choices is not None and self.low is None and self.high is None:
            return self
        if self.choices is not None or self.low is None or self.high is None:
            raise ValueError("give either choices, or low and high")
        if self.low > self.high or (self.log and self.low <= 0):
            raise ValueError("low must be at most high, and above 0 on a log scale")
        return self

    def conditions(self) -> dict[str, list[Any]]:
        return {name: values if isinstance(values, list) else [values] for name, values in self.when.items()}


SearchSpace = dict[
    str, Annotated[Dimension, BeforeValidator(lambda value: {"choices": value} if isinstance(value, list) else value)]
]


class Parameter(NamedTuple):
    """An axis. Without `choices` it is a range, of `whole` numbers or not. `key` tells it from its namesakes."""

    key: str
    option: str
    when: dict[str, list[Any]]
    choices: list[Any] | None = None
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    whole: bool = False

    def applies(self, chosen: Mapping[str, Any]) -> bool:
        return all(name in chosen and is_among(chosen[name], values) for name, values in self.when.items())

    def value(self, share: float) -> Any:
        if self.choices:
            return self.choices[self.place(share)]
        start, end = self._ends()
        value = math.exp(start + share * (end - start)) if self.log else start + share * (end - start)
        if not self.whole and (size := value if self.log else self.high - self.low):
            value = round(value, _DIGITS - 1 - math.floor(math.log10(size)))
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else float(value)

    def place(self, share: float) -> int:
        count = len(self.choices or ())
        return min(int(share * count), count - 1)

    def share(self, value: Any) -> float | None:
        """Where on the axis a value lies, or the nearer end. None for one that has no place there."""
        if self.choices:
            found = (index for index, choice in enumerate(self.choices) if is_among(value, [choice]))
            return next(((index + 0.5) / len(self.choices) for index in found), None)
        if not isinstance(value, int | float):
            return None
        start, end = self._ends()
        inside = min(max(value, self.low), self.high)
        return ((math.log(inside) if self.log else inside) - start) / (end - start or 1.0)

    def _ends(self) -> tuple[float, float]:
        # The first and the last whole number get as much of the axis as their neighbours.
        low, high = self.low - 0.5 * self.whole, self.high + 0.5 * self.whole
        return (math.log(low), math.log(high)) if self.log else (low, high)


class Candidate(NamedTuple):
    """`features` are for the model of the scores. Two candidates with equal ones are the same setting."""

    point: np.ndarray
    chosen: dict[str, Any]
    features: tuple[float, ...]


class Space:
    """The first parameter is the method. `fixed` options can meet the conditions of others too."""

    def __init__(self, parameters: list[Parameter], fixed: Mapping[str, Any]) -> None:
        self.parameters, self._fixed = parameters, fixed
        self.is_choice = np.array([each.choices is not None for each in parameters])
        # The parameter that each feature belongs to.
        self.owners = np.repeat(np.arange(len(parameters)), [len(each.choices or [0]) for each in parameters])

    def candidate(self, point: np.ndarray) -> Candidate:
        known, chosen, features = dict(self._fixed), {}, list[float]()
        for parameter, share in zip(self.parameters, point.tolist(), strict=True):
            applies = parameter.applies(known)
            if applies:
                known[parameter.option] = chosen[parameter.option] = parameter.value(share)
            if parameter.choices:
                taken = parameter.place(share) if applies else -1
                features += [0.5 * (index == taken) for index in range(len(parameter.choices))]
            else:
                features.append((parameter.share(chosen[parameter.option]) or 0.0) if applies else 0.5)
        return Candidate(point, chosen, tuple(features))

    def near(self, values: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
        """The point nearest to these options, and a random one along the axes on which they have no place."""
        flat = dict(values)
        for role, operator in values.items():
            if isinstance(operator, Mapping) and "name" in operator:
                flat |= {f"{role}.{name}": value for name, value in operator.items()} | {role: operator["name"]}
        shares = [each.share(flat.get(each.option)) for each in self.parameters]
        return np.array([rng.random() if share is None else share for share in shares])


def is_among(value: Any, values: list[Any]) -> bool:
    """A class or a function may be given by its name."""
    return value in values or (hasattr(value, "__name__") and value.__name__ in values)


def nested(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Turn `selection.size` into a parameter of the chosen `selection` operator."""
    options = {name: value for name, value in chosen.items() if "." not in name}
    for name in sorted(chosen.keys() - options.keys()):
        role, _, parameter = name.partition(".")
        operator = options.get(role)
        options[role] = {**(operator if isinstance(operator, dict) else {"name": operator}), parameter: chosen[name]}
    return options
