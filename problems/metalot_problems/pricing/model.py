"""The data of both pricing problems."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from metalot.plugin import Amount, BadEntry, Costs, Dimension, Instance, Numbers, Positive, default
from metalot_problems.pricing.effect import DUST, MOST_POINTS, Effect, tabulate

# The longest horizon with data that vary, and with a solution that is written out period by period.
MOST_LISTED_PERIODS = 50_000
_MOST_DIGITS = 150


class PricingInstance(Instance):
    max_length = MOST_LISTED_PERIODS
    dimensions = {
        "base_demand": Dimension.QUANTITY,
        **dict.fromkeys(("min_price", "max_price", "lost_sale"), Dimension.PRICE),
    }

    base_demand: Costs = default(0)
    """Linear demand at a price of zero. With elasticity or a curve, further demand that ignores the price."""
    price_sensitivity: Costs | None = None
    """Linear demand: base_demand − price_sensitivity × price."""
    elasticity: Annotated[Positive, Field(le=100)] | None = None
    """Iso-elastic demand: base_demand + demand_scale × price ** −elasticity."""
    curve_prices: Numbers | None = None
    """Your own demand curve: rising prices, joined by straight lines. No price outside them is chosen."""
    curve_demand: Numbers | None = None
    """The demand at each of curve_prices, before demand_scale. In Python, also a function of the price."""
    demand_scale: Costs | None = None
    """The factor on iso-elastic demand, or on the curve, where it is 1 unless given."""
    setup: Costs
    """The fixed cost of a lot."""
    unit: Costs = default(0)
    """The cost of making a unit."""
    holding: Costs
    """The cost of a unit in stock at the end of a period."""
    periods: Annotated[int, Field(ge=1)] | None = None
    """The horizon, needed only where no field is a list by period."""

    @property
    def horizon(self) -> int:
        return len(self.setup)

    @property
    def effect(self) -> Effect:
        points = np.empty((2, 0)) if self.curve_prices is None else np.array([self.curve_prices, self.curve_demand])
        return Effect(float(self.elasticity or 0), points)

    @property
    def scale(self) -> np.ndarray:
        given = self.demand_scale if self.price_sensitivity is None else self.price_sensitivity
        return np.broadcast_to(1.0, self.horizon) if given is None else given

    @property
    def is_time_invariant(self) -> bool:
        series = [value for name, value in self if self.is_on_axis(name) and value is not None]
        return all(not values.strides[0] or values.min() == values.max() for values in series)

    def demand_at(self, price: Any, span: slice = slice(None)) -> np.ndarray:
        base, scale = self.base_demand[span], self.scale[span]
        demand = base + scale * np.where(scale > 0, self.effect.at(price), 0)
        return np.where(demand > DUST * base, demand, 0.0)

    def price_limits(self, span: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest price by period that the bounds and the curve allow."""
        bounds = dict(self)
        low = np.broadcast_to(bounds["min_price"], self.horizon)[span]
        high = np.broadcast_to(np.inf if bounds["max_price"] is None else bounds["max_price"], self.horizon)[span]
        if self.curve_prices is None:
            return low, high
        return np.maximum(low, self.curve_prices[0]), np.minimum(high, self.curve_prices[-1])

    def choke_prices(self, span: slice = slice(None)) -> np.ndarray:
        """The price by period at which linear demand reaches zero, and otherwise infinity."""
        base, scale = self.base_demand[span], self.scale[span]
        return np.divide(base, scale, out=np.full(len(base), np.inf), where=(scale > 0) & self.effect.is_linear)

    def unit_costs(self, span: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that a unit sold in each period can cost to make and hold."""
        carried = np.cumsum(self.holding[span]) - self.holding[span]
        early = self.unit[span] - carried
        return np.maximum(np.minimum.accumulate(early) + carried, 0), np.maximum.accumulate(early) + carried

    @model_validator(mode="before")
    @classmethod
    def _needs_a_horizon_and_points(cls, fields: Any) -> Any:
        if not isinstance(fields, Mapping):
            return fields
        series = [value for name, value in fields.items() if cls.is_on_axis(name) or name == "labels"]
        listed = any(isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) for value in series)
        if not listed and fields.get("periods") is None and all(_is_amount(value) for value in series):
            raise ValueError("periods: is needed where no field is a list by period")
        return {**fields, **_sampled(fields)} if callable(fields.get("curve_demand")) else fields

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._fill_horizon()
        self._check_demand_form()
        span = slice(1 if self.is_time_invariant else None)
        if span.stop:
            # Equal entries are stored as one number, which would lose the horizon.
            self.__dict__["periods"] = self.horizon
        elif self.horizon > MOST_LISTED_PERIODS:
            raise ValueError(f"has {self.horizon:,} periods; the limit is {MOST_LISTED_PERIODS:,} where data vary")
        low, high = self.price_limits(span)
        if (low > high).any():
            period = int(np.argmax(low > high))
            limits = "min_price and max_price" if self.curve_prices is None else "min_price, max_price and curve_prices"
            place = "" if (low > high).all() else f" in period {self.names(self.horizon)[period]}"
            raise ValueError(f"{limits} leave no price{place}: at least {low[period]:g}, at most {high[period]:g}")
        self._check_bounded(span)
        if self.elasticity:
            self._check_magnitudes(span)
        return self

    def _check_bounded(self, span: slice) -> None:
        """Raise ValueError unless some price is best."""
        raise NotImplementedError

    def _fill_horizon(self) -> None:
        given = self.horizon if self.horizon > 1 else len(self.labels or [0])
        horizon = self.periods or given
        if horizon > self.max_length:
            raise ValueError(f"periods: is {horizon:,}; the limit is {self.max_length:,}")
        if horizon != given and (given > 1 or self.labels):
            raise ValueError(f"periods: is {horizon:,}, but the lists have {given:,} entries")
        for name, value in list(self):
            if self.is_on_axis(name) and value is not None and len(value) < horizon:
                self.__dict__[name] = np.broadcast_to(value, horizon)

    def _check_demand_form(self) -> None:
        forms = [name for name in ("price_sensitivity", "elasticity", "curve_demand") if dict(self)[name] is not None]
        if len(forms) != 1:
            given = f"not {' and '.join(forms)}" if forms else "to say how demand follows the price"
            raise ValueError(f"give one of price_sensitivity, elasticity and curve_demand, {given}")
        if self.price_sensitivity is not None and "base_demand" not in self.model_fields_set:
            raise ValueError("base_demand: is needed with price_sensitivity")
        if self.price_sensitivity is not None and self.demand_scale is not None:
            raise ValueError("demand_scale: goes with elasticity or a curve, not with price_sensitivity")
        if self.elasticity and self.demand_scale is None:
            raise ValueError("demand_scale: is needed with elasticity")
        prices, demand = self.curve_prices, self.curve_demand
        if prices is None and demand is None:
            return
        if prices is None or demand is None or len(prices) != len(demand) or not 2 <= len(prices) <= MOST_POINTS:
            raise ValueError(f"curve_prices and curve_demand need the same number of points, 2 to {MOST_POINTS:,}")
        for point in np.flatnonzero(np.diff(prices) <= 0)[:1] + 1:
            raise BadEntry("must be above the price before it", (int(point),), "curve_prices")
        for point in np.flatnonzero(np.diff(demand) > 1e-14 * demand[1:])[:1] + 1:
            raise ValueError(f"curve_demand: must not rise with the price, as it does at {prices[point]:g}")

    def _check_magnitudes(self, span: slice) -> None:
        assert self.elasticity
        low, high = self.price_limits(span)
        if not high.all():
            raise ValueError("max_price: must be above zero, where iso-elastic demand is infinite")
        markup = self.elasticity / (self.elasticity - 1) if self.elasticity > 1 else 1e15
        prices = np.concatenate([np.clip(markup * cost, low, high) for cost in self.unit_costs(span)])
        if self.elasticity * np.abs(np.log10(prices[prices > 0])).max(initial=0) > _MOST_DIGITS:
            raise ValueError("elasticity: is too large to compute with at these prices; use units that put them near 1")

    def _refuse_endless_rise(self, ignores_price: np.ndarray, follows_price: np.ndarray) -> None:
        """For want of a highest price. The arguments mark the periods with each kind of demand."""
        if ignores_price.any():
            period = self.names(self.horizon)[int(np.argmax(ignores_price))]
            cause = f"no price drives away the base_demand of period {period}"
            raise ValueError(f"the profit is unbounded: {cause}; give max_price")
        if self.elasticity and self.elasticity <= 1 and follows_price.any():
            verdict = "is unbounded" if self.elasticity < 1 else "has no maximum"
            cause = f"with an elasticity of {self.elasticity:g} a higher price never loses revenue"
            raise ValueError(f"the profit {verdict}: {cause}; give max_price")

    def _refuse_endless_fall(self, free: np.ndarray) -> None:
        """`free` marks the periods whose price may fall to zero on units that cost nothing."""
        if self.elasticity and self.elasticity > 1 and free.any():
            period = self.names(self.horizon)[int(np.argmax(free))]
            cause = f"units cost nothing in period {period}, and revenue grows without end as the price falls"
            raise ValueError(f"the profit is unbounded: {cause}; give unit or min_price")


class DynamicInstance(PricingInstance):
    max_length = 2_000_000

    min_price: Costs = default(0)
    """The lowest price allowed."""
    max_price: Costs | None = None
    """The highest price allowed."""
    shelf_life: Annotated[int, Field(ge=1)] | None = None
    """The periods in which a unit can be sold, counting the one in which it is made."""
    lost_sale: Costs | None = None
    """The penalty on a unit of demand that is not met. Without it, all demand must be met."""

    def _check_bounded(self, span: slice) -> None:
        (low, high), scale = self.price_limits(span), self.scale[span]
        open_ended = np.isinf(np.minimum(high, self.choke_prices(span)))
        self._refuse_endless_rise(open_ended & (self.base_demand[span] > 0), open_ended & (scale > 0))
        self._refuse_endless_fall((scale > 0) & (low == 0) & (self.unit_costs(span)[0] == 0))
        if self.lost_sale is not None and (open_ended & (scale * self.lost_sale[span] > 0)).any():
            raise ValueError("lost_sale: needs max_price, since an ever higher price makes the penalty ever smaller")


class ConstantInstance(PricingInstance):
    min_price: Amount = 0
    """The lowest price allowed."""
    max_price: Amount | None = None
    """The highest price allowed. Linear demand also stops the price where it reaches zero in some period."""

    def price_range(self) -> tuple[float, float]:
        low, high = self.price_limits(slice(1))
        return float(low[0]), max(float(low[0]), float(min(high[0], self.choke_prices().min())))

    def _check_bounded(self, span: slice) -> None:
        (low, high), chokes, follows = self.price_range(), self.choke_prices(), self.scale > 0
        if low > chokes.min() * (1 + DUST):
            period = self.names(self.horizon)[int(chokes.argmin())]
            raise ValueError(f"min_price: demand in period {period} is negative at any price above {chokes.min():g}")
        if math.isinf(high):
            self._refuse_endless_rise(self.base_demand > 0, follows)
        if low == 0 and not self.unit_costs()[0][follows].any():
            self._refuse_endless_fall(follows)


def _is_amount(value: Any) -> bool:
    return value is None or (isinstance(value, int | float) and 0 <= value < math.inf)


def _sampled(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The points of a demand curve that is given as a function."""
    function: Callable[[float], Any] = fields["curve_demand"]

    def demand(price: float) -> float:
        try:
            value = float(function(price))
        except Exception as error:
            raise ValueError(f"curve_demand: fails at the price {price:g}: {error!r}") from error
        if not math.isfinite(value):
            raise ValueError(f"curve_demand: is {value} at the price {price:g}")
        return max(value, 0.0)

    if fields.get("curve_prices") is not None:
        raise ValueError("curve_prices: is not needed where curve_demand is a function")
    try:
        low, high = float(np.min(fields.get("min_price", 0))), float(np.max(fields["max_price"]))
    except (KeyError, TypeError, ValueError):
        low = high = math.nan
    if not 0 <= low < high < math.inf:
        raise ValueError("curve_demand: a function needs a max_price above min_price")
    return dict(zip(("curve_prices", "curve_demand"), tabulate(demand, low, high), strict=True))
