"""The data, and the plain accounting of a plan."""

from typing import Self

import numpy as np
from pydantic import model_validator

from metalot.plugin import Amount, Costs, Dimension, Instance, Series, Solution, default
from metalot_problems.els.net import net_of_stock, running_stock, without_dust
from metalot_problems.els.single_item import SLACK, lots_of, require_not_below

_WIDEST_RANGE = 1e9


class RemanufacturingInstance(Instance):
    max_length = 200_000
    synonyms = {"setup_remanufacture": ("setup", "setup cost"), "unit_remanufacture": ("unit cost",)}
    dimensions = {
        "setup_remanufacture": Dimension.MONEY,
        "unit_remanufacture": Dimension.PRICE,
        **dict.fromkeys(("holding_serviceable", "holding_return"), Dimension.HOLDING),
        **dict.fromkeys(("initial_serviceable", "initial_returns"), Dimension.QUANTITY),
    }

    demand: Series
    """Units to deliver."""
    returns: Series
    """Used units that come back, which can be remanufactured in the same period."""
    setup_remanufacture: Costs
    """The fixed cost of a remanufacturing lot."""
    unit_remanufacture: Costs = default(0)
    """The cost of remanufacturing a unit."""
    holding_serviceable: Costs
    """The cost of a finished unit in stock at the end of a period."""
    holding_return: Costs
    """The cost of a returned unit in stock at the end of a period."""
    initial_serviceable: Amount = 0
    """Finished units in stock at the start."""
    initial_returns: Amount = 0
    """Returned units in stock at the start."""

    def spare_returns(self) -> np.ndarray:
        """The stock of returns if nothing is remanufactured before it is needed. It is negative where they run out."""
        return running_stock(self.initial_returns, self.returns, net_of_stock(self.demand, self.initial_serviceable)[0])

    @model_validator(mode="after")
    def _within_precision(self) -> Self:
        """The algorithms charge for holding every spare return and credit those used early, which must not cancel."""
        spare = self.spare_returns().clip(0)
        unavoidable = np.minimum(self.holding_return, self.holding_serviceable) @ spare
        least_cost = unavoidable + self.setup_remanufacture.min()
        if self.holding_return @ spare > _WIDEST_RANGE * max(least_cost, 1):
            raise ValueError(
                f"holding_return: holding the spare returns costs over {_WIDEST_RANGE:g} times as much as "
                "holding them as serviceables plus a setup, which is too wide a range to compute with"
            )
        return self


def lots_and_stocks(instance: RemanufacturingInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lots, and the serviceables and returns at the end of each period. Raises CheckError if either runs out."""
    lots = lots_of(solution, "remanufacture", len(instance.demand))
    serviceables = running_stock(instance.initial_serviceable, lots, instance.demand)
    returns = running_stock(instance.initial_returns, instance.returns, lots)
    slack = SLACK * (instance.demand.sum() + lots.sum())
    require_not_below(serviceables, slack, "the serviceables run out")
    require_not_below(returns, slack, "the returns run out")
    return lots, without_dust(serviceables, instance.demand), without_dust(returns, lots)
