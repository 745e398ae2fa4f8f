"""The data, and the four numbers for each item that the algorithms work on."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from metalot.plugin import BadEntry, Costs, Instance, Series, default

# The rows of `ElspInstance.coefficients`. An item made every T costs SETUP / T + SLOPE * T for each unit of time,
# and each of its lots occupies the machine for SETUP_TIME + SHARE * T.
SETUP, SLOPE, SETUP_TIME, SHARE = range(4)
MOST_MULTIPLIER = 1024
# A load this far above the basic period, as a share of it, is a rounding error.
DUST = 1e-12
# A cost counts as lower if it is below this share of another.
BETTER = 1 - 1e-10
_SMALLEST = 1e-30


class ElspInstance(Instance):
    axis = "item"
    max_length = 2000
    synonyms = {"demand": ("demand rate",), "production_rate": ("rate", "production")}

    demand: Series
    """Units used in a unit of time."""
    production_rate: Costs
    """Units made in a unit of time while the machine runs the item."""
    setup: Costs
    """The fixed cost of a lot."""
    setup_time: Costs = default(0)
    """The time for which the machine stands still before a lot."""
    holding: Costs
    """The cost of keeping a unit in stock for a unit of time."""
    lots: Literal["equal", "varying"] = "equal"
    """Whether an item's lots are equal and evenly spaced, or may vary along a free sequence of runs."""

    @model_serializer(mode="wrap")
    def _without_equal_lots(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Checkpoints and stores know an instance by these fields, and those with equal lots do not name `lots`."""
        return {name: value for name, value in serialize(self).items() if name != "lots" or value != "equal"}

    @model_validator(mode="after")
    def _has_a_best_cycle(self) -> Self:
        for item in np.flatnonzero(self.demand == 0)[:1]:
            raise BadEntry("must be above zero; leave out an item that nobody needs", (int(item),), "demand")
        for item in np.flatnonzero(self.production_rate <= self.demand)[:1]:
            cause = f"must be above the demand of {self.demand[item]:g}, not {self.production_rate[item]:g}"
            raise BadEntry(cause, (int(item),), "production_rate")
        for name in ("demand", "setup", "setup_time", "holding"):
            values = getattr(self, name)
            for item in np.flatnonzero((values > 0) & (values < _SMALLEST))[:1]:
                raise BadEntry(f"is below {_SMALLEST:g}; use smaller units", (int(item),), name)
        if not self.holding.any():
            raise ValueError("holding: is zero for every item, so longer cycles are always cheaper")
        if not (self.setup.any() or self.setup_time.any()):
            raise ValueError("setup and setup_time are zero for every item, so shorter cycles are always cheaper")
        return self

    @property
    def utilisation(self) -> float:
        """The share of time that production takes, without setups."""
        return float((self.demand / self.production_rate).sum())

    def coefficients(self) -> np.ndarray:
        share = self.demand / self.production_rate
        return np.array([self.setup, self.holding * self.demand * (1 - share) / 2, self.setup_time, share])


def largest_multipliers(items: np.ndarray) -> np.ndarray:
    """A lot has to fit in one basic period."""
    return np.clip((1 + DUST) / items[SHARE], 1, MOST_MULTIPLIER).astype(np.int64)


def power_below(numbers: np.ndarray) -> np.ndarray:
    """The largest power of two up to each number, and at least 1."""
    return 2 ** np.log2(np.clip(numbers, 1, MOST_MULTIPLIER)).astype(np.int64)


def nearest_powers(items: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The cheapest powers of two for ideal cycles of `ratios` basic periods (equation 7.5)."""
    return power_below(np.minimum(ratios * np.sqrt(2), largest_multipliers(items)))
