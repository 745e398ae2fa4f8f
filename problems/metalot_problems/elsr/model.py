"""The data, and the plain accounting of a plan."""

from typing import NamedTuple

import numpy as np

from metalot.plugin import Amount, Costs, Instance, Series, Solution, default, require


class Terms(NamedTuple):
    """What differs between the variants. `setups` has one entry if both processes share it, and otherwise two."""

    setups: dict[str, np.ndarray]
    # The setup and unit costs of disposal, where that is allowed.
    disposal: tuple[np.ndarray, np.ndarray] | None = None
    final_serviceable: float | None = None
    final_returns: float | None = None


class ReturnsInstance(Instance):
    demand: Series
    """Units to deliver."""
    returns: Series
    """Used units that come back, which can be remanufactured in the same period."""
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

    @property
    def terms(self) -> Terms:
        raise NotImplementedError


class ElsrInstance(ReturnsInstance):
    setup_manufacture: Costs
    """The fixed cost of a manufacturing lot."""
    setup_remanufacture: Costs
    """The fixed cost of a remanufacturing lot."""
    unit_disposal: Costs | None = None
    """The cost of disposing of a return. Disposal is allowed only if this or setup_disposal is given."""
    setup_disposal: Costs | None = None
    """The fixed cost of disposing of returns in a period."""
    final_serviceable: Amount | None = None
    """The exact number of finished units in stock at the end; free unless given."""
    final_returns: Amount | None = None
    """The exact number of returned units in stock at the end; free unless given."""

    @property
    def terms(self) -> Terms:
        setups = {"manufacturing setups": self.setup_manufacture, "remanufacturing setups": self.setup_remanufacture}
        setup, unit, free = self.setup_disposal, self.unit_disposal, np.zeros(len(self.demand))
        disposal = (free if setup is None else setup, free if unit is None else unit)
        allowed = setup is not None or unit is not None
        return Terms(setups, disposal if allowed else None, self.final_serviceable, self.final_returns)


def lots_of(instance: ReturnsInstance, solution: Solution) -> np.ndarray:
    """Rows with the units manufactured, remanufactured and disposed of."""
    rows = [solution["manufacture"], solution["remanufacture"], solution.get("dispose", np.zeros(len(instance.demand)))]
    require(all(np.shape(row) == instance.demand.shape for row in rows), "the plan needs one entry for each period")
    lots = np.array(rows, float)
    require(lots.min() >= 0, "a lot is negative")
    require(instance.terms.disposal or not lots[2].any(), "disposal is not allowed")
    return lots


def stocks(instance: ReturnsInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Serviceables and returns at the end of each period. Raises CheckError if either runs out or ends wrong."""
    (made, remade, disposed), terms = lots_of(instance, solution), instance.terms
    serviceables = instance.initial_serviceable + np.cumsum(made + remade - instance.demand)
    returns = instance.initial_returns + np.cumsum(instance.returns - remade - disposed)
    flow = instance.demand.sum() + instance.returns.sum() + instance.initial_returns + (terms.final_serviceable or 0)
    slack = 1e-9 * flow
    for name, stock, final in (
        ("serviceables", serviceables, terms.final_serviceable),
        ("returns", returns, terms.final_returns),
    ):
        require(stock.min() >= -slack, f"the {name} run out in period {np.argmax(stock < -slack) + 1}")
        require(final is None or abs(stock[-1] - final) <= slack, f"the {name} end at {stock[-1]:g}, not {final}")
        stock[stock <= slack * 1e-2] = 0
    return serviceables, returns


def cost_breakdown(instance: ReturnsInstance, solution: Solution) -> dict[str, float]:
    serviceables, returns = stocks(instance, solution)
    (made, remade, disposed), terms = lots_of(instance, solution), instance.terms
    lots = [made + remade] if len(terms.setups) == 1 else [made, remade]
    costs = {name: setup @ (lot > 0) for (name, setup), lot in zip(terms.setups.items(), lots, strict=True)}
    costs["manufactured units"] = instance.unit_manufacture @ made
    costs["remanufactured units"] = instance.unit_remanufacture @ remade
    if terms.disposal:
        costs["disposal setups"] = terms.disposal[0] @ (disposed > 0)
        costs["disposed units"] = terms.disposal[1] @ disposed
    costs["holding serviceables"] = instance.holding_serviceable @ serviceables
    costs["holding returns"] = instance.holding_return @ returns
    return {name: float(cost) for name, cost in costs.items()}
