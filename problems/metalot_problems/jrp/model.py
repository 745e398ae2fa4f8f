"""The data, and the two half-steps of every method: the best period for multipliers, and the reverse."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from metalot.plugin import Amount, BadEntry, Costs, Instance, Series, Solution, require

# Multipliers stay far below the whole numbers that a float holds exactly.
MOST_MULTIPLIER = 1e15
_WIDEST_SPREAD = 1e9
_SMALLEST = 1e-30


class JrpInstance(Instance):
    axis = "item"
    max_length = 100_000
    synonyms = {"major_setup": ("joint setup", "major setup cost"), "setup": ("minor setup", "minor setup cost")}

    demand: Series
    """Units used in a unit of time."""
    major_setup: Amount
    """The cost of a joint order, whatever it holds."""
    setup: Costs
    """The further cost of including the item in an order."""
    holding: Costs
    """The cost of keeping a unit in stock for a unit of time."""

    @model_validator(mode="after")
    def _has_a_best_cycle(self) -> Self:
        for name in ("demand", "holding"):
            for item in np.flatnonzero(getattr(self, name) < _SMALLEST)[:1]:
                raise BadEntry("must be above zero, or the item has no best cycle; leave it out", (int(item),), name)
        for item in np.flatnonzero(self.setup + self.major_setup < _SMALLEST)[:1]:
            raise BadEntry("is zero like major_setup, so a shorter cycle is always cheaper", (int(item),), "setup")
        family = Family.of(self)
        for item in np.flatnonzero(family.own_cycles > _WIDEST_SPREAD * family.relaxed_cycles.min())[:1]:
            raise BadEntry(f"makes this cycle over {_WIDEST_SPREAD:g} times the shortest", (int(item),), "setup")
        return self


def item_costs(instance: JrpInstance, solution: Solution) -> np.ndarray:
    """What each item costs for a unit of time, without the joint orders."""
    period, multipliers = solution["basic_period"], np.array(solution["multipliers"], float)
    require(0 < period < math.inf, "the basic period must be above zero")
    require(multipliers.shape == instance.demand.shape, "each item needs a multiplier")
    require(multipliers.min() >= 1 and not (multipliers % 1).any(), "multipliers must be whole numbers from 1")
    cycles = multipliers * period
    return instance.setup / cycles + instance.holding * instance.demand * cycles / 2


@dataclass(frozen=True)
class Family:
    """An item ordered every T costs setups / T + slopes * T for each unit of time."""

    major: float
    setups: np.ndarray
    slopes: np.ndarray

    @classmethod
    def of(cls, instance: JrpInstance) -> "Family":
        return cls(instance.major_setup, instance.setup, instance.holding * instance.demand / 2)

    @cached_property
    def own_cycles(self) -> np.ndarray:
        return np.sqrt(self.setups / self.slopes)

    @cached_property
    def own_costs(self) -> np.ndarray:
        return 2 * np.sqrt(self.setups * self.slopes)

    @cached_property
    def relaxed_cycles(self) -> np.ndarray:
        """The best cycles if each need only be at least that of the joint orders (relaxation 7.54)."""
        order = np.argsort(self.own_cycles)
        # Adding an item to the joint group shortens its cycle exactly as long as the item's own is shorter.
        joint = np.sqrt((self.major + self.setups[order].cumsum()) / self.slopes[order].cumsum()).min()
        return np.maximum(self.own_cycles, joint)

    @property
    def relaxed_cost(self) -> float:
        """Roundy's bound, which holds for every policy."""
        cycles = self.relaxed_cycles
        return float(self.major / cycles.min() + (self.setups / cycles + self.slopes * cycles).sum())

    def period(self, multipliers: np.ndarray) -> np.ndarray:
        """Equation 7.47, for one row of multipliers or many."""
        return np.sqrt((self.major + (1 / multipliers) @ self.setups) / (multipliers @ self.slopes))

    def cost(self, multipliers: np.ndarray) -> np.ndarray:
        """Equation 7.48, for one row of multipliers or many."""
        return 2 * np.sqrt((self.major + (1 / multipliers) @ self.setups) * (multipliers @ self.slopes))

    def multipliers(self, period: float | np.ndarray) -> np.ndarray:
        """Condition 7.51, for one period or a column of them."""
        best = np.ceil(np.sqrt(0.25 + (self.own_cycles / period) ** 2) - 0.5)
        return np.clip(best, 1, MOST_MULTIPLIER).astype(np.int64)

    def shortest_period(self, cost: float) -> float:
        """Below this period nothing beats `cost` by more than rounding."""
        saving = max(cost - self.own_costs.sum(), 1e-15 * cost)
        # Further down, every item is within 1e-11 of its own best cost, so only the joint orders would change.
        return float(min(max(self.major / saving, 1e-5 * self.relaxed_cycles.min()), self.relaxed_cycles.min()))

    def solution(self, multipliers: np.ndarray) -> Solution:
        return {"basic_period": float(self.period(multipliers)), "multipliers": multipliers}
