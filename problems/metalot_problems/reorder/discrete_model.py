"""The data of `rq` and `ss`."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metalot.plugin import Amount, Instance, Positive
from metalot_problems._shared.pmf import Pmf, Probabilities, compound_poisson
from metalot_problems._shared.stocked_item import Item

MOST_MEAN = 1e12
MOST_DEVIATION = 50_000
MOST_QUANTITY = 1_000_000
_UNIT_SIZES = Pmf.of([1], first=1)


def ensure_tractable(mean: float, deviation: float, quantity: float) -> None:
    """For the demand over the lead time and a review period, and an estimate of the order quantity."""
    for cause, size, limit in (
        ("lead_time: the demand to cover has a mean of", mean, MOST_MEAN),
        ("lead_time: the demand to cover has a standard deviation of", deviation, MOST_DEVIATION),
        ("setup: with this demand, holding and backorder an order would hold about", quantity, MOST_QUANTITY),
    ):
        if not size <= limit:
            raise ValueError(f"{cause} {size:,.0f} units; the limit is {limit:,.0f}. Count in larger units.")


def deterministic_quantity(demand_rate: float, setup: float, holding: float, backorder: float) -> float:
    """The economic order quantity with planned backorders."""
    return math.sqrt(2 * setup * demand_rate * (1 / holding + 1 / backorder))


class DiscreteInstance(Instance):
    arrival_rate: Amount | None = None
    """Customers a time unit, who come as a Poisson process."""
    size_probabilities: Probabilities | None = None
    """The chance that a customer takes 1, 2, ... units. By default each takes one."""
    demand_probabilities: Probabilities | None = None
    """Instead of customers: the chance of a demand of 0, 1, 2, ... units between two periodic reviews."""
    lead_time: Amount = 0
    """The time from an order to its delivery."""
    review_period: Positive | None = None
    """The time between reviews. By default review is continuous, or with demand_probabilities the period is 1."""
    charged: Literal["period-end", "continuously"] = "period-end"
    """When stock and backorders are counted under periodic review."""
    setup: Amount
    """The fixed cost of an order; in rq, of each batch."""
    holding: Positive
    """The cost of a unit in stock for a time unit."""
    backorder: Positive
    """The cost of a unit backordered for a time unit."""

    @property
    def sizes(self) -> Pmf:
        return _UNIT_SIZES if self.size_probabilities is None else Pmf.of(self.size_probabilities, first=1)

    @model_validator(mode="after")
    def _is_one_model(self) -> Self:
        if self.demand_probabilities is not None:
            rate, variance = self._moments_of_pmf()
        elif self.arrival_rate is not None:
            sizes = self.sizes
            rate, variance = self.arrival_rate * sizes.mean, self.arrival_rate * (sizes.variance + sizes.mean**2)
        else:
            raise ValueError("the field 'arrival_rate' is missing; give it, or demand_probabilities")
        period = self.review_period or float(self.demand_probabilities is not None)
        exposed = self.lead_time + period
        variance *= exposed
        if self.charged == "continuously":
            variance += (rate * period) ** 2 / 12
        ensure_tractable(rate * exposed, math.sqrt(variance), self._likely_quantity(rate))
        return self

    def _likely_quantity(self, rate: float) -> float:
        return deterministic_quantity(rate, self.setup, self.holding, self.backorder)

    def _moments_of_pmf(self) -> tuple[float, float]:
        """The mean and variance of the demand in a time unit."""
        if self.arrival_rate is not None or self.size_probabilities is not None:
            raise ValueError("demand_probabilities: replaces arrival_rate and size_probabilities; give only one kind")
        if self.charged != "period-end":
            raise ValueError("charged: demand_probabilities says nothing of the time within a period; use period-end")
        period, demand = self.review_period or 1, Pmf.of(self.demand_probabilities)
        if not (self.lead_time / period < 1e9 and math.isclose(self._lead_periods * period, self.lead_time)):
            raise ValueError("lead_time: with demand_probabilities it must be a whole number of review periods")
        return demand.mean / period, demand.variance / period

    @property
    def _lead_periods(self) -> int:
        return round(self.lead_time / (self.review_period or 1))

    def item(self) -> Item:
        costs, period = (self.setup, self.holding, self.backorder), self.review_period
        if self.arrival_rate is None:
            demand = Pmf.of(self.demand_probabilities)
            return Item.periodic(period or 1, demand, demand.times(self._lead_periods), *costs)
        rate, sizes = self.arrival_rate, self.sizes
        if period is None:
            return Item.continuous(rate, sizes, self.lead_time, *costs)
        lead = compound_poisson(rate * self.lead_time, sizes)
        if self.charged == "continuously":
            return Item.accruing(period, rate, sizes, lead, *costs)
        return Item.periodic(period, compound_poisson(rate * period, sizes), lead, *costs)


class RqInstance(DiscreteInstance):
    quantity: Annotated[int, Field(ge=1, le=MOST_QUANTITY)] | None = None
    """A given batch size, for which only the reorder point is chosen. By default both are."""

    def _likely_quantity(self, rate: float) -> float:
        return self.quantity or super()._likely_quantity(rate)
