"""The data, and the plain accounting of a plan."""

import numpy as np

from metalot.plugin import Amount, Costs, Instance, Series, Solution, default
from metalot_problems.els.net import running_stock, without_dust
from metalot_problems.els.single_item import SLACK, lots_of, require_not_below


class ElsInstance(Instance):
    max_length = 2_000_000

    demand: Series
    """Units to deliver."""
    setup: Costs
    """The fixed cost of a lot."""
    unit: Costs = default(0)
    """The cost of making a unit."""
    holding: Costs
    """The cost of a unit in stock at the end of a period."""
    initial_stock: Amount = 0
    """Units in stock at the start."""
    max_stock: Costs | None = None
    """The most units in stock at the end of a period; no limit by default."""
    capacity: Costs | None = None
    """The most units to make in a period; no limit by default."""
    receipts: Series | None = None
    """Units already ordered, which arrive at the start of a period and need no setup or capacity."""
    safety_stock: Costs | None = None
    """The fewest units in stock at the end of a period."""


def production_and_stock(instance: ElsInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """The lots, and the stock at the end of each period. Raises CheckError if one of them breaks its limits."""
    production = lots_of(solution, "production", len(instance.demand))
    inflow = production if instance.receipts is None else production + instance.receipts
    stock = running_stock(instance.initial_stock, inflow, instance.demand)
    slack = SLACK * float(np.add.reduce(instance.demand + inflow))
    require_not_below(stock, slack, "the stock runs out")
    if instance.safety_stock is not None:
        slack += SLACK * instance.safety_stock.max()
        require_not_below(stock - instance.safety_stock, slack, "the stock falls below safety_stock")
    if instance.max_stock is not None:
        require_not_below(instance.max_stock - stock, slack, "the stock exceeds max_stock")
    if instance.capacity is not None:
        require_not_below(instance.capacity - production, slack, "the lot exceeds the capacity")
    return production, without_dust(stock, instance.demand)
