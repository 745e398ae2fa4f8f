"""Lot-sizing rules that decide period by period, as in van den Heuvel (2006), chapters 2 and 3.

No rule sets up in a period without demand, and a tie extends the lot (`h3` alone sets up on one). Given a
Fraction as the setup cost, and no floats, every comparison is exact.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from metalot.errors import InputError, unknown

# A float or a Fraction.
Number = Any
# In floating point, costs this close to a threshold count as a tie, so that rounding does not decide it.
TIE = 1e-12


@dataclass(frozen=True)
class Horizon:
    """The data a rule works on. `first` is the first period with demand; periods count from 0."""

    demand: Sequence[Number]
    setup: Number
    holding: Number
    first: int

    @cached_property
    def limit(self) -> Number:
        """The setup cost as a threshold to be exceeded."""
        return self.setup if isinstance(self.setup, Fraction) else self.setup * (1 + TIE)

    @cached_property
    def mean(self) -> Number:
        return sum(self.demand) / len(self.demand)

    def after(self, start: int) -> Iterator[tuple[int, Number]]:
        """For each later period, its distance from `start` and the cost of holding its demand for one period."""
        demand, holding = self.demand, self.holding
        for period in range(start + 1, len(demand)):
            yield period - start, holding * demand[period]


# For a lot that begins in the given period: whether to set up, in each later period in turn.
Rule = Callable[[Horizon, int], Iterator[bool]]
# A user's rule: the demands of the lot, ending with the period to be decided, to whether to set up there.
LotTest = Callable[[list[Number]], Any]


def lot_starts(rule: Rule, demand: Sequence[Number], setup: Number = 1, holding: Number = 1) -> list[int]:
    """The periods, counted from 0, in which the rule sets up."""
    demand = demand.tolist() if isinstance(demand, np.ndarray) else demand
    start = next((period for period, amount in enumerate(demand) if amount > 0), None)
    if start is None:
        return []
    if isinstance(demand[start], Fraction):
        setup, holding = Fraction(setup), Fraction(holding)
    horizon = Horizon(demand, setup, holding, start)
    starts = [start]
    while True:
        for period, sets_up in enumerate(rule(horizon, starts[-1]), starts[-1] + 1):
            if sets_up and demand[period] > 0:
                starts.append(period)
                break
        else:
            return starts


def lot_for_lot(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up in every period with demand."""
    return (True for _ in horizon.after(start))


