"""Exponential smoothing, with or without a trend, and its mean absolute deviation (section 6.3)."""

import math
from statistics import linear_regression
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from metalot.plugin import Amount, Dimension, Series
from metalot_problems.reorder.normal_model import NormalTerms

Weight = Annotated[Amount, Field(le=1)]
# The first periods, which give the starting values that the user leaves out.
_STARTING_PERIODS = 12


class HistoryInstance(NormalTerms):
    dimensions = {"demand": Dimension.HISTORY}

    demand: Series
    """The demand in past periods, oldest first. One period is the time unit of all other fields."""
    smoothing: Weight = 0.1
    """The weight of the newest demand in the level."""
    trend_smoothing: Weight | None = None
    """The weight of the newest change of level in the trend. By default there is no trend."""
    mad_smoothing: Weight | None = None
    """The weight of the newest error in the mean absolute deviation; by default as smoothing."""
    initial_level: Amount | None = None
    """The level before the first period; by default fitted to the first 12."""
    initial_trend: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None
    """The trend before the first period; by default 0 beside initial_level, and otherwise fitted."""
    initial_mad: Amount | None = None
    """The mean absolute deviation before the first period; by default that of the first 12."""
    error_exponent: Annotated[Amount, Field(ge=0.5, le=1)] = 0.5
    """The deviation grows with the lead time to this power; 0.5 if forecast errors are independent."""
    quantity_rule: Literal["eoq", "joint"] = "eoq"
    """Take the economic order quantity, or optimise the quantity jointly with the reorder point."""
    pack_size: Amount = 1
    """The quantity is a multiple of this; 0 allows any."""

    @model_validator(mode="after")
    def _trend_is_smoothed(self) -> Self:
        if self.initial_trend and self.trend_smoothing is None:
            raise ValueError("initial_trend: needs trend_smoothing")
        return self


class Forecast(NamedTuple):
    """The state after the last period, and the forecast that each past period had."""

    level: float
    trend: float
    mad: float
    past: list[float]

    @property
    def rate_now(self) -> float:
        return max(0.0, self.level + self.trend / 2)

    def demand_within(self, time: float) -> float:
        """(6.27). A falling rate ends at zero."""
        if self.trend < 0:
            time = min(time, self.rate_now / -self.trend)
        return (self.rate_now + self.trend * time / 2) * time

    def rate_after(self, units: float) -> float:
        """(6.28) put into (6.29). A falling rate is not taken below its mean until it ends."""
        return math.sqrt(max(self.rate_now**2 + 2 * self.trend * max(units, 0.0), self.rate_now**2 / 4))


def forecast(history: HistoryInstance) -> Forecast:
    demands, past = history.demand.tolist(), []
    level, trend, mad = _start(history, demands[:_STARTING_PERIODS])
    weight, trend_weight = history.smoothing, history.trend_smoothing or 0.0
    mad_weight = weight if history.mad_smoothing is None else history.mad_smoothing
    for demand in demands:
        past.append(level + trend)
        error = demand - level - trend
        level += trend + weight * error
        trend += trend_weight * weight * error
        mad += mad_weight * (abs(error) - mad)
    return Forecast(level, trend, mad, past)


def _start(history: HistoryInstance, first: list[float]) -> tuple[float, float, float]:
    level, trend, mad, count = history.initial_level, history.initial_trend, history.initial_mad, len(first)
    if trend is None:
        fits = history.trend_smoothing is not None and level is None and count > 2
        trend = linear_regression(range(count), first).slope if fits else 0.0
    if level is None:
        level = sum(first) / count - trend * (count + 1) / 2
    if mad is None:
        mad = sum(abs(demand - level - trend * period) for period, demand in enumerate(first, 1)) / count
    return level, trend, mad
