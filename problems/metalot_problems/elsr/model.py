"""The data, and the plain accounting of a plan."""

from typing import NamedTuple

import numpy as np

from metalot.plugin import Amount, Costs, Dimension, Instance, Series, Solution, default, require
from metalot_problems.elsr.precision import EPSILON, rounding_share, running_sum, smallest_positive, sums_are_exact


class Terms(NamedTuple):
    """What differs between the variants. `setups` has one entry if both processes share it, and otherwise two."""

    setups: dict[str, np.ndarray]
    # The setup and unit costs of disposal, where that is allowed.
    disposal: tuple[np.ndarray, np.ndarray] | None = None
    final_serviceable: float | None = None
    final_returns: float | None = None


class ReturnsInstance(Instance):
    dimensions = {
        **{f"setup_{lot}": Dimension.MONEY for lot in ("manufacture", "remanufacture", "disposal")},
        **{f"unit_{lot}": Dimension.PRICE for lot in ("manufacture", "remanufacture", "disposal")},
        **dict.fromkeys(("holding_serviceable", "holding_return"), Dimension.HOLDING),
        **dict.fromkeys(("initial_serviceable", "initial_returns"), Dimension.QUANTITY),
        **dict.fromkeys(("final_serviceable", "final_returns"), Dimension.QUANTITY),
    }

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
    capacity: Costs | None = None
    """The most units that a period can manufacture and remanufacture together; unlimited unless given."""

    @property
    def terms(self) -> Terms:
        raise NotImplementedError

    @property
    def quantities(self) -> np.ndarray:
        """Every number of units in the data. A capacity counts only as far as it could be used."""
        terms = self.terms
        ends = [self.initial_serviceable, self.initial_returns, terms.final_serviceable or 0, terms.final_returns or 0]
        given = np.concatenate([self.demand, self.returns, ends])
        return given if self.capacity is None else np.append(given, self.capacity[self.capacity < given.sum()])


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
    require(np.isfinite(lots).all() and lots.min() >= 0, "a lot is negative or not finite")
    require(instance.terms.disposal or not lots[2].any(), "disposal is not allowed")
    return lots


def stocks(instance: ReturnsInstance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Serviceables and returns at the end of each period. Raises CheckError if the plan breaks a constraint."""
    lots, terms, given = lots_of(instance, solution), instance.terms, instance.quantities
    made, remade, disposed = lots
    share = 0.0 if sums_are_exact(np.append(given, lots)) else 4 * rounding_share(len(made))
    # Lots may have been written with 13 digits, but that must never excuse a whole quantity, however small.
    slack = min(1e-13 * len(made) * given.sum(), smallest_positive(given) / 4) if share else 0.0
    flow = instance.demand + instance.returns + lots.sum(axis=0)
    flow[0] += instance.initial_returns + min(instance.initial_serviceable, instance.demand.sum())
    errors = share * flow
    if instance.capacity is not None:
        over = made + remade - instance.capacity > errors.cumsum() + slack
        require(not over.any(), f"the lots exceed the capacity in period {over.argmax() + 1}")
    changes = [made, remade, -instance.demand], [instance.returns, -remade, -disposed]
    return (
        _stock("serviceables", instance.initial_serviceable, changes[0], terms.final_serviceable, errors, slack),
        _stock("returns", instance.initial_returns, changes[1], terms.final_returns, errors, slack),
    )


def _stock(
    name: str, initial: float, changes: list[np.ndarray], final: float | None, errors: np.ndarray, slack: float
) -> np.ndarray:
    """The stock that these changes leave, where those of each period may be off by `errors`."""
    stock = running_sum(np.append(initial, np.transpose(changes)))[len(changes) :: len(changes)]
    error = errors.cumsum()
    short = stock + error < -slack
    require(not short.any(), f"the {name} run out in period {short.argmax() + 1}")
    if final is not None:
        # A stock never falls below zero, so the errors of early, large lots cannot hide what arrives later.
        least = stock[-1] - error[-1] - min((stock - error).min(), 0)
        margin = slack + EPSILON * final
        require(
            least - margin <= final <= stock[-1] + error[-1] + margin, f"the {name} end at {stock[-1]:g}, not {final}"
        )
    return np.where(stock > error, stock, 0.0)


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


def plain_cost(instance: ReturnsInstance, solution: Solution) -> float:
    return sum(cost_breakdown(instance, solution).values())