def silver_meal(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when the lot's cost per period would rise."""
    cost = horizon.limit
    for age, load in horizon.after(start):
        yield age * age * load > cost
        cost += age * load


def least_unit_cost(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when the lot's cost per unit would rise."""
    size = waited = horizon.holding * horizon.demand[start]
    for _, load in horizon.after(start):
        yield waited > horizon.limit
        size += load
        waited += size


def part_period(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when the lot's holding cost would move away from the setup cost."""
    held = 0
    for age, load in horizon.after(start):
        yield 2 * held + age * load > 2 * horizon.limit
        held += age * load


def bmy(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when the lot's holding cost would exceed the setup cost (Bitran, Magnanti and Yanasse)."""
    held = 0
    for age, load in horizon.after(start):
        held += age * load
        yield held > horizon.limit


def harmonic(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when the lot would hold more than an optimal lot of its length can."""
    held = allowed = 0
    for age, load in horizon.after(start):
        held += age * load
        allowed += horizon.limit / age
        yield held > allowed


def h_star(horizon: Horizon, start: int) -> Iterator[bool]:
    """Set up when a further setup somewhere in the lot would pay for itself."""
    # Later demand brings every split nearer by the same amount, so only the nearest one is kept.
    split, room = 0, horizon.limit
    for age, load in horizon.after(start):
        if horizon.limit * split <= room * age:
            split, room = age, horizon.limit
        room -= split * load
        yield room < 0


def h3(horizon: Horizon, start: int) -> Iterator[bool]:
    """The best rule for three periods. It begins afresh, with a setup, every three periods."""
    place = (start - horizon.first) % 3
    setup = 2 * horizon.setup - horizon.limit
    for age, load in horizon.after(start):
        if place + age == 1:
            # (√21 - 3) / 2 is the positive root of x² + 3x = 3.
            yield load * (load + 3 * setup) >= 3 * setup * setup
        else:
            yield place + age > 2 or age * load >= setup


# Keyed by the periods of the last setup and of the decision.
H4_THRESHOLDS = {
    (0, 1): Fraction("0.739732"),
    (0, 2): Fraction("0.358678"),
    (1, 2): Fraction("0.657404"),
    (0, 3): Fraction(1, 3),
    (1, 3): Fraction(1, 2),
    (2, 3): Fraction(1),
}


def h4(horizon: Horizon, start: int) -> Iterator[bool]:
    """The best rule for four periods. It begins afresh, with a setup, every four periods."""
    place = (start - horizon.first) % 4
    for age, load in horizon.after(start):
        yield place + age > 3 or load > H4_THRESHOLDS[place, place + age] * horizon.limit


def eoq(horizon: Horizon, start: int) -> Iterator[bool]:
    """Cover the whole periods whose demand comes closest to the economic order quantity of the mean demand."""
    # Squares keep the root out of the comparison.
    target = 8 * horizon.limit * horizon.holding * horizon.mean
    size = horizon.holding * horizon.demand[start]
    for _, load in horizon.after(start):
        reach = 2 * size + load
        yield reach * reach > target
        size += load


def poq(horizon: Horizon, start: int) -> Iterator[bool]:
    """Cover a fixed number of periods: the economic order quantity over the mean demand, rounded."""
    load = horizon.holding * horizon.mean
    return ((2 * age + 1) ** 2 * load > 8 * horizon.limit for age, _ in horizon.after(start))


RULES: dict[str, Rule] = {
    "lot-for-lot": lot_for_lot,
    "silver-meal": silver_meal,
    "least-unit-cost": least_unit_cost,
    "part-period": part_period,
    "bmy": bmy,
    "h": harmonic,
    "h-star": h_star,
    "h3": h3,
    "h4": h4,
    "eoq": eoq,
    "poq": poq,
}


def named_rule(name: str) -> Rule:
    if name not in RULES:
        raise InputError(unknown("rule", name, RULES))
    return RULES[name]


def either(one: Rule, other: Rule) -> Rule:
    """The rule that sets up as soon as one of the two would."""
    return lambda horizon, start: map(max, one(horizon, start), other(horizon, start))


def from_callable(test: LotTest) -> Rule:
    """A user's function as a rule. It sees demands as they are given, and only periods with demand are put to it."""

    def rule(horizon: Horizon, start: int) -> Iterator[bool]:
        demand = horizon.demand
        for period in range(start + 1, len(demand)):
            yield demand[period] > 0 and ask(test, demand[start : period + 1])

    return rule


def ask(test: LotTest, lot: Sequence[Number]) -> bool:
    """The verdict of a user's function on one lot, or an InputError that shows the lot."""
    try:
        # The copy keeps the lot whole for the message, whatever the function does to its argument.
        verdict = test(list(lot))
    except (Exception, SystemExit) as error:
        raise InputError(_fault(test, lot, f"raised {type(error).__name__} ({error})")) from error
    if verdict is True or verdict is False:
        return verdict
    if isinstance(verdict, np.bool_):
        return bool(verdict)
    raise InputError(_fault(test, lot, f"returned {verdict!r:.60} instead of True or False"))


def _fault(test: LotTest, lot: Sequence[Number], what: str) -> str:
    amounts = [repr(float(amount)) for amount in lot]
    if len(amounts) > 40:
        amounts[20:-20] = [f"... {len(amounts) - 40:,} more ..."]
    return f"the rule '{getattr(test, '__name__', type(test).__name__)}' {what} on the lot [{', '.join(amounts)}]"
