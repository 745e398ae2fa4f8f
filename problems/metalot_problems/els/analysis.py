"""What chapter 2 proves for constant costs: a bound on each lot's holding cost, and H* under constant demand."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real

import numpy as np

from metalot import InputError
from metalot_problems._shared.lot_rules import TIE
from metalot_problems.els.net import NetItem


@dataclass(frozen=True)
class LotHolding:
    """By lot: its period from 0, the periods up to its last demand, its holding cost and Theorem 2.4's bound on it."""

    starts: np.ndarray
    lengths: np.ndarray
    holding: np.ndarray
    bound: np.ndarray

    @property
    def exceeds(self) -> np.ndarray:
        """The lots that no optimal plan can contain."""
        return self.holding > self.bound * (1 + 1000 * TIE)


def lot_holding(item: NetItem, production: np.ndarray) -> LotHolding | None:
    """None unless the theorem applies: constant costs, no capacity, and lots that each start without stock."""
    if not item.has_constant_costs or item.capacity is not None or not production.any():
        return None
    starts, stock = np.flatnonzero(production), item.stock(production)
    if stock[starts[starts > 0] - 1].any() or stock[-1]:
        return None
    lengths = 1 + np.add.reduceat(stock > 0, starts, dtype=np.int64)
    harmonic = np.concatenate([[0.0], np.cumsum(1 / np.arange(1, lengths.max()))])
    holding = item.holding[0] * np.add.reduceat(stock, starts)
    return LotHolding(starts, lengths, holding, item.setup[0] * harmonic[lengths - 1])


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
