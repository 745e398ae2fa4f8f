"""A rule as the adversary sees it: a verdict on each lot and, where it has them, its linear tests."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from metalot.errors import InputError
from metalot_problems._shared.lot_rules import LotTest, Number, ask
from metalot_problems.worst_case.costs import rational

# All that a rule remembers of earlier lots. Most remember nothing.
Context = Any

_SHAKE = 2e-11
_GOLDEN = 0.6180339887


class Threshold(NamedTuple):
    """A setup is due when the weighted demands of the lot exceed `limit`, or with `inclusive` reach it."""

    weights: tuple[Fraction | int, ...]
    limit: Fraction | int = 1
    inclusive: bool = False


class Subject(ABC):
    name: str
    # False for a rule that looks at later demand.
    online = True
    linear = False
    opening: Context = None

    @abstractmethod
    def sets_up(self, context: Context, lot: Sequence[Number]) -> bool:
        """Whether the rule sets up in the lot's last period, which has demand."""

    def advance(self, context: Context, age: int) -> Context:
        """The context of the lot that begins `age` periods after this one."""
        return context

    def thresholds(self, context: Context, age: int) -> list[Threshold]:
        """For a linear rule: the tests `age` periods into a lot, any one of which causes a setup."""
        raise NotImplementedError

    def weighs(self, periods: int) -> tuple[bool, bool]:
        """For a linear rule: whether any test counts a lot's first demand, and whether any counts the latest."""
        tests = [test for age in range(1, periods) for test in self.thresholds(self.opening, age)]
        return any(test.weights[0] for test in tests), any(test.weights[-1] for test in tests)

    def starts(self, demand: Sequence[Number]) -> list[int]:
        """The periods with a setup, from 0, in the arithmetic of the demand. The first demand is positive."""
        starts, context = [0], self.opening
        for period in range(1, len(demand)):
            if demand[period] > 0 and self.sets_up(context, demand[starts[-1] : period + 1]):
                context = self.advance(context, period - starts[-1])
                starts.append(period)
        return starts

    def surely_sets_up(self, context: Context, lot: Sequence[float]) -> bool:
        """The verdict of rational arithmetic, which is used only where shaking the floats changes theirs."""
        verdict = self.sets_up(context, shaken(lot, 1))
        return verdict if verdict == self.sets_up(context, shaken(lot, -1)) else self.sets_up(context, rational(lot))


def shaken(demand: Sequence[float], direction: int) -> list[float]:
    """Each demand moves by a share of its own, so that ties between demands break too."""
    step = direction * _SHAKE
    return [amount and amount * (1 + step * (1 + period * _GOLDEN % 1)) for period, amount in enumerate(demand)]


class BlackBox(Subject):
    """A user's function of the lot's demands."""

    def __init__(self, test: LotTest) -> None:
        self.test = test
        self.name = getattr(test, "__name__", type(test).__name__)

    def sets_up(self, context: Context, lot: Sequence[Number]) -> bool:
        try:
            return ask(self.test, lot)
        except InputError:
            if isinstance(lot[-1], float):
                raise
        # Much of NumPy refuses Fractions. Such a function is defined by what it does with floats.
        return ask(self.test, [float(amount) for amount in lot])
