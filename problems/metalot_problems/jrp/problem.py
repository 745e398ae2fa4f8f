from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Positive, Problem, Run, Solution, Table, search_method
from metalot_problems.jrp.encoding import MultiplierEncoding
from metalot_problems.jrp.generator import JrpDesign, draw
from metalot_problems.jrp.heuristics import iterative, iterative_bound, round_to_base, round_to_best_base
from metalot_problems.jrp.model import Family, JrpInstance, item_costs
from metalot_problems.jrp.plot import plot_policy
from metalot_problems.jrp.sweep import sweep

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_ITEMS = 20_000


class RoundyOptions(Options):
    base_period: Positive | None = None
    """Every cycle is this times a power of two, such as 1/4 or 8; by default the best one is chosen."""


def _exact(problem: "Jrp", options: Options, run: Run) -> Outcome:
    family = problem.family
    multipliers, stopped_by = sweep(family, run)
    if not family.major:
        run.note("Without a major setup nothing ties the items together, so each gets its own best cycle.")
    outcome = Outcome(family.solution(multipliers), float(family.cost(multipliers)))
    outcome.proved, outcome.stopped_by = not stopped_by, stopped_by or "completed"
    outcome.optimal_within = "policies whose cycles are multiples of one basic period"
    return outcome


def _iterative(problem: "Jrp", options: Options, run: Run) -> Outcome:
    family = problem.family
    bound = iterative_bound(family)
    return Outcome(family.solution(iterative(family)), bound=bound, details={"iterative_bound": bound})


def _roundy(problem: "Jrp", options: RoundyOptions, run: Run) -> Outcome:
    family, base = problem.family, options.base_period
    solution = round_to_base(family, base) if base else family.solution(round_to_best_base(family))
    return Outcome(solution, bound=family.relaxed_cost, details={"relaxed_cycles": family.relaxed_cycles})


class Jrp(Problem[JrpInstance]):
    """joint replenishment: items that share the cost of an order"""

    name = "jrp"
    instance_type = JrpInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, JrpDesign)
    methods = {
        "exact": Method(_exact, "a sweep over the breakpoints of the basic period"),
        "search": search_method("memetic", "memetic algorithm on the multipliers", restart_after=5, crossover_rate=0.0),
        "iterative": Method(_iterative, "the best period and the best multipliers in turn", baseline=True),
        "roundy": Method(_roundy, "Roundy's 98 % policy in powers of two", RoundyOptions, baseline=True),
    }

    @cached_property
    def family(self) -> Family:
        return Family.of(self.instance)

    def encoding(self, options: Options, run: Run) -> MultiplierEncoding:
        return MultiplierEncoding(self.family)

    def check(self, solution: Solution) -> float:
        return float(item_costs(self.instance, solution).sum() + self.instance.major_setup / solution["basic_period"])

    def bound(self, run: Run) -> float:
        return self.family.relaxed_cost

    def exact_is_quick(self) -> bool:
        return len(self.instance.demand) <= _QUICK_ITEMS

    def tables(self, solution: Solution) -> Sequence[Table]:
        period, multipliers = solution["basic_period"], np.array(solution["multipliers"])
        costs = item_costs(self.instance, solution)
        policy = {
            "item": self.instance.names(len(costs)),
            "multiplier": multipliers,
            "cycle": multipliers * period,
            "quantity": multipliers * period * self.instance.demand,
            "cost": costs,
        }
        summary = {
            "figure": ["basic period", "cost of joint orders", "cost of the items"],
            "value": [period, self.instance.major_setup / period, costs.sum()],
        }
        return [Table("Policy", policy), Table("Summary", summary)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_policy(figure, self.instance, solution)
