from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot import InputError
from metalot.plugin import Encoding, Generator, Method, Options, Outcome, Problem, Run, Solution, Table, search_method
from metalot_problems.pricing import accounts
from metalot_problems.pricing.generator import PricingDesign, draw
from metalot_problems.pricing.market import Market, best_offers
from metalot_problems.pricing.model import MOST_LISTED_PERIODS, DynamicInstance
from metalot_problems.pricing.plot import plot_prices
from metalot_problems.pricing.recursion import best_setups, profit_bound
from metalot_problems.pricing.setups import SetupEncoding, balanced_setups
from metalot_problems.pricing.stationary import LotCountEncoding, Lots

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def _exactly(problem: "PricingDynamic", options: Options, run: Run) -> Outcome:
    return (_by_partition if problem.instance.is_time_invariant else _by_recursion)(problem, options, run)


def _by_recursion(problem: "PricingDynamic", options: Options, run: Run) -> Outcome:
    if problem.instance.horizon > MOST_LISTED_PERIODS:
        raise InputError(f"thomas: takes at most {MOST_LISTED_PERIODS:,} periods; use exact")
    market, details = problem.market, {"route": "thomas"}
    setups, profit = best_setups(market, run)
    if len(setups) == market.periods:
        return Outcome(market.plan(setups), profit, proved=True, details=details)
    # The periods that were not reached repeat the setups of those that were.
    plan = market.plan(np.resize(setups, market.periods))
    return Outcome(plan, stopped_by=run.expired() or "time_limit", details=details)


def _by_partition(problem: "PricingDynamic", options: Options, run: Run) -> Outcome:
    if not problem.instance.is_time_invariant:
        raise InputError("orlin: needs data that are the same in every period; use exact")
    lots = Lots(problem.instance)
    pattern, proved = lots.best_pattern(run)
    details = {"route": "orlin", "lots": [{"periods": length, "count": count} for length, count in pattern.items()]}
    stopped_by = "completed" if proved else run.expired() or "time_limit"
    return Outcome(lots.solution(pattern), lots.profit(pattern), proved=proved, stopped_by=stopped_by, details=details)


def _by_balancing(problem: "PricingDynamic", options: Options, run: Run) -> Outcome:
    if problem.instance.horizon > MOST_LISTED_PERIODS:
        raise InputError(f"part-period: takes at most {MOST_LISTED_PERIODS:,} periods; use exact")
    return Outcome(problem.market.plan(balanced_setups(*problem.market, 1.0)))


class PricingDynamic(Problem[DynamicInstance]):
    """lot sizing with a price for each period"""

    name = "pricing-dynamic"
    instance_type = DynamicInstance
    sense = "max"
    example = Path(__file__).with_name("example_dynamic.json")
    generator = Generator(draw, PricingDesign)
    methods = {
        "exact": Method(_exactly, "orlin where the data do not vary, and otherwise thomas"),
        "search": search_method("memetic", "memetic algorithm on the setups", population=8),
        "thomas": Method(_by_recursion, "the recursion over lots"),
        "orlin": Method(_by_partition, "the best partition of the horizon, for data that do not vary"),
        "part-period": Method(_by_balancing, "a new lot once the margin forgone outweighs a setup", baseline=True),
    }

    @cached_property
    def market(self) -> Market:
        return Market.of(self.instance)

    def encoding(self, options: Options, run: Run) -> Encoding:
        if self.instance.horizon > MOST_LISTED_PERIODS:
            return LotCountEncoding(Lots(self.instance))
        return SetupEncoding(self.market)

    def check(self, solution: Solution) -> float:
        return sum(accounts.profit_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        """The optimum where that is quick. Periods left when time runs out pay only their least unit cost."""
        if self.instance.is_time_invariant:
            lots = Lots(self.instance)
            pattern, proved = lots.best_pattern(run)
            return lots.profit(pattern) if proved else lots.periods * max(lots.profits(1)[0] + lots.setup, lots.idle)
        profit, done = profit_bound(self.market, run)
        if done == self.market.periods:
            return profit
        costs = self.instance.unit_costs(slice(self.market.periods))[0][done:]
        return profit + float(best_offers(self.market.effect, self.market.data[:, done:].copy(), costs)[2].sum())

    def tables(self, solution: Solution) -> Sequence[Table]:
        return accounts.tables(self.instance, solution)

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_prices(figure, self.instance, solution)
