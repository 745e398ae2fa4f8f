"""The data, the plain accounting of a plan, and the scaled form that the algorithms work on."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from metalot.plugin import Costs, Dimension, Instance, Matrix, Numbers, Solution, default, require
from metalot_problems._shared.netting import net_requirements
from metalot_problems._shared.unequal import ensure_small_demands_are_held

MOST_PERIODS = 400
MOST_CELLS = 200_000
# Overtime below this share of a period's capacity is a rounding error. The check allows ten times as much.
DUST = 1e-12
# What a typical lot costs in the money of a `Shop`.
LOT_COST = 100
# The size of a capacity or a lot in a linear programme.
SOLVER_SCALE = 1024


class ClspInstance(Instance):
    axis = "item"
    max_length = 5000
    synonyms = {"unit_time": ("operation time", "processing time")}
    dimensions = dict.fromkeys(("capacity", "setup_time", "unit_time"), Dimension.MACHINE_TIME)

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
    receipts: Matrix | None = None
    """Units already ordered, which arrive at the start of a period and take none of the machine's time."""
    safety_stock: Costs | None = None
    """The fewest units in stock at the end of every period."""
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
        if self.receipts is not None and self.receipts.shape[1] != periods:
            raise ValueError(f"receipts: has {self.receipts.shape[1]} periods, but demand has {periods}")
        if len(self.capacity) not in (1, periods):
            raise ValueError(f"capacity: has {len(self.capacity)} entries, but demand has {periods} periods")
        return self

    @property
    def capacities(self) -> np.ndarray:
        return np.broadcast_to(self.capacity, self.demand.shape[1:])

    def netted(self) -> tuple[np.ndarray, np.ndarray]:
        """By item and period: what must be made by then, and the stock that every plan holds."""
        nothing = [None] * len(self.demand)
        receipts, safety = (nothing if given is None else given for given in (self.receipts, self.safety_stock))
        required, left = zip(*map(net_requirements, self.demand, self.initial_stock, receipts, safety), strict=True)
        return np.array(required), np.array(left)


def stocks(instance: ClspInstance, production: np.ndarray) -> np.ndarray:
    """Each item's stock at the end of each period. Raises CheckError if one runs out."""
    inflow = production if instance.receipts is None else production + instance.receipts
    floor = 0.0 if instance.safety_stock is None else instance.safety_stock[:, None]
    spare = instance.initial_stock[:, None] - floor + (inflow - instance.demand).cumsum(axis=1)
    flow = instance.demand.cumsum(axis=1) + floor
    for item, period in np.argwhere(spare < -10 * DUST * flow)[:1]:
        fault = "runs out" if instance.safety_stock is None else "falls below its safety stock"
        require(False, f"item {instance.names(len(spare))[item]} {fault} in period {period + 1}")
    return _without_dust(spare, flow) + floor


def _without_dust(stock: np.ndarray, flow: np.ndarray) -> np.ndarray:
    return np.where(stock > DUST / 10 * flow, stock, 0.0)


def machine_times(instance: ClspInstance, production: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time for setups and for production in each period."""
    return instance.setup_time @ (production > 0), instance.unit_time @ production


def cost_breakdown(instance: ClspInstance, solution: Solution) -> dict[str, float]:
    production = np.array(solution["production"], float)
    require(production.shape == instance.demand.shape, "the plan needs one entry for each item and period")
    require(production.min() >= 0, "a lot is negative")
    overtime = sum(machine_times(instance, production)) - instance.capacities
    for period in np.flatnonzero(overtime > 10 * DUST * instance.capacities)[:1]:
        require(False, f"period {period + 1} is over capacity by {overtime[period]:g}")
    held = stocks(instance, production)
    costs = {
        "setups": float(instance.setup @ (production > 0).sum(axis=1)),
        "holding": float(instance.holding @ held.sum(axis=1)),
    }
    inflow = production if instance.receipts is None else production + instance.receipts
    for item in zip(instance.demand, inflow, held, instance.holding, strict=True):
        ensure_small_demands_are_held(*item, sum(costs.values()))
    return costs


class Shop(NamedTuple):
    """An instance net of stocks and receipts, in units that suit a solver's tolerances.

    Time is in units near the largest useful capacity, an item's quantities in units near its largest demand, and money
    such that a typical lot costs `LOT_COST`. The first two are powers of two, so that they round nothing.
    """

    demand: np.ndarray
    capacity: np.ndarray
    setup: np.ndarray
    setup_time: np.ndarray
    unit_time: np.ndarray
    holding: np.ndarray
    quantity_units: np.ndarray
    time_unit: float
    money_unit: float
    # The cost of the stock that every plan holds, in the user's money.
    constant: float

    @classmethod
    def of(cls, instance: ClspInstance) -> "Shop":
        demand, left = instance.netted()
        # No period can use more time than all the work takes.
        work = instance.unit_time @ demand.sum(axis=1) + instance.setup_time.sum()
        capacity = np.minimum(instance.capacities, 2 * work)
        time, units = float(_unit_near(capacity.max())), _unit_near(demand.max(axis=1))
        # A demand that is far dearer to hold than to set up for is hardly ever held.
        held = np.minimum(instance.holding * demand.max(axis=1), np.where(instance.setup, 10 * instance.setup, np.inf))
        lot_costs = instance.setup + held
        money = float(np.median(lot_costs[lot_costs > 0])) / LOT_COST if lot_costs.any() else 1.0
        return cls(
            np.ascontiguousarray(demand / units[:, None]),
            capacity / time,
            instance.setup / money,
            instance.setup_time / time,
            instance.unit_time * units / time,
            instance.holding * units / money,
            units,
            time,
            money,
            float(instance.holding @ left.sum(axis=1)),
        )

    def with_money_unit(self, unit: float) -> "Shop":
        factor = self.money_unit / unit
        return self._replace(setup=self.setup * factor, holding=self.holding * factor, money_unit=unit)

    def cost(self, lots: np.ndarray) -> float:
        held = _without_dust((lots - self.demand).cumsum(axis=1), self.demand.cumsum(axis=1))
        return float(self.setup @ (lots > 0).sum(axis=1) + self.holding @ held.sum(axis=1))

    def overtime(self, lots: np.ndarray) -> np.ndarray:
        excess = self.setup_time @ (lots > 0) + self.unit_time @ lots - self.capacity
        return np.where(excess > DUST * self.capacity, excess, 0.0)

    def row_scales(self) -> np.ndarray:
        """Factors that give every period's capacity a size at which a solver's absolute tolerance is slight."""
        return SOLVER_SCALE / _unit_near(self.capacity)

    def overtime_price(self) -> float:
        """So high that overtime is the last resort: far above what freeing that time by other means should cost."""
        periods = len(self.capacity)
        work = self.unit_time + self.setup_time
        rates = (self.setup + periods * self.holding)[work > 0] / work[work > 0]
        return float(np.clip(100 * rates.max(initial=0), 1e4, 1e12))

    def in_money(self, cost: float) -> float:
        return cost * self.money_unit + self.constant

    def solution(self, lots: np.ndarray) -> Solution:
        """The plan in the user's units, without the rounding errors in the last digit."""
        production = lots * self.quantity_units[:, None]
        scale = 10.0 ** (14 - np.floor(np.log10(np.maximum(production, 1e-200))))
        return {"production": np.rint(production * scale) / scale}


def _unit_near(sizes: np.ndarray) -> np.ndarray:
    return np.ldexp(1.0, np.frexp(sizes)[1])
