"""One item with whole demands: its cost rate by inventory position, and what a policy does to that position."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metalot_problems._shared.pmf import ZERO, Pmf, compound_poisson, convolve, part_way


@dataclass(frozen=True, eq=False)
class Item:
    """The position can change at *epochs*: at each customer, or at each review."""

    epoch_rate: float
    epoch_demand: Pmf
    lead_time_demand: Pmf
    # The demand from an epoch until its position is charged for, and the mean that a reorder point has to cover.
    exposure: Pmf
    mean_to_cover: float
    setup: float
    holding: float
    backorder: float

    @classmethod
    def continuous(cls, rate: float, sizes: Pmf, lead_time: float, *costs: float) -> "Item":
        lead = compound_poisson(rate * lead_time, sizes)
        return cls(rate, sizes if rate else ZERO, lead, lead, lead.mean, *costs)

    @classmethod
    def periodic(cls, period: float, demand: Pmf, lead: Pmf, *costs: float) -> "Item":
        """Stock and backorders are counted at the end of each period."""
        return cls(1 / period, demand, lead, lead + demand, lead.mean + demand.mean, *costs)

    @classmethod
    def accruing(cls, period: float, rate: float, sizes: Pmf, lead: Pmf, *costs: float) -> "Item":
        """Periodic review, with stock and backorders charged at every moment."""
        demand, exposure = compound_poisson(rate * period, sizes), lead + part_way(rate * period, sizes)
        return cls(1 / period, demand, lead, exposure, lead.mean + demand.mean, *costs)

    @property
    def demand_rate(self) -> float:
        return self.epoch_rate * self.epoch_demand.mean

    @cached_property
    def move_rate(self) -> float:
        """Epochs with some demand, a time unit."""
        demand = self.epoch_demand
        return self.epoch_rate * float(demand.mass[0 if demand.first else 1 :].sum())

    @cached_property
    def unit(self) -> int:
        """The greatest common divisor of all demands."""
        return int(np.gcd.reduce(self.epoch_demand.values[self.epoch_demand.mass > 0])) or 1

    @property
    def eoq(self) -> int:
        return self.unit * max(1, round(math.sqrt(2 * self.setup * self.demand_rate / self.holding) / self.unit))

    def cost_rates(self, positions: np.ndarray) -> np.ndarray:
        """The holding and backorder cost a time unit, g(k) in (6.3). It is convex."""
        return self.holding * self.exposure.surplus(positions) + self.backorder * self.exposure.shortfall(positions)

    @cached_property
    def cheapest_position(self) -> int:
        return self.exposure.first + int(self.cost_rates(self.exposure.values).argmin())

    def reach(self, cost: float) -> tuple[int, int]:
        """The first and last position whose cost rate is at most `cost`. An optimal policy stays between them."""
        cost *= 1 + 1e-12
        rates = self.cost_rates(self.exposure.values)
        inside = np.flatnonzero(rates <= max(cost, rates.min()))
        below, above = max(0.0, cost - rates[0]) / self.backorder, max(0.0, cost - rates[-1]) / self.holding
        return self.exposure.first + int(inside[0]) - int(below), self.exposure.first + int(inside[-1]) + int(above)

    def visits(self, count: int) -> np.ndarray:
        """The chance that an order cycle passes through S, S - 1, ..., for `count` positions."""
        largest, length = self.epoch_demand.last, 100 * self.epoch_demand.last + 1000
        while largest and length < count:
            known, limit = self._visits(length), self.unit * self.move_rate / self.demand_rate
            # Each chance is an average of the `largest` before it, so once those have settled, all later ones have.
            if np.allclose(known[:: self.unit][-largest // self.unit :], limit, rtol=1e-11, atol=0):
                return np.append(known, np.where(np.arange(length, count) % self.unit, 0, limit))
            length *= 8
        return self._visits(count)

    def _visits(self, count: int) -> np.ndarray:
        demand, visits = self.epoch_demand, np.zeros(count)
        visits[0] = 1
        moves = np.zeros(min(count, demand.last + 1))
        moves[demand.first :] = demand.mass[: max(0, len(moves) - demand.first)]
        moves[0] = 0
        if not moves.any():
            return visits
        moves *= self.epoch_rate / self.move_rate
        # Each round doubles the number of moves covered: 1/(1 - f) = (1 + f)(1 + f²)(1 + f⁴)...
        while moves.max() > 1e-20:
            visits += convolve(visits, moves)[:count]
            moves = convolve(moves, moves)[:count]
        return visits

    def measures(self, positions: np.ndarray, shares: np.ndarray, order_rate: float) -> dict[str, float]:
        """Costs and service, given the share of the time that each position holds."""
        stock = float(shares @ self.exposure.surplus(positions))
        backorders = float(shares @ self.exposure.shortfall(positions))
        lead = self.lead_time_demand
        unfilled = float(shares @ ((lead + self.epoch_demand).shortfall(positions) - lead.shortfall(positions)))
        return {
            "fill_rate": min(1.0, max(0.0, 1 - unfilled / self.epoch_demand.mean)) if self.demand_rate else 1.0,
            "average_stock": stock,
            "average_backorders": backorders,
            "order_rate": order_rate,
            "setup_cost": self.setup * order_rate,
            "holding_cost": self.holding * stock,
            "backorder_cost": self.backorder * backorders,
        }
