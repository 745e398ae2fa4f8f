"""The data, and the plain accounting of a policy (equation 1.1)."""

import math
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from metalot.plugin import Amount, BadEntry, Dimension, Instance, Numbers, Positive, Solution, require

# Rates and costs within 1e±15 keep every cycle, and its square, far from overflow.
_SMALLEST = 1e-15


class Production(Instance):
    """The fields that do not depend on the form of the costs."""

    axis = "piece"

    setup: Positive
    """The fixed cost of a lot."""
    demand_rate: Positive
    """Units demanded in a unit of time."""
    production_rate: Positive | None = None
    """Units made in a unit of time while a lot runs; inf or nothing if a lot arrives at once."""
    carrying_charge: Amount = 0
    """Interest on stock for a unit of time, as a share of the lot's mean unit cost."""

    @field_validator("production_rate", "backorder", mode="before", check_fields=False)
    @classmethod
    def _infinite_is_absent(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in ("inf", "infinite", "infinity", "∞"):
            return None
        return None if isinstance(value, float) and value == math.inf else value

    @field_validator("setup", "demand_rate", "backorder", check_fields=False)
    @classmethod
    def _is_not_tiny(cls, value: float | None) -> float | None:
        if value is not None and value < _SMALLEST:
            raise ValueError(f"must be at least {_SMALLEST:g}; use smaller units")
        return value

    @model_validator(mode="after")
    def _production_keeps_up(self) -> Self:
        if self.production_rate is not None and self.production_rate <= self.demand_rate:
            raise ValueError(
                f"production_rate: must be above the demand rate of {self.demand_rate:g}, "
                f"not {self.production_rate:g}, or stock never builds up"
            )
        return self

    @property
    def swing(self) -> float:
        """The distance from the lowest net stock to the highest, for each unit of cycle length."""
        rate = self.production_rate
        return self.demand_rate * (1.0 if rate is None else (rate - self.demand_rate) / rate)

    def policy(self, order_up_to: float, cycle: float) -> Solution:
        quantity = self.demand_rate * cycle
        return {
            "order_up_to": order_up_to,
            "cycle": cycle,
            "quantity": quantity,
            "largest_backlog": max(self.swing * cycle - order_up_to, 0.0),
            "production_time": quantity / (self.production_rate or math.inf),
        }

    def cost_parts(self, order_up_to: Any, cycle: Any, lot_cost: Any, held: Any, short: Any) -> dict[str, Any]:
        """Costs for a unit of time. `held` and `short` integrate the cost rate over the levels on either side of 0."""
        levels = self.swing * cycle
        return {
            "setups": self.setup / cycle,
            "production": lot_cost / cycle,
            "interest on stock": self.carrying_charge
            * lot_cost
            / (self.demand_rate * cycle)
            * order_up_to**2
            / 2
            / levels,
            "holding": held / levels,
            "backorders": short / levels,
        }


class EpqInstance(Production):
    synonyms = {
        "demand_rate": ("demand",),
        "holding_slopes": ("holding", "holding cost"),
        "quantity_breaks": ("quantity break", "breaks", "from quantity"),
        "prices": ("price", "unit price", "unit cost"),
    }
    dimensions = {"holding_slopes": Dimension.HOLDING, "prices": Dimension.PRICE, "cost_slopes": Dimension.PRICE}

    backorder: Positive | None = None
    """The cost of a unit short for a unit of time; inf or nothing forbids backorders."""
    holding_slopes: Numbers | None = None
    """The cost of holding one more unit for a unit of time, in each range of stock, apart from interest."""
    holding_breakpoints: Numbers | None = None
    """The stock levels between those ranges, one fewer than the slopes."""
    cost_slopes: Numbers | None = None
    """A lot costs the least of slope × quantity + intercept. The slopes fall."""
    cost_intercepts: Numbers | None = None
    """One for each cost slope, rising from 0."""
    prices: Numbers | None = None
    """Incremental discounts, instead of cost slopes: the price of the units in each range of a lot."""
    quantity_breaks: Numbers | None = None
    """The quantities beyond which each further price applies; a leading 0 is optional."""

    @field_validator("holding_breakpoints", "quantity_breaks", mode="before")
    @classmethod
    def _empty_is_absent(cls, value: Any) -> Any:
        return None if isinstance(value, list | tuple | np.ndarray) and np.size(np.array(value, object)) == 0 else value

    @model_validator(mode="after")
    def _pieces_fit(self) -> Self:
        for name, value in self:
            if isinstance(value, np.ndarray) and len(value) > self.max_length:
                raise ValueError(f"{name}: has {len(value):,} pieces; the limit is {self.max_length:,}")
        if self.holding_pieces()[1][-1] + self.carrying_charge * self.cost_lines()[0][-1] < _SMALLEST:
            raise ValueError(
                "holding_slopes: large stocks cost nothing more to hold, so the cycle could grow without end; "
                "give a positive last slope, or a carrying_charge and a positive last unit cost"
            )
        return self

    def holding_pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The stock at which each piece begins, and its slope."""
        slopes = np.zeros(1) if self.holding_slopes is None else self.holding_slopes
        return _range_starts("holding_breakpoints", self.holding_breakpoints, "holding_slopes", len(slopes)), slopes

    def cost_lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The slopes and intercepts of the production cost, in whichever form it was given."""
        if self.prices is None and self.quantity_breaks is None:
            return self._given_lines()
        if self.cost_slopes is not None or self.cost_intercepts is not None:
            raise ValueError("give either prices and quantity_breaks, or cost_slopes and cost_intercepts, not both")
        if self.prices is None:
            raise ValueError("prices: is missing, but quantity_breaks needs it")
        _ensure_concave("prices", self.prices)
        breaks = self.quantity_breaks
        if breaks is not None and len(breaks) == len(self.prices) and breaks[0] == 1:
            breaks = breaks - 1  # a price list that numbers its units: 1 to 99, 100 to 499, ...
        starts = _range_starts("quantity_breaks", breaks, "prices", len(self.prices))
        return self.prices, np.concatenate([[0.0], np.cumsum(-np.diff(self.prices) * starts[1:])])

    def _given_lines(self) -> tuple[np.ndarray, np.ndarray]:
        slopes = np.zeros(1) if self.cost_slopes is None else self.cost_slopes
        intercepts = np.zeros(1) if self.cost_intercepts is None else self.cost_intercepts
        _ensure_concave("cost_slopes", slopes)
        if len(intercepts) != len(slopes):
            raise ValueError(f"cost_intercepts: needs one entry for each of the {len(slopes)} cost_slopes")
        if intercepts[0]:
            raise BadEntry("piece 1 must start at 0; a fixed cost belongs in setup", (0,), "cost_intercepts")
        for piece in np.flatnonzero(np.diff(intercepts) < 0)[:1] + 1:
            cause = f"piece {piece + 1} lies wholly below piece {piece}, so the two do not join into a concave cost"
            raise BadEntry(cause, (int(piece),), "cost_intercepts")
        return slopes, intercepts


def _ensure_concave(field: str, slopes: np.ndarray) -> None:
    for piece in np.flatnonzero(np.diff(slopes) > 0)[:1] + 1:
        rise = f"{slopes[piece]:g} a unit after {slopes[piece - 1]:g}"
        raise BadEntry(f"the cost is not concave: piece {piece + 1} costs {rise}", (int(piece),), field)


def _range_starts(field: str, given: np.ndarray | None, owner: str, count: int) -> np.ndarray:
    points = np.empty(0) if given is None else given
    has_zero = len(points) == count and points[0] == 0
    starts = points if has_zero else np.concatenate([[0.0], points])
    if len(starts) != count:
        raise ValueError(f"{field}: has {len(points)} entries, but needs {count - 1}: one between each two {owner}")
    for piece in np.flatnonzero(np.diff(starts) <= 0)[:1] + 1:
        raise BadEntry(f"must be above {starts[piece - 1]:g}", (int(piece) - (not has_zero),), field)
    return starts


def cost_breakdown(instance: EpqInstance, solution: Solution) -> dict[str, float]:
    """The parts of the cost for a unit of time. Raises CheckError if the policy is not feasible."""
    top, cycle = solution["order_up_to"], solution["cycle"]
    require(cycle > 0, "the cycle must be positive")
    backlog, slack = instance.swing * cycle - top, 1e-9 * instance.swing * cycle
    require(top >= 0 and backlog >= -slack, "the net stock must pass through zero in each cycle")
    require(instance.backorder or backlog <= slack, "backorders are not allowed")
    slopes, intercepts = instance.cost_lines()
    lot_cost = (slopes * instance.demand_rate * cycle + intercepts).min()
    starts, rates = instance.holding_pieces()
    # Each piece charges for the stock within its range, at every level from its start up to the top.
    widths = np.diff(np.minimum(starts, top), append=top)
    held = rates @ (widths * (top - starts - widths / 2))
    parts = instance.cost_parts(top, cycle, lot_cost, held, (instance.backorder or 0) * backlog**2 / 2)
    return {name: float(cost) for name, cost in parts.items()}
