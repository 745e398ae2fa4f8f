"""Random instances: normal demand cut at zero, with idle periods and costs that wander if asked."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options
from metalot_problems.els.model import ElsInstance

Share = Annotated[float, Field(ge=0, le=1)]


class ItemDesign(Options):
    periods: Annotated[int, Field(ge=1, le=ElsInstance.max_length)] = 52
    """The horizon."""
    demand_mean: Amount = 100
    """The mean demand of a period that is not idle."""
    demand_deviation: Amount = 40
    """Its standard deviation."""
    idle_share: Share = 0.1
    """The chance that a period has no demand."""
    setup: Amount = 800
    """The mean setup cost; holding a unit costs 1 on average."""
    unit: Amount = 0
    """The mean unit cost."""
    cost_variation: Share = 0
    """Each cost is drawn anew for each period, up to this share above or below its mean."""

    def demand(self, rng: np.random.Generator) -> np.ndarray:
        amounts = np.rint(rng.normal(self.demand_mean, self.demand_deviation, self.periods))
        return np.where((amounts > 0) & (rng.random(self.periods) >= self.idle_share), amounts, 0.0)

    def cost(self, mean: float, rng: np.random.Generator) -> np.ndarray | float:
        if not self.cost_variation:
            return mean
        return (mean * (1 + self.cost_variation * rng.uniform(-1, 1, self.periods))).round(4)


class ElsDesign(ItemDesign):
    max_stock: Amount | None = None
    """The limit on the stock, if any."""
    capacity: Amount | None = None
    """The most to make in a period, if any. The initial stock then covers what the capacity cannot."""


def draw(design: ElsDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    demand = design.demand(rng)
    setup, unit, holding = (design.cost(mean, rng) for mean in (design.setup, design.unit, 1))
    fields = {"demand": demand, "setup": setup, "unit": unit, "holding": holding, "max_stock": design.max_stock}
    if design.capacity is None:
        return fields
    return fields | {"capacity": design.capacity, "initial_stock": (demand - design.capacity).cumsum().max(initial=0)}
