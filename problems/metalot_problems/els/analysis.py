"""What chapter 2 proves for constant costs: a bound on each lot's holding cost, and H* under constant demand."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

import numpy as np

from metalot import InputError
from metalot.plugin import compiled
from metalot_problems._shared.lot_rules import TIE
from metalot_problems.els.net import DUST, NetItem


class LotHolding(NamedTuple):
    """By lot: its period from 0, the periods up to its last demand, its holding cost and Theorem 2.4's bound on it."""

    starts: np.ndarray
    lengths: np.ndarray
    holding: np.ndarray
    bound: np.ndarray
    # The largest share of its bound that a lot uses, and the number of lots that no optimal plan can contain.
    largest_share: float
    lots_over: int


def lot_holding(item: NetItem, production: np.ndarray) -> LotHolding | None:
    """None unless the theorem applies: constant costs, no capacity, and lots that each start without stock."""
    if item.capacity is not None or not item.has_constant_costs:
        return None
    periods, costs, count, largest_share, over = _lots(item.demand, production, item.setup[0], item.holding[0])
    if not count:
        return None
    return LotHolding(periods[0, :count], periods[1, :count], costs[0, :count], costs[1, :count], largest_share, over)


@compiled
def _lots(
    demand: np.ndarray, production: np.ndarray, setup: float, holding: float
) -> tuple[np.ndarray, np.ndarray, int, float, int]:
    """The count of lots is 0 if stock is carried into one, or left at the end."""
    periods, costs = np.empty((2, len(demand)), np.int64), np.empty((2, len(demand)))
    lot, stock, demanded, held = -1, 0.0, 0.0, False
    for t in range(len(demand)):
        if production[t] > 0:
            if held:
                return periods, costs, 0, 0.0, 0
            lot += 1
            periods[0, lot], periods[1, lot], costs[0, lot], costs[1, lot] = t, 1, 0.0, 0.0
        stock, demanded = stock + (production[t] - demand[t]), demanded + demand[t]
        held = stock > DUST * demanded
        if held:
            costs[0, lot] += holding * stock
            costs[1, lot] += setup / periods[1, lot]
            periods[1, lot] += 1
    largest_share, over = 0.0, 0
    for each in range(lot + 1):
        largest_share = max(largest_share, costs[0, each] / costs[1, each] if costs[1, each] > 0 else 0.0)
        over += costs[0, each] > costs[1, each] * (1 + 1000 * TIE)
    return periods, costs, 0 if held else lot + 1, largest_share, over


@dataclass(frozen=True)
class ConstantDemand:
    """Periods between setups and cost per period, over an endless horizon."""

    best_interval: int
    best_cost: float
    h_star_interval: int
    h_star_cost: float

    @property
    def ratio(self) -> float:
        """At most 10/9, and near 3√2/4 for long intervals."""
        return self.h_star_cost / self.best_cost if self.best_cost else 1.0


def constant_demand(demand: float, setup: float, holding: float) -> ConstantDemand:
    """The best policy and that of H* when every period has this demand (section 2.4). Ties go to the longer lot."""
    for name, value in (("demand", demand), ("setup", setup), ("holding", holding)):
        if not isinstance(value, Real) or not 0 <= value < math.inf or (value == 0 and name != "setup"):
            raise InputError(
                f"{name}: must be a finite number {'from' if name == 'setup' else 'above'} 0, not {value!r}"
            )
    # The decimals as written, so that 0.1 * 3 ties with 0.3.
    fixed, load = Fraction(str(float(setup))), Fraction(str(float(demand))) * Fraction(str(float(holding)))
    # The largest n with n (n - 1) / 2 <= setup / load, and the largest with floor(n² / 4) <= setup / load.
    best = (1 + math.isqrt(1 + 8 * (fixed // load))) // 2
    h_star = math.isqrt(4 * (fixed // load) + 3)
    best_cost, h_star_cost = (float(fixed / interval + (interval - 1) * load / 2) for interval in (best, h_star))
    return ConstantDemand(best, best_cost, h_star, h_star_cost)
