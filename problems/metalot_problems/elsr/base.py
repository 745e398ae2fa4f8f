"""What lot sizing with separate setups and with a joint setup have in common."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot import InputError
from metalot.plugin import Method, Options, Outcome, Problem, Run, Solution, Table, cost_table
from metalot_problems.elsr.encoding import SetupEncoding, SetupOptions
from metalot_problems.elsr.heuristics import RULES, rule_lots
from metalot_problems.elsr.lagrangian import lagrangian_bound
from metalot_problems.elsr.mip import facility_location
from metalot_problems.elsr.model import ReturnsInstance, cost_breakdown, stocks
from metalot_problems.elsr.network import Network
from metalot_problems.elsr.plot import plot_plan

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def _by_rule(name: str, problem: "ReturnsProblem", options: Options, run: Run) -> Outcome:
    network = problem.network
    if not network.may_keep_returns:
        raise InputError(f"{name}: cannot honour final_returns; use search or exact")
    if network.may_dispose:
        run.note(f"The {name} rule never disposes of returns.")
    return Outcome(network.solution(rule_lots(problem.instance, network, RULES[name])))


RULE_METHODS = {name: Method(partial(_by_rule, name), f"the {name} rule with returns", baseline=True) for name in RULES}


class ReturnsProblem(Problem[ReturnsInstance]):
    @cached_property
    def network(self) -> Network:
        return Network.of(self.instance)

    def encoding(self, options: Any, run: Run) -> SetupEncoding:
        chosen = options if isinstance(options, SetupOptions) else SetupOptions()
        return SetupEncoding(self.instance, self.network, chosen, run)

    def plan_for(self, setups: np.ndarray) -> Solution:
        return self.encoding(SetupOptions(), Run()).decode(setups)

    def cost_of(self, setups: np.ndarray) -> float:
        return float(self.encoding(SetupOptions(), Run()).evaluate(setups[None])[0])

    def quick_setups(self) -> np.ndarray:
        """A fair plan, which must be feasible, for the bound to aim at."""
        return self.network.genome(rule_lots(self.instance, self.network, RULES["silver-meal"])[:2] > 0)

    def check(self, solution: Solution) -> float:
        return sum(cost_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        return lagrangian_bound(self.network, self.cost_of(self.quick_setups()), run)

    def strong_bound(self, run: Run) -> float | None:
        return facility_location(self.network)[0].solve(run, relax=True).bound

    def tables(self, solution: Solution) -> Sequence[Table]:
        serviceables, returns = stocks(self.instance, solution)
        plan = {
            "period": self.instance.names(len(returns)),
            "demand": self.instance.demand,
            "returns": self.instance.returns,
            **solution,
            "serviceable stock": serviceables.round(9),
            "return stock": returns.round(9),
        }
        costs = cost_breakdown(self.instance, solution)
        return [Table("Plan", plan), cost_table(costs)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_plan(figure, self.instance, solution)
