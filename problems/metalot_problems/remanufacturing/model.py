"""The data, and the plain accounting of a plan."""

import numpy as np

from metalot.plugin import Amount, Costs, Instance, Series, Solution, default
from metalot_problems.els.net import without_dust
from metalot_problems.els.single_item import SLACK, lots_of, require_not_below


class RemanufacturingInstance(Instance):
    max_length = 200_000
    synonyms = {"setup_remanufacture": ("setup", "setup cost"), "unit_remanufacture": ("unit cost",)}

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


def lots_and_stocks(instance: RemanufacturingInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lots, and the serviceables and returns at the end of each period. Raises CheckError if either runs out."""
    lots = lots_of(solution, "remanufacture", len(instance.demand))
    serviceables = instance.initial_serviceable + np.cumsum(lots - instance.demand)
    returns = instance.initial_returns + np.cumsum(instance.returns - lots)
    slack = SLACK * (instance.demand.sum() + lots.sum())
    require_not_below(serviceables, slack, "the serviceables run out")
    require_not_below(returns, slack, "the returns run out")
    return lots, without_dust(serviceables, instance.demand), without_dust(returns, lots)
