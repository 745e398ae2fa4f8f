from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, cost_table
from metalot_problems.clsp import exact
from metalot_problems.clsp.encoding import SetupEncoding
from metalot_problems.clsp.feasibility import plain_shortfall
from metalot_problems.clsp.generator import ClspDesign, draw
from metalot_problems.clsp.lagrangian import priced_plans, subgradient_ascent
from metalot_problems.clsp.lots import cheapest_lots
from metalot_problems.clsp.manne import Master
from metalot_problems.clsp.model import ClspInstance, Shop, cost_breakdown, machine_times, stocks
from metalot_problems.clsp.plot import plot_plan
from metalot_problems.clsp.search import SEARCH
from metalot_problems.clsp.trigeiro import parse_trigeiro

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_CELLS = 60


def _rounded(shop: Shop, setups: np.ndarray, bound: float, run: Run, **details: Any) -> Outcome:
    """A bound, with the plan for a relaxation's setups if they happen to fit."""
    lots = cheapest_lots(shop, setups)
    outcome = Outcome(None, bound=shop.in_money(bound), stopped_by=run.expired() or "completed")
    outcome.details = {"relaxation": outcome.bound, **details}
    if shop.overtime(lots).any():
        run.note(f"The bound is {outcome.bound:.7g}, but no lots fit the setups of this relaxation; try search.")
    else:
        outcome.solution = shop.solution(lots)
    return outcome


def _exact(problem: "Clsp", options: Options, run: Run) -> Outcome:
    return exact.solve_exactly(problem, problem.shop, run)


def _mip(problem: "Clsp", options: Options, run: Run) -> Outcome:
    return exact.solve_by_mip(problem, problem.shop, run)


def _lagrangian(problem: "Clsp", options: Options, run: Run) -> Outcome:
    shop = problem.shop
    bound, prices = subgradient_ascent(shop, run)
    in_money = prices * shop.money_unit / shop.time_unit
    return _rounded(shop, priced_plans(shop, prices)[1] > 0, bound, run, prices=in_money)


def _manne(problem: "Clsp", options: Options, run: Run) -> Outcome:
    master = Master(problem.shop, run)
    master.optimise()
    mix = master.mix()
    return _rounded(problem.shop, mix > 0, master.dual.bound, run, mix=problem.shop.solution(mix)["production"])


class Clsp(Problem[ClspInstance]):
    """capacitated lot sizing: many items on one machine, with setup times"""

    name = "clsp"
    instance_type = ClspInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, ClspDesign)
    methods = {
        "exact": Method(_exact, "mip, started from a short search"),
        "search": SEARCH,
        "mip": Method(_mip, "shortest-path model on HiGHS"),
        "lagrangian": Method(_lagrangian, "the Lagrangian bound, and a plan if its setups fit", baseline=True),
        "manne": Method(_manne, "Manne's LP by column generation, and a plan if its setups fit", baseline=True),
    }

    @cached_property
    def shop(self) -> Shop:
        return Shop.of(self.instance)

    def encoding(self, options: Options, run: Run) -> SetupEncoding:
        return SetupEncoding(self.shop, run)

    def check(self, solution: Solution) -> float:
        return sum(cost_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        return self.shop.in_money(subgradient_ascent(self.shop, run).bound)

    def strong_bound(self, run: Run) -> float:
        master = Master(self.shop, run)
        master.optimise()
        return self.shop.in_money(master.dual.bound)

    def infeasibility(self) -> str | None:
        return plain_shortfall(self.instance)

    def exact_is_quick(self) -> bool:
        return self.instance.demand.size <= _QUICK_CELLS

    def tables(self, solution: Solution) -> Sequence[Table]:
        instance, production = self.instance, np.array(solution["production"], float)
        count, periods = production.shape
        names = [*(instance.period_labels or range(1, periods + 1))]
        plan = {
            "item": np.repeat(instance.names(count), periods).tolist(),
            "period": names * count,
            "demand": instance.demand.ravel(),
            **({} if instance.receipts is None else {"receipts": instance.receipts.ravel()}),
            "production": production.ravel(),
            "stock": stocks(instance, production).round(9).ravel(),
        }
        setting_up, producing = machine_times(instance, production)
        machine = {
            "period": names,
            "setup time": setting_up,
            "production time": producing,
            "capacity": instance.capacities,
            "idle": np.maximum(instance.capacities - setting_up - producing, 0).round(9),
        }
        costs = cost_breakdown(instance, solution)
        return [Table("Plan", plan), Table("Machine", machine), cost_table(costs)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_plan(figure, self.instance, np.array(solution["production"], float))

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        return parse_trigeiro(text)
