"""Random items. A parameter that is left out is drawn, on a logarithmic scale where it spans magnitudes."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options, Positive
from metalot_problems._shared.draws import log_uniform
from metalot_problems.reorder.normal_model import Level


class _Design(Options):
    lead_time: Amount = 2
    """The time from an order to its delivery."""
    setup: Amount | None = None
    """The cost of an order, against a holding cost of 1; by default from 10 to 500."""

    def terms(self, rng: np.random.Generator) -> dict[str, Any]:
        setup = log_uniform(rng, 10, 500)
        return {"lead_time": self.lead_time, "setup": setup if self.setup is None else self.setup, "holding": 1}


class DiscreteDesign(_Design):
    arrival_rate: Amount | None = None
    """Customers a time unit; by default from 1 to 50."""
    largest_size: Annotated[int, Field(ge=1, le=10_000)] = 3
    """The most that a customer takes."""
    review_period: Positive | None = None
    """The time between reviews; by default review is continuous."""
    backorder: Positive = 9
    """The cost of a unit backordered for a time unit."""


def draw_discrete(design: DiscreteDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    drawn = {"arrival_rate": log_uniform(rng, 1, 50), **design.terms(rng)}
    drawn["size_probabilities"] = rng.dirichlet(np.ones(design.largest_size))
    return drawn | design.model_dump(exclude={"largest_size"}, exclude_none=True)


class NormalDesign(_Design):
    fill_rate: Level | None = None
    """Replaces the backorder cost, which is drawn from 4 to 100."""


def draw_normal(design: NormalDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rate = log_uniform(rng, 10, 1000)
    drawn = {"demand_rate": rate, "demand_deviation": round(rate * rng.uniform(0.1, 0.5), 2), **design.terms(rng)}
    return drawn | ({"fill_rate": design.fill_rate} if design.fill_rate else {"backorder": log_uniform(rng, 4, 100)})


class HistoryDesign(_Design):
    periods: Annotated[int, Field(ge=1, le=10_000)] = 24
    """The length of the history."""
    growth: Annotated[float, Field(ge=-1, le=1)] = 0
    """The change of demand in a period, as a share of its first level. Other than 0, it turns the trend on."""
    fill_rate: Level = 0.95
    """The least share of demand to meet from stock."""


def draw_history(design: HistoryDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    level = log_uniform(rng, 10, 1000)
    demand = rng.normal(level * (1 + design.growth * np.arange(design.periods)), level * rng.uniform(0.1, 0.4))
    trend = {"trend_smoothing": 0.1} if design.growth else {}
    return {"demand": np.maximum(np.rint(demand), 0) + 0.0, "fill_rate": design.fill_rate, **design.terms(rng), **trend}
