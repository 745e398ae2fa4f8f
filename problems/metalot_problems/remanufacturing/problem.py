from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Generator, Solution, Table, cost_table
from metalot_problems._shared.unequal import ensure_small_demands_are_held, ensure_small_returns_are_held
from metalot_problems.els.net import NetItem, dust_of, net_of_stock, without_dust
from metalot_problems.els.plot import plot_plan
from metalot_problems.els.single_item import SingleItem, common_methods, period_name, tidy
from metalot_problems.remanufacturing.generator import RemanufacturingDesign, draw
from metalot_problems.remanufacturing.model import RemanufacturingInstance, lots_and_stocks

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_RULES = ("lot-for-lot", "silver-meal", "least-unit-cost", "part-period", "h-star")


class Remanufacturing(SingleItem[RemanufacturingInstance]):
    """lot sizing with all demand met by remanufacturing returns"""

    name = "remanufacturing"
    instance_type = RemanufacturingInstance
    lots_key = "remanufacture"
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, RemanufacturingDesign)
    methods = common_methods("dynamic programme, O(T²) at worst", _RULES)

    def net_item(self) -> NetItem:
        """Stock is a return remanufactured early: it needs a spare return, and costs the difference in holding."""
        given = self.instance
        demand, left = net_of_stock(given.demand, given.initial_serviceable)
        spare = without_dust(given.spare_returns(), demand)
        return NetItem(
            demand,
            given.setup_remanufacture,
            given.unit_remanufacture,
            given.holding_serviceable - given.holding_return,
            dust=dust_of(given.demand, given.returns, given.initial_serviceable, given.initial_returns),
            constant=float(given.holding_serviceable @ left + given.holding_return @ spare),
        ).limited(spare)

    def infeasibility(self) -> str | None:
        spare = self.instance.spare_returns()
        for period in np.flatnonzero(spare < -self.item.dust)[:1]:
            return (
                f"Too few returns: {period_name(self.instance, period)} is the first to run short, "
                f"by {-spare[period]:,.10g}. The problem elsr can manufacture what is missing."
            )
        return None

    def costs(self, solution: Solution) -> dict[str, float]:
        given = self.instance
        lots, serviceables, returns = lots_and_stocks(given, solution)
        costs = {
            "setups": float(given.setup_remanufacture @ (lots > 0)),
            "units": float(given.unit_remanufacture @ lots),
            "holding serviceables": float(given.holding_serviceable @ serviceables),
            "holding returns": float(given.holding_return @ returns),
        }
        scales = sum(costs.values()), given.demand.sum()
        ensure_small_demands_are_held(given.demand, lots, serviceables, given.holding_serviceable, *scales)
        ensure_small_returns_are_held(given.returns, lots, returns, given.holding_return, *scales)
        return costs

    def tables(self, solution: Solution) -> Sequence[Table]:
        lots, serviceables, returns = lots_and_stocks(self.instance, solution)
        plan = {
            "period": self.instance.names(len(lots)),
            "demand": self.instance.demand,
            "returns": self.instance.returns,
            "remanufacture": tidy(lots),
            "serviceable stock": tidy(serviceables),
            "return stock": tidy(returns),
        }
        return [Table("Plan", plan), cost_table(self.costs(solution))]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        lots, serviceables, returns = lots_and_stocks(self.instance, solution)
        flows = {"remanufacture": lots, "demand": self.instance.demand, "returns": self.instance.returns}
        plot_plan(figure, self.instance.labels, flows, {"serviceables": serviceables, "returns": returns})
