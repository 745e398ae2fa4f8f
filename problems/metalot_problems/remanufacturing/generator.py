"""Random instances that are always feasible."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount
from metalot_problems.els.generator import ItemDesign
from metalot_problems.remanufacturing.model import RemanufacturingInstance


class RemanufacturingDesign(ItemDesign):
    periods: Annotated[int, Field(ge=1, le=RemanufacturingInstance.max_length)] = 52
    """The horizon."""
    return_rate: Amount = 1
    """The mean returns as a share of the mean demand. A period that would run short gets the missing returns."""
    initial_returns: Amount = 300
    """Returned units in stock at the start."""
    holding_return: Amount = 0.5
    """The mean cost of holding a return."""


def draw(design: RemanufacturingDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    demand, returns = design.demand(rng), np.rint(design.return_rate * design.demand(rng))
    missing = np.maximum.accumulate(np.ceil(np.cumsum(demand - returns) - design.initial_returns).clip(0))
    means = {
        "setup_remanufacture": design.setup,
        "unit_remanufacture": design.unit,
        "holding_serviceable": 1,
        "holding_return": design.holding_return,
    }
    return {
        "demand": demand,
        "returns": returns + np.diff(missing, prepend=0),
        "initial_returns": design.initial_returns,
        **{name: design.cost(mean, rng) for name, mean in means.items()},
    }
