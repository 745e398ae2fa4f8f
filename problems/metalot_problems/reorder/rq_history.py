import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from metalot.plugin import Generator, Solution, Table
from metalot_problems.reorder.forecast import Forecast, HistoryInstance, forecast
from metalot_problems.reorder.generator import HistoryDesign, draw_history
from metalot_problems.reorder.normal import NormalProblem
from metalot_problems.reorder.normal_model import NormalItem
from metalot_problems.reorder.plot import plot_history, plot_quantities
from metalot_problems.reorder.report import policy_tables

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_DEVIATIONS_PER_MAD = math.sqrt(math.pi / 2)


class RqHistory(NormalProblem):
    """reorder point and order quantity from a demand history"""

    name = "rq-history"
    instance_type = HistoryInstance
    example = Path(__file__).with_name("example-history.json")
    generator = Generator(draw_history, HistoryDesign)

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.instance)

    def normal_item(self) -> NormalItem:
        history, ahead = self.instance, self.forecast
        deviation = _DEVIATIONS_PER_MAD * ahead.mad * history.lead_time**history.error_exponent
        mean = ahead.demand_within(history.lead_time)
        item = NormalItem(history, ahead.rate_now, mean, deviation if mean else 0.0)
        if not ahead.trend:
            return item
        # The batch is sized for the time when half of it is used, which a first policy estimates.
        quantity = history.quantity or item.eoq
        return replace(item, rate=ahead.rate_after(mean + item.best_safety(quantity) + quantity / 2))

    @cached_property
    def fixed_quantity(self) -> float | None:
        if self.instance.quantity is None and self.instance.quantity_rule == "eoq":
            return self.packed(self.item.eoq)
        return self.instance.quantity

    def solution(self, quantity: float) -> Solution:
        level, trend, mad, _ = self.forecast
        smoothed = {"forecast": max(0.0, level + trend), "level": level, "trend": trend, "mad": mad}
        return super().solution(quantity) | smoothed

    def tables(self, solution: Solution) -> Sequence[Table]:
        return policy_tables(solution, ("forecast", "mad", "reorder_point", "quantity"))

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        history, costs = figure.subplots(2, 1)
        plot_history(history, self.instance, self.forecast)
        plot_quantities(costs, item=self.item, solution=solution)
