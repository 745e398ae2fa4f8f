"""The data, and a rule that covers every policy of this problem."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from metalot.plugin import Amount, BadEntry, Costs, Instance, Series, Solution, default, require
from metalot_problems._shared.pmf import Pmf, Probabilities
from metalot_problems._shared.stocked_item import Item

MOST_ITEMS = 500
MOST_CYCLE_CUSTOMERS = 20_000
MOST_QUANTITY = 50_000
# A gap or a quantity that is never reached.
NEVER = 2**60


class GroupInstance(Instance):
    axis = "item"
    max_length = MOST_ITEMS
    synonyms = {"setup": ("minor setup",)}

    arrival_rate: Series
    """Customers a time unit, who come as independent Poisson processes."""
    major_setup: Amount
    """The fixed cost of an order, whichever items it holds."""
    setup: Costs
    """The further cost of including an item in an order."""
    holding: Costs
    """The cost of a unit in stock for a time unit."""
    backorder: Costs
    """The cost of a unit backordered for a time unit."""
    lead_time: Costs = default(0)
    """The time from an order to its delivery."""
    size_probabilities: Probabilities | None = None
    """The chance that a customer takes 1, 2, ... units. By default each takes one."""
    item_size_probabilities: list[Probabilities] | None = None
    """Instead of size_probabilities: one such list for each item."""
    replications: Annotated[int, Field(ge=2, le=1000)] = 20
    """The independent simulations behind the reported cost."""
    customers: Annotated[int, Field(ge=100, le=2_000_000)] = 20_000
    """The customers in each simulation after its warm-up, or those of ten joint orders if that is more."""

    @cached_property
    def sizes(self) -> list[Pmf]:
        if self.item_size_probabilities is not None:
            return [Pmf.of(own, first=1) for own in self.item_size_probabilities]
        shared = [1] if self.size_probabilities is None else self.size_probabilities
        return [Pmf.of(shared, first=1)] * len(self.arrival_rate)

    @cached_property
    def demand_rates(self) -> np.ndarray:
        return self.arrival_rate * [sizes.mean for sizes in self.sizes]

    @cached_property
    def variance_rates(self) -> np.ndarray:
        return self.arrival_rate * [sizes.variance + sizes.mean**2 for sizes in self.sizes]

    @cached_property
    def _cycle_costs(self) -> np.ndarray:
        """Under certain demand, a cycle of length T costs an item this times T² in holding and backorders."""
        return self.demand_rates * self.holding * self.backorder / (self.holding + self.backorder) / 2

    @cached_property
    def _balanced_square(self) -> float:
        selling = self._cycle_costs > 0
        setups, slopes = self.setup[selling], self._cycle_costs[selling]
        ranked = (setups / slopes).argsort()
        return float(((self.major_setup + setups[ranked].cumsum()) / slopes[ranked].cumsum()).min(initial=math.inf))

    @property
    def cycle(self) -> float:
        """An estimate of the time between joint orders: the shortest cycle of section 7.3.1.2, or between customers."""
        return max(math.sqrt(self._balanced_square), 1 / float(self.arrival_rate.sum()))

    @property
    def major_shares(self) -> np.ndarray:
        """A split of the major setup that gives the most frequent items one cycle."""
        shares = np.maximum(self._cycle_costs * self._balanced_square - self.setup, 0)
        return shares * self.major_setup / (shares.sum() or 1)

    def items(self) -> list[Item]:
        """Each item under continuous review, paying only its own setup."""
        costs = np.column_stack([self.lead_time, self.setup, self.holding, self.backorder]).tolist()
        rows = zip(self.arrival_rate.tolist(), self.sizes, costs, strict=True)
        return [Item.continuous(rate, sizes, *own) for rate, sizes, own in rows]

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        if self.item_size_probabilities is not None:
            if self.size_probabilities is not None:
                raise ValueError("item_size_probabilities: replaces size_probabilities; give only one")
            if len(self.item_size_probabilities) != len(self.arrival_rate):
                raise ValueError(f"item_size_probabilities: needs a list for each of {len(self.arrival_rate)} items")
        for name in ("holding", "backorder"):
            for item in np.flatnonzero(getattr(self, name) < 1e-100)[:1]:
                raise BadEntry("must be positive, or no policy is best", (int(item),), name)
        if self.arrival_rate.max() < 1e-100:
            raise ValueError("arrival_rate: at least one item must have customers")
        rates, total = self.demand_rates, self.arrival_rate.sum()
        lots = np.sqrt(2 * (self.setup + self.major_setup) * rates * (1 / self.holding + 1 / self.backorder))
        deviations = np.sqrt(self.variance_rates * (self.lead_time + self.cycle))
        for cause, size, limit in (
            ("arrival_rate: the customers between two orders number about", total * self.cycle, MOST_CYCLE_CUSTOMERS),
            ("lead_time: the customers during it number", total * self.lead_time.max(), 500_000),
            ("setup: the units of one item in an order number about", lots.max(), MOST_QUANTITY),
            ("setup: the units of all items in an order number about", lots.sum(), 1_000_000),
            ("size_probabilities: the standard deviations of the demands to cover sum to", deviations.sum(), 50_000),
        ):
            if not size <= limit:
                raise ValueError(f"{cause} {size:,.0f}; the limit is {limit:,}. Count demand in larger units.")
        return self


@dataclass(frozen=True)
class Rule:
    """An item's *deficit* is its order-up-to level less its position.

    An order goes out at each review, when a deficit reaches `must`, or when the group's demand since the last such
    moment reaches `quantity`. It fills up every item whose deficit has reached `can`.
    """

    order_up_to: tuple[int, ...]
    can: tuple[int, ...]
    must: tuple[int, ...]
    quantity: int
    period: float

    @classmethod
    def of(cls, solution: Solution, count: int) -> "Rule":
        names = [name for name in ("order_up_to", "can_order", "reorder_point") if name in solution]
        levels = [np.array(solution[name]) for name in names]
        require(all(own.shape == (count,) and not (own % 1).any() for own in levels), "each item needs whole levels")
        gaps = {name: (levels[0] - own).astype(np.int64) for name, own in zip(names, levels, strict=True)}
        period, quantity = solution.get("review_period", math.inf), solution.get("group_quantity", NEVER)
        can = gaps.get("can_order", gaps.get("reorder_point", np.ones(count, np.int64)))
        must = gaps["reorder_point"] if "reorder_point" in gaps and period == math.inf else np.full(count, NEVER)
        require((can >= 1).all() and (must >= can).all(), "the levels must satisfy reorder ≤ can-order < order-up-to")
        require(period > 0 and quantity >= 1, "the review period and the group quantity must be positive")
        require(period < math.inf or min(quantity, must.max()) < NEVER, "nothing triggers an order")
        return cls(tuple(map(int, levels[0])), tuple(can.tolist()), tuple(must.tolist()), quantity, period)
