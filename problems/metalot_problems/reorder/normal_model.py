"""An (R, Q) policy under normal lead-time demand (sections 6.1.2 and 6.1.3)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, Self

from pydantic import Field, model_validator

from metalot.plugin import Amount, Instance, Positive, Solution

Level = Annotated[Amount, Field(gt=0, lt=1)]
_STANDARD = NormalDist()
_ROOT_HALF, _PEAK = math.sqrt(0.5), 1 / math.sqrt(2 * math.pi)
# Over a stretch shorter than this many deviations, differences of integrals cancel, and Simpson's rule takes over.
_SHORT = 2e-3
_AIMS = ("backorder", "fill_rate", "cycle_service")


class NormalTerms(Instance):
    """The fields that do not describe demand."""

    lead_time: Amount
    """The time from an order to its delivery."""
    setup: Amount
    """The fixed cost of an order."""
    holding: Positive
    """The cost of a unit in stock for a time unit."""
    backorder: Positive | None = None
    """The cost of a unit backordered for a time unit. Give this, fill_rate or cycle_service."""
    fill_rate: Level | None = None
    """The least share of demand to meet from stock, such as 0.95."""
    cycle_service: Level | None = None
    """The least chance that an order arrives before stock runs out, such as 0.9."""
    quantity: Positive | None = None
    """A fixed order quantity, which leaves only the reorder point to choose."""

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        given = [name for name in _AIMS if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(f"give one of backorder, fill_rate and cycle_service, not {' and '.join(given) or 'none'}")
        if not 1e-9 <= self.in_stock <= 1 - 1e-12:
            raise ValueError(f"{given[0]}: asks for a service level too close to {round(self.in_stock)} to compute")
        if self.holding < 1e-100:
            raise ValueError("holding: is too small to compute with; use other units")
        return self

    @property
    def in_stock(self) -> float:
        """The service level asked for. With a backorder cost, the best reorder point gives this fill rate."""
        if self.backorder:
            return self.backorder / (self.backorder + self.holding)
        return self.fill_rate or self.cycle_service or 0.0


@dataclass(frozen=True)
class NormalItem:
    """Reorder points are handled as safety stocks, R less the mean lead-time demand. Q = 0 orders all the time."""

    terms: NormalTerms
    rate: float
    mean: float
    deviation: float

    @property
    def eoq(self) -> float:
        return math.sqrt(2 * self.terms.setup * self.rate / self.terms.holding)

    def loss(self, level: float, order: int) -> float:
        """E[(D - level)+ ** order] / order! for the centred lead-time demand; orders 1 and 2 are G and H."""
        deviation = self.deviation
        if abs(level) >= 40 * deviation:
            tail, density = float(level < 0), 0.0
        else:
            score = level / deviation
            tail, density = 0.5 * math.erfc(score * _ROOT_HALF), deviation * _PEAK * math.exp(-0.5 * score * score)
        if order < 2:
            return density - level * tail if order else tail
        return 0.5 * ((level * level + deviation * deviation) * tail - level * density)

    def _average(self, safety: float, quantity: float, order: int) -> float:
        """Of a loss over the positions from R to R + Q."""
        loss, top = self.loss, safety + quantity
        if quantity <= _SHORT * self.deviation:
            return (loss(safety, order) + 4 * loss(safety + quantity / 2, order) + loss(top, order)) / 6
        return (loss(safety, order + 1) - loss(top, order + 1)) / quantity

    def unfilled(self, safety: float, quantity: float) -> float:
        return self._average(safety, quantity, 0)

    def backorders(self, safety: float, quantity: float) -> float:
        return self._average(safety, quantity, 1)

    def stock(self, safety: float, quantity: float) -> float:
        # By symmetry, which spares the cancellation in R + Q/2 - mean + backorders.
        return self._average(-safety - quantity, quantity, 1)

    def order_rate(self, quantity: float) -> float:
        return self.rate / quantity if quantity else 0.0

    def cost(self, safety: float, quantity: float) -> float:
        """(6.10), or (6.15) under a service level."""
        terms = self.terms
        cost = terms.setup * self.order_rate(quantity) + terms.holding * self.stock(safety, quantity)
        return cost + terms.backorder * self.backorders(safety, quantity) if terms.backorder else cost

    def best_safety(self, quantity: float) -> float:
        """The safety stock that just meets the service level, or that solves (6.11)."""
        level = self.terms.in_stock
        quantile = self.deviation * _STANDARD.inv_cdf(level)
        if self.terms.cycle_service or not quantity:
            return quantile
        if not self.deviation:
            return -quantity * (1 - level)
        # Newton's method within a bracket. Importing and calling SciPy's would double the time for a large table.
        low, high = quantile - quantity, quantile
        safety, tolerance = quantile - quantity * (1 - level), 1e-13 * (self.deviation + quantity)
        while high - low > tolerance:
            unfilled = self.unfilled(safety, quantity)
            low, high = (safety, high) if unfilled > 1 - level else (low, safety)
            slope = (self.loss(safety, 0) - self.loss(safety + quantity, 0)) / quantity
            # The logarithm of the tail is nearly linear.
            step = math.log(unfilled / (1 - level)) * unfilled / slope if min(slope, unfilled) > 0 else math.inf
            if abs(step) <= 100 * tolerance:
                return safety + step
            safety = safety + step if low < safety + step < high else (low + high) / 2
        return safety

    def least_cost(self, quantity: float) -> float:
        return self.cost(self.best_safety(quantity), quantity)

    def solution(self, safety: float, quantity: float) -> Solution:
        terms, stock, backorders = self.terms, self.stock(safety, quantity), self.backorders(safety, quantity)
        return {
            "reorder_point": self.mean + safety,
            "quantity": quantity,
            "safety_stock": safety + 0.0,
            "fill_rate": 1 - self.unfilled(safety, quantity),
            "cycle_service": 1 - self.loss(safety, 0),
            "lead_time_demand": self.mean,
            "lead_time_deviation": self.deviation,
            "average_stock": stock,
            "average_backorders": backorders,
            "setup_cost": terms.setup * self.order_rate(quantity),
            "holding_cost": terms.holding * stock,
            "backorder_cost": (terms.backorder or 0.0) * backorders,
        }
