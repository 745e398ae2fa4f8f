"""The rules under costs that vary by period, and the variants of H* (sections 2.3.2 and 2.3.4).

Carrying a unit from a lot to a later period costs the holding in between plus what is lost on the unit cost, and
never less than nothing. Under constant costs each rule here makes the plan of its namesake.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared import lot_rules as rules
from metalot_problems._shared.lot_rules import TIE, Horizon, Rule
from metalot_problems.els.net import NetItem

# For a lot that begins in the given period: whether to set up, in each later period in turn.
Verdicts = Callable[[int], Iterator[bool]]
# These weigh a lot's holding cost against its own setup. The others without a version here use the mean costs.
_BY_LOT = (rules.silver_meal, rules.part_period, rules.bmy, rules.harmonic, rules.h3, rules.h4)


class Periods:
    """An item's data as lists, which Python loops read faster than arrays."""

    def __init__(self, item: NetItem) -> None:
        self.item = item
        self.demand: list[float] = item.demand.tolist()
        self.first = int((item.demand > 0).argmax())

    @cached_property
    def setup(self) -> list[float]:
        return self.item.setup.tolist()

    @cached_property
    def steps(self) -> list[float]:
        """How much more a unit costs if it is made in a period than in the next."""
        return (self.item.holding[:-1] - np.diff(self.item.unit)).tolist()

    @cached_property
    def at_mean_costs(self) -> Horizon:
        item = self.item
        costs = (
            (item.setup[0], item.holding[0]) if item.has_constant_costs else (item.setup.mean(), item.holding.mean())
        )
        return Horizon(self.demand, float(costs[0]), max(float(costs[1]), 0.0), self.first)

    def carrying(self, start: int) -> Iterator[tuple[int, float]]:
        """Each later period, and the cost of carrying a unit there from `start`."""
        steps, total = self.steps, 0.0
        for period in range(start + 1, len(self.demand)):
            total += steps[period - 1]
            yield period, total if total > 0 else 0.0

    def verdicts(self, rule: Rule) -> Verdicts:
        if not self.item.has_constant_costs:
            if rule is rules.h_star:
                return self._h_star
            if rule is rules.least_unit_cost:
                return self._least_unit_cost
            if rule in _BY_LOT:
                return lambda start: rule(_LotHorizon(self.demand, self.setup[start], None, self.first, self), start)
        return lambda start: rule(self.at_mean_costs, start)

    def _least_unit_cost(self, start: int) -> Iterator[bool]:
        size, cost = self.demand[start], self.setup[start] * (1 + TIE)
        for period, carry in self.carrying(start):
            yield carry * size > cost
            size += self.demand[period]
            cost += carry * self.demand[period]

    def _h_star(self, start: int) -> Iterator[bool]:
        # The further demand that it takes before some extra setup pays.
        margin = math.inf
        for period, carry in self.carrying(start):
            if carry > 0:
                margin = min(margin, self.setup[period] * (1 + TIE) / carry)
            margin -= self.demand[period]
            yield margin < 0


@dataclass(frozen=True)
class _LotHorizon(Horizon):
    """The horizon as one lot sees it: a rule's age times load is then the true cost of carrying a demand."""

    periods: Periods

    def after(self, start: int) -> Iterator[tuple[int, float]]:
        for period, carry in self.periods.carrying(start):
            yield period - start, carry * self.demand[period] / (period - start)


def h_star_backward(periods: Periods, run: Run) -> list[int]:
    """From the last demand backwards, lengthen each lot until a further setup in it would pay, or it does not fit."""
    demand, setup, steps, item = periods.demand, periods.setup, periods.steps, periods.item
    starts: list[int] = []
    # `margin` is how much dearer a unit may become before a setup later in the lot pays.
    size, margin = 0.0, math.inf
    for period in range(len(demand) - 1, -1, -1):
        if period % 4096 == 4095 and run.expired():
            return [*np.flatnonzero(item.demand[: period + 1]).tolist(), *starts[::-1]]
        if size:
            margin -= steps[period]
        if demand[period] > 0:
            if size and margin >= 0 and (item.room is None or size <= item.room[period] + item.dust):
                starts[-1] = period
            else:
                starts.append(period)
                size, margin = 0.0, math.inf
        size += demand[period]
        if size:
            margin = min(margin, setup[period] * (1 + TIE) / size)
    return starts[::-1]


def split_lots(item: NetItem, starts: list[int], run: Run) -> list[int]:
    """Give each lot the further setup that saves most, until none saves anything."""
    done: list[int] = []
    pending = list(zip(starts, [*starts[1:], item.periods], strict=False))[::-1]
    while pending:
        start, stop = pending.pop()
        if stop - start > 1 and not run.expired():
            later = slice(start + 1, stop)
            carry = np.cumsum(item.holding[start : stop - 1]) + item.unit[start] - item.unit[later]
            saving = carry * np.cumsum(item.demand[later][::-1])[::-1] - item.setup[later] * (1 + TIE)
            if saving.max() > 0:
                split = start + 1 + int(saving.argmax())
                pending += [(split, stop), (start, split)]
                continue
        done.append(start)
    return done
