"""The data, the plain accounting of a plan, and the holding-free form that the algorithms work on."""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Amount, Costs, Instance, Series, Solution, default, require

# The rows of `Network.data`. The first holds the net demand before each period, and the second the returns up to it.
DEMANDED, RETURNED, SETUP_MAKE, SETUP_REMAKE, COST_MAKE, COST_REMAKE = range(6)
# Quantities below this share of all demand and returns are rounding errors.
DUST = 1e-12


class ElsrInstance(Instance):
    demand: Series
    """Units to deliver."""
    returns: Series
    """Used units that come back, which can be remanufactured in the same period."""
    setup_manufacture: Costs
    """The fixed cost of a manufacturing lot."""
    setup_remanufacture: Costs
    """The fixed cost of a remanufacturing lot."""
    unit_manufacture: Costs = default(0)
    """The cost of manufacturing a unit."""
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


def stocks(instance: ElsrInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Serviceables and returns at the end of each period. Raises CheckError if either runs out."""
    made, remade = np.array(solution["manufacture"], float), np.array(solution["remanufacture"], float)
    require(made.shape == remade.shape == instance.demand.shape, "the plan needs one entry for each period")
    require(made.min() >= 0 and remade.min() >= 0, "a lot is negative")
    serviceables = instance.initial_serviceable + np.cumsum(made + remade - instance.demand)
    returns = instance.initial_returns + np.cumsum(instance.returns - remade)
    slack = 1e-9 * (instance.demand.sum() + instance.returns.sum() + instance.initial_returns)
    for name, stock in (("serviceables", serviceables), ("returns", returns)):
        require(stock.min() >= -slack, f"the {name} run out in period {np.argmax(stock < -slack) + 1}")
        stock[stock <= slack * 1e-2] = 0
    return serviceables, returns


def cost_breakdown(instance: ElsrInstance, solution: Solution) -> dict[str, float]:
    serviceables, returns = stocks(instance, solution)
    made, remade = np.array(solution["manufacture"]), np.array(solution["remanufacture"])
    return {
        "manufacturing setups": float(instance.setup_manufacture @ (made > 0)),
        "remanufacturing setups": float(instance.setup_remanufacture @ (remade > 0)),
        "manufactured units": float(instance.unit_manufacture @ made),
        "remanufactured units": float(instance.unit_remanufacture @ remade),
        "holding serviceables": float(instance.holding_serviceable @ serviceables),
        "holding returns": float(instance.holding_return @ returns),
    }


@dataclass(frozen=True)
class Network:
    """An instance without initial stocks or holding costs (section 7.3).

    A unit's cost includes holding it to the end of the horizon, and `constant` makes up the difference.
    """

    demand: np.ndarray
    returns: np.ndarray
    data: np.ndarray
    constant: float

    @classmethod
    def of(cls, instance: ElsrInstance) -> "Network":
        demanded = np.cumsum(instance.demand)
        uncovered = demanded - instance.initial_serviceable
        rounding = DUST * instance.initial_serviceable
        demand = np.where(uncovered > rounding, np.minimum(instance.demand, uncovered), 0.0)
        returns = instance.returns.copy()
        returns[0] += instance.initial_returns
        data = np.zeros((6, len(demand) + 1))
        data[DEMANDED, 1:] = np.cumsum(demand)
        data[RETURNED, :-1] = np.cumsum(returns)
        data[RETURNED, -1] = data[RETURNED, -2]
        data[SETUP_MAKE, :-1] = instance.setup_manufacture
        data[SETUP_REMAKE, :-1] = instance.setup_remanufacture
        data[COST_MAKE, :-1] = instance.unit_manufacture + _to_end(instance.holding_serviceable)
        extra_holding = instance.holding_serviceable - instance.holding_return
        data[COST_REMAKE, :-1] = instance.unit_remanufacture + _to_end(extra_holding)
        constant = instance.holding_return @ data[RETURNED, :-1] - instance.holding_serviceable @ uncovered
        return cls(demand, returns, data, float(constant))

    @property
    def periods(self) -> int:
        return len(self.demand)

    @property
    def remaking_late_is_best(self) -> bool:
        """The usual case: the holding-free remanufacturing cost never rises, down to zero after the horizon."""
        costs = self.data[COST_REMAKE]
        return bool(np.diff(costs).max() <= 1e-14 * np.abs(costs).max())

    def solution(self, lots: np.ndarray) -> Solution:
        """A plan from its two rows of lots, without the rounding errors of cumulative sums."""
        total = self.data[DEMANDED, -1] + self.data[RETURNED, -1]
        rounded = lots.round(min(13 - int(np.log10(total)), 300)) if total else lots
        return {"manufacture": rounded[0], "remanufacture": rounded[1]}


def _to_end(costs: np.ndarray) -> np.ndarray:
    return np.cumsum(costs[::-1])[::-1]
