"""The data, the plain accounting of a plan, and the scaled form that the algorithms work on."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from metalot.plugin import Costs, Instance, Matrix, Numbers, Solution, default, require
from metalot_problems._shared.netting import beyond_stock

MOST_PERIODS = 400
MOST_CELLS = 200_000
# Overtime below this share of the largest capacity is a rounding error. The check allows ten times as much.
DUST = 1e-10
# What a typical lot costs in the money of a `Shop`.
LOT_COST = 100


class ClspInstance(Instance):
    axis = "item"
    max_length = 5000
    synonyms = {"unit_time": ("operation time", "processing time")}

    demand: Matrix
    """Units to deliver."""
    capacity: Numbers
    """The machine's time in a period: one number, or a list by period."""
    setup: Costs
    """The fixed cost of a lot."""
    setup_time: Costs = default(0)
    """The machine's time for setting up a lot."""
    unit_time: Costs = default(1)
    """The machine's time for making a unit."""
    holding: Costs
    """The cost of a unit in stock at the end of a period."""
    initial_stock: Costs = default(0)
    """Units in stock at the start."""
    period_labels: list[str] | None = None
    """Names of the periods for the output; `labels` names the items."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        items, periods = self.demand.shape
        if periods > MOST_PERIODS:
            raise ValueError(f"demand: has {periods:,} periods; the limit is {MOST_PERIODS:,}")
        if items * periods > MOST_CELLS:
            raise ValueError(f"demand: has {items:,} items by {periods:,} periods; the limit is {MOST_CELLS:,} cells")
        if self.period_labels is not None and len(self.period_labels) != periods:
            raise ValueError(f"period_labels: has {len(self.period_labels)} entries, but demand has {periods} periods")
        if len(self.capacity) not in (1, periods):
            raise ValueError(f"capacity: has {len(self.capacity)} entries, but demand has {periods} periods")
        return self

    @property
    def capacities(self) -> np.ndarray:
        return np.broadcast_to(self.capacity, self.demand.shape[1:])

    @property
    def net_demand(self) -> np.ndarray:
        """The demand that the initial stocks leave."""
        return beyond_stock(self.demand, self.initial_stock[:, None], 1e-12)


def stocks(instance: ClspInstance, production: np.ndarray) -> np.ndarray:
    """Each item's stock at the end of each period. Raises CheckError if one runs out."""
    levels = instance.initial_stock[:, None] + (production - instance.demand).cumsum(axis=1)
    slack = 1e-9 * instance.demand.sum(axis=1, keepdims=True)
    for item, period in np.argwhere(levels < -slack)[:1]:
        require(False, f"item {instance.names(len(levels))[item]} runs out in period {period + 1}")
    return np.where(levels <= slack * 1e-3, 0.0, levels)


def machine_times(instance: ClspInstance, production: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time for setups and for production in each period."""
    return instance.setup_time @ (production > 0), instance.unit_time @ production


def cost_breakdown(instance: ClspInstance, solution: Solution) -> dict[str, float]:
    production = np.array(solution["production"], float)
    require(production.shape == instance.demand.shape, "the plan needs one entry for each item and period")
    require(production.min() >= 0, "a lot is negative")
    overtime = sum(machine_times(instance, production)) - instance.capacities
    for period in np.flatnonzero(overtime > 10 * DUST * instance.capacity.max())[:1]:
        require(False, f"period {period + 1} is over capacity by {overtime[period]:g}")
    return {
        "setups": float(instance.setup @ (production > 0).sum(axis=1)),
        "holding": float(instance.holding @ stocks(instance, production).sum(axis=1)),
    }


class Shop(NamedTuple):
    """An instance without initial stocks, in units that suit a solver's tolerances.

    Time is in units of the largest capacity, an item's quantities in units of its largest demand, and money such
    that a typical lot costs `LOT_COST`.
    """

    demand: np.ndarray
    capacity: np.ndarray
    setup: np.ndarray
    setup_time: np.ndarray
    unit_time: np.ndarray
    holding: np.ndarray
    quantity_units: np.ndarray
    money_unit: float
    # The cost of holding the initial stocks, in the user's money.
    constant: float

    @classmethod
    def of(cls, instance: ClspInstance) -> "Shop":
        demand, time = instance.net_demand, instance.capacity.max() or 1.0
        units = np.where(demand.any(axis=1), demand.max(axis=1), 1.0)
        lot_costs = instance.setup + instance.holding * units
        money = float(np.median(lot_costs[lot_costs > 0])) / LOT_COST if lot_costs.any() else 1.0
        left = np.maximum(instance.initial_stock[:, None] - instance.demand.cumsum(axis=1), 0)
        return cls(
            np.ascontiguousarray(demand / units[:, None]),
            instance.capacities / time,
            instance.setup / money,
            instance.setup_time / time,
            instance.unit_time * units / time,
            instance.holding * units / money,
            units,
            money,
            float(instance.holding @ left.sum(axis=1)),
        )

    def cost(self, lots: np.ndarray) -> float:
        held = np.maximum((lots - self.demand).cumsum(axis=1), 0)
        return float(self.setup @ (lots > 0).sum(axis=1) + self.holding @ held.sum(axis=1))

    def overtime(self, lots: np.ndarray) -> np.ndarray:
        excess = self.setup_time @ (lots > 0) + self.unit_time @ lots - self.capacity
        return np.where(excess > DUST, excess, 0.0)

    def overtime_price(self) -> float:
        """So high that overtime is the last resort: far above what freeing that time by other means should cost."""
        periods = len(self.capacity)
        work = self.unit_time + self.setup_time
        rates = (self.setup + periods * self.holding)[work > 0] / work[work > 0]
        return float(np.clip(100 * rates.max(initial=0), 1e4, 1e9))

    def in_money(self, cost: float) -> float:
        return cost * self.money_unit + self.constant

    def solution(self, lots: np.ndarray) -> Solution:
        """The plan in the user's units, without the rounding errors of the scaling."""
        production = lots * self.quantity_units[:, None]
        scale = 10.0 ** (12 - np.floor(np.log10(np.maximum(production, 1e-200))))
        return {"production": np.rint(production * scale) / scale}
