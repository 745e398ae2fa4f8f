from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import (
    Generator,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    require,
    search_method,
)
from metalot_problems.pricing import accounts
from metalot_problems.pricing.generator import PricingDesign, draw
from metalot_problems.pricing.model import ConstantInstance
from metalot_problems.pricing.one_price import PriceEncoding, ceiling, kunreuther_schrage, restart_climbs
from metalot_problems.pricing.plans import Planner
from metalot_problems.pricing.plot import plot_profit

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def _by(
    algorithm: Callable[[Planner, Run], Outcome], problem: "PricingConstant", options: Options, run: Run
) -> Outcome:
    instance = problem.instance
    outcome = algorithm(Planner(instance), run)
    assert outcome.solution is not None
    chokes = instance.choke_prices()
    if chokes.min() == outcome.solution["price"] and outcome.solution["production"].any():
        period = instance.names(instance.horizon)[int(chokes.argmin())]
        run.note(f"The price stops at {chokes.min():g}, because a higher one makes demand in period {period} negative.")
        if not chokes.min():
            run.note("For a period without any sales, give 0 for its price_sensitivity too.")
    return outcome


class PricingConstant(Problem[ConstantInstance]):
    """lot sizing with one price for all periods"""

    name = "pricing-constant"
    instance_type = ConstantInstance
    sense = "max"
    example = Path(__file__).with_name("example_constant.json")
    generator = Generator(draw, PricingDesign)
    methods = {
        "exact": Method(partial(_by, restart_climbs), "kunreuther-schrage, restarted by the Eisner-Severance method"),
        "search": search_method("memetic", "memetic algorithm on the price"),
        "kunreuther-schrage": Method(
            partial(_by, kunreuther_schrage), "best plan and best price in turn, from both ends", baseline=True
        ),
    }

    def encoding(self, options: Options, run: Run) -> PriceEncoding:
        return PriceEncoding(Planner(self.instance))

    def check(self, solution: Solution) -> float:
        require(np.ndim(solution["price"]) == 0, "the price must be one number")
        require(solution["price"] <= self.instance.price_range()[1] * (1 + 1e-12), "the price is too high")
        return sum(accounts.profit_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        planner = Planner(self.instance)
        left, right = map(planner.point, planner.promising_range())
        return max(ceiling(planner, left, right), planner.last_resort()[0])

    def tables(self, solution: Solution) -> Sequence[Table]:
        return accounts.tables(self.instance, solution)

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_profit(figure, self.instance, solution)
