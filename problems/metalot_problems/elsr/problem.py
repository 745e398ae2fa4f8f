from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, Tokens, search_method
from metalot_problems.elsr import exact
from metalot_problems.elsr.beam import beam_setups
from metalot_problems.elsr.encoding import BEAM_WIDTH, SetupEncoding, SetupOptions
from metalot_problems.elsr.generator import ElsrDesign, draw
from metalot_problems.elsr.heuristics import RULES, rule_lots
from metalot_problems.elsr.lagrangian import lagrangian_bound
from metalot_problems.elsr.mip import facility_location
from metalot_problems.elsr.model import ElsrInstance, Network, cost_breakdown, stocks
from metalot_problems.elsr.plot import plot_plan
from metalot_problems.elsr.thesis_ga import ThesisGa

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_SIFALERAS_COSTS = ("setup_remanufacture", "setup_manufacture", "holding_return", "holding_serviceable")


def _by_rule(name: str, problem: "Elsr", options: Options, run: Run) -> Outcome:
    return Outcome(problem.network.solution(rule_lots(problem.instance, problem.network, RULES[name])))


class Elsr(Problem[ElsrInstance]):
    """lot sizing with remanufacturing and separate setups"""

    name = "elsr"
    instance_type = ElsrInstance
    encoding_options = SetupOptions
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, ElsrDesign)
    methods = {
        "exact": Method(exact.solve_exactly, "dynamic programme where it applies, and otherwise mip"),
        "search": search_method("memetic", "memetic algorithm on the setups", beam_width=BEAM_WIDTH),
        "mip": Method(exact.solve_by_mip, "facility-location model on HiGHS"),
        "thesis-ga": search_method(ThesisGa, decoder="dp", repair=False),
        **{name: Method(partial(_by_rule, name), f"the {name} rule with returns", baseline=True) for name in RULES},
    }

    @cached_property
    def network(self) -> Network:
        return Network.of(self.instance)

    def encoding(self, options: SetupOptions, run: Run) -> SetupEncoding:
        return SetupEncoding(self.instance, self.network, options, run)

    def plan_for(self, setups: np.ndarray) -> Solution:
        return self.encoding(SetupOptions(), Run()).decode(setups)

    def cost_of(self, setups: np.ndarray) -> float:
        return float(self.encoding(SetupOptions(), Run()).evaluate(setups[None])[0])

    def check(self, solution: Solution) -> float:
        return sum(cost_breakdown(self.instance, solution).values())

    def bound(self, run: Run) -> float:
        return lagrangian_bound(self.network, self.cost_of(beam_setups(self.network.data, 2)), run)

    def strong_bound(self, run: Run) -> float | None:
        return facility_location(self.network)[0].solve(run, relax=True).bound

    def exact_is_quick(self) -> bool:
        return exact.is_quick(self)

    def tables(self, solution: Solution) -> Sequence[Table]:
        serviceables, returns = stocks(self.instance, solution)
        plan = {
            "period": self.instance.names(len(returns)),
            "demand": self.instance.demand,
            "returns": self.instance.returns,
            "manufacture": solution["manufacture"],
            "remanufacture": solution["remanufacture"],
            "serviceable stock": serviceables.round(9),
            "return stock": returns.round(9),
        }
        costs = cost_breakdown(self.instance, solution)
        breakdown = {"part": [*costs, "total"], "cost": [*costs.values(), sum(costs.values())]}
        return [Table("Plan", plan), Table("Costs", breakdown)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_plan(figure, self.instance, solution)

    @classmethod
    def parse_text(cls, text: str) -> Mapping[str, Any] | None:
        """The format of Sifaleras, Konstantaras and Mladenović (2015)."""
        tokens = Tokens.after_count(text)
        if tokens is None:
            return None
        periods = tokens.count("the number of periods")
        fields: dict[str, Any] = {name: tokens.one(name) for name in _SIFALERAS_COSTS}
        fields |= {name: tokens.take(periods, name) for name in ("demand", "returns")}
        tokens.finish()
        return fields
