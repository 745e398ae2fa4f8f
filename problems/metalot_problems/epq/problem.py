import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot import InputError
from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, cost_table, search_method
from metalot_problems.epq.encoding import PolicyEncoding
from metalot_problems.epq.exact import ExactOptions, line_optima, solve_exactly
from metalot_problems.epq.generator import EpqDesign, draw
from metalot_problems.epq.model import EpqInstance, cost_breakdown
from metalot_problems.epq.pieces import BOUND, Costs
from metalot_problems.epq.plot import plot_policy

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def _exact(problem: "Epq", options: ExactOptions, run: Run) -> Outcome:
    return solve_exactly(problem.instance, problem.costs, problem.lines, options.precision or 0.0)


def _classical(problem: "Epq", options: Options, run: Run) -> Outcome:
    instance = problem.instance
    holding = instance.holding_pieces()[1][0] + instance.carrying_charge * problem.lines[0][0]
    if holding < 1e-15:
        raise InputError("classical: needs a cost of holding the first units")
    stocked = 1 / (1 + holding / (instance.backorder or math.inf))
    cycle = math.sqrt(2 * instance.setup / (holding * stocked * instance.swing))
    return Outcome(instance.policy(stocked * (instance.swing * cycle), cycle))


class Epq(Problem[EpqInstance]):
    """the economic production quantity with backorders, quantity discounts and nonlinear holding costs"""

    name = "epq"
    instance_type = EpqInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, EpqDesign)
    methods = {
        "exact": Method(_exact, "a bisection on each piece of the production cost", ExactOptions),
        "search": search_method(
            "de", "differential evolution on the level and the cycle, with restarts", population=30, restart=True
        ),
        "classical": Method(_classical, "the textbook formula with the first price and holding cost", baseline=True),
    }

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(self.instance)

    @cached_property
    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        return self.instance.cost_lines()

    def encoding(self, options: Options, run: Run) -> PolicyEncoding:
        return PolicyEncoding(self.instance, self.costs, self.lines)

    def check(self, solution: Solution) -> float:
        return sum(cost_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        return float(line_optima(self.costs, self.lines)[:, BOUND].min())

    def tables(self, solution: Solution) -> Sequence[Table]:
        policy = self.instance.policy(solution["order_up_to"], solution["cycle"])
        costs = cost_breakdown(self.instance, solution)
        policy["cost"] = sum(costs.values())
        return [
            Table("Policy", {name.replace("_", " "): [value] for name, value in policy.items()}),
            cost_table(costs, "Costs for a unit of time"),
        ]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_policy(figure, PolicyEncoding(self.instance, self.costs, self.lines), solution)
