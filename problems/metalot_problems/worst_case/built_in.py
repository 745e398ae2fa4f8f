"""The named rules. Verdicts come from `els`; their linear form, for the exact method, is stated here."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction

from metalot_problems._shared.lot_rules import H4_THRESHOLDS, Horizon, Number, lot_starts, named_rule
from metalot_problems.worst_case.subject import Context, Subject, Threshold

_H3_THRESHOLD = (Fraction(math.isqrt(21 * 10**60), 10**30) - 3) / 2
# These rules begin afresh after so many periods.
_CYCLES = {"h3": 3, "h4": 4}


def on_last(age: int, limit: Fraction | int, inclusive: bool = False) -> list[Threshold]:
    """A test of the last demand alone. With a limit of 0, any demand causes a setup."""
    return [Threshold((0,) * age + (1,), limit, inclusive)]


def _h3(place: int, age: int) -> list[Threshold]:
    if place + age > 2:
        return on_last(age, 0)
    return on_last(age, _H3_THRESHOLD if place + age == 1 else Fraction(1, age), inclusive=True)


_LINEAR: dict[str, Callable[[int, int], list[Threshold]]] = {
    "lot-for-lot": lambda _, age: on_last(age, 0),
    "silver-meal": lambda _, age: [Threshold((*range(0, -age, -1), age * age))],
    "least-unit-cost": lambda _, age: [Threshold(tuple(range(age, -1, -1)))],
    "part-period": lambda _, age: [Threshold((*range(0, 2 * age, 2), age), 2)],
    "bmy": lambda _, age: [Threshold(tuple(range(age + 1)))],
    "h": lambda _, age: [Threshold(tuple(range(age + 1)), sum(Fraction(1, term) for term in range(1, age + 1)))],
    "h-star": lambda _, age: [Threshold((0,) * split + (split,) * (age + 1 - split)) for split in range(1, age + 1)],
    "h3": _h3,
    "h4": lambda place, age: on_last(age, H4_THRESHOLDS.get((place, place + age), 0)),
}


class BuiltIn(Subject):
    """The context is the place of the lot's first period in the rule's cycle."""

    opening = 0

    def __init__(self, name: str) -> None:
        self.name, self.rule = name, named_rule(name)
        # The others, eoq and poq, work from the mean demand of the whole horizon.
        self.linear = self.online = name in _LINEAR

    def sets_up(self, context: Context, lot: Sequence[Number]) -> bool:
        one = type(lot[-1])(1)
        return deque(self.rule(Horizon(lot, one, one, -context), 0), maxlen=1)[0]

    def advance(self, context: Context, age: int) -> Context:
        return (context + age) % _CYCLES.get(self.name, 1)

    def thresholds(self, context: Context, age: int) -> list[Threshold]:
        return _LINEAR[self.name](context, age)

    def starts(self, demand: Sequence[Number]) -> list[int]:
        return lot_starts(self.rule, demand)
