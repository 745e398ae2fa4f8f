"""Rules that users state as numbers: the linear class of Axsäter (1985), and threshold trees."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product
from operator import mul
from typing import Any

from metalot.errors import InputError
from metalot_problems._shared.lot_rules import Number
from metalot_problems.worst_case.built_in import on_last
from metalot_problems.worst_case.subject import Context, Subject, Threshold

_LARGEST = 10**6


def _exactly(value: Any, place: str) -> Fraction:
    """A number, or text such as "1/3". A float stands for the simplest fraction that rounds to it."""
    try:
        # Fraction would work out any power of ten that a text names.
        number = float(value) if not isinstance(value, str) or "/" not in value else float(Fraction(value))
        fits = not isinstance(value, bool) and abs(number) <= _LARGEST
    except (TypeError, ValueError, ArithmeticError):
        fits = False
    if not fits:
        raise InputError(f"{place}: must be a number within ±{_LARGEST:,}, not {reprlib.repr(value)}")
    if isinstance(value, Fraction):
        return value
    simple = Fraction(number).limit_denominator(10**7)
    return simple if float(simple) == number else Fraction(number)


class LinearRule(Subject):
    """Set up in the k-th period of a lot when a weighted sum of its k demands exceeds 1.

    `weights` is a function from k to the k weights, or the list of those rows for k = 2, 3, ...
    """

    name = "the linear rule"
    linear = True

    def __init__(self, weights: Callable[[int], Iterable[Any]] | Sequence[Iterable[Any]]) -> None:
        if not callable(weights) and (isinstance(weights, str | Mapping) or not hasattr(weights, "__len__")):
            raise InputError(f"weights: must be a function or a list of rows, not {reprlib.repr(weights)}")
        self._weights = weights
        self._rows: dict[int, tuple[tuple[Fraction, ...], list[float]]] = {}

    def sets_up(self, context: Context, lot: Sequence[Number]) -> bool:
        exact, rounded = self._row(len(lot))
        return sum(map(mul, rounded if isinstance(lot[-1], float) else exact, lot)) > 1

    def thresholds(self, context: Context, age: int) -> list[Threshold]:
        return [Threshold(self._row(age + 1)[0])]

    def to_dict(self, periods: int) -> dict[str, Any]:
        """The rule as data, for lots of up to so many periods."""
        return {"weights": [self._row(length)[1] for length in range(2, periods + 1)]}

    def _row(self, length: int) -> tuple[tuple[Fraction, ...], list[float]]:
        if length not in self._rows:
            place = f"weights for a lot of {length} periods"
            if not callable(self._weights) and length - 2 >= len(self._weights):
                raise InputError(f"{place}: are missing; give a row for each length from 2 to the horizon")
            try:
                given = list(self._weights(length) if callable(self._weights) else self._weights[length - 2])
            except Exception as error:
                raise InputError(f"{place}: {type(error).__name__}: {error}") from error
            if len(given) != length:
                raise InputError(f"{place}: must be {length} numbers, not {reprlib.repr(given)}")
            exact = tuple(_exactly(weight, place) for weight in given)
            self._rows[length] = exact, [float(weight) for weight in exact]
        return self._rows[length]


def histories(periods: int) -> list[str]:
    """The nodes of a tree for this horizon, level by level: the setups so far, with 1 for a setup."""
    return ["1" + "".join(later) for depth in range(periods - 1) for later in product("01", repeat=depth)]


class ThresholdTree(Subject):
    """Set up when a period's demand exceeds a threshold that depends on the setups so far.

    The key "10" holds the threshold of period 3 after no setup in period 2. Past its last level the tree begins
    afresh with a setup, as `h4` does. The context is the key of the period after the lot's first.
    """

    name = "the threshold tree"
    linear = True
    opening = "1"

    def __init__(self, thresholds: Mapping[str, Any]) -> None:
        count = len(thresholds) if isinstance(thresholds, Mapping) else 0
        self.periods = count.bit_length() + 1
        if not count or set(thresholds) != set(histories(self.periods)):
            raise InputError('thresholds: must give a number for each history, as in {"1": 0.79, "10": 0.5, "11": 1}')
        self.limits = {key: _exactly(value, f"thresholds, history {key}") for key, value in thresholds.items()}
        for key, limit in self.limits.items():
            if limit < 0:
                raise InputError(f"thresholds, history {key}: must not be negative")

    def sets_up(self, context: Context, lot: Sequence[Number]) -> bool:
        return lot[-1] > self._limit(context, len(lot) - 1)

    def advance(self, context: Context, age: int) -> Context:
        return context + "0" * (age - 1) + "1" if len(context) + age <= self.periods else self.opening

    def thresholds(self, context: Context, age: int) -> list[Threshold]:
        return on_last(age, self._limit(context, age))

    def _limit(self, context: Context, age: int) -> Fraction | int:
        return self.limits.get(context + "0" * (age - 1), 0)
