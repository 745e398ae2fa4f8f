"""What lot sizing with separate setups and with a joint setup have in common."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot import InputError
from metalot.clock import stopwatch
from metalot.plugin import Method, Options, Outcome, Problem, Run, Solution, Table, cost_table
from metalot_problems.elsr import programmes
from metalot_problems.elsr.feasibility import infeasibility
from metalot_problems.elsr.heuristics import RULES, rule_lots
from metalot_problems.elsr.intervals import Intervals, all_intervals
from metalot_problems.elsr.mip import facility_location, is_well_scaled
from metalot_problems.elsr.model import ReturnsInstance, cost_breakdown, plain_cost, stocks
from metalot_problems.elsr.network import Network
from metalot_problems.elsr.options import BEAM_WIDTH, SetupOptions
from metalot_problems.elsr.plans import sound_solution
from metalot_problems.elsr.plot import plot_plan
from metalot_problems.elsr.programmes import Found

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

    from metalot_problems.elsr.encoding import SetupEncoding

# Up to this many periods the MIP is quick without a capacity, whatever the costs and the quantities.
SHORT_HORIZON = 24
_QUICK_INTERVALS = 300_000
_MOST_INTERVALS = 4_000_000
# The programme over both stocks is quick up to these periods, or these states before any is pruned.
_QUICK_LATTICE_PERIODS = 110
_QUICK_STATES = 6e9
_MOST_FLOW_PERIODS = 2000


def _by_rule(name: str, problem: "ReturnsProblem", options: Options, run: Run) -> Outcome:
    network = problem.network
    if network.has_capacity or not network.may_keep_returns:
        field = "capacity" if network.has_capacity else "final_returns"
        raise InputError(f"{name}: cannot honour {field}; use search or exact")
    if network.may_dispose:
        run.note(f"The {name} rule never disposes of returns.")
    return Outcome(sound_solution(problem.instance, network, rule_lots(problem.instance, network, RULES[name])))


RULE_METHODS = {name: Method(partial(_by_rule, name), f"the {name} rule with returns", baseline=True) for name in RULES}


class ReturnsProblem(Problem[ReturnsInstance]):
    auto_seconds = 60

    @cached_property
    def network(self) -> Network:
        return Network.of(self.instance)

    def encoding(self, options: Any, run: Run) -> "SetupEncoding":
        with stopwatch.paused():
            from metalot_problems.elsr.encoding import SetupEncoding

        if not isinstance(options, SetupOptions):
            options = SetupOptions(beam_width=BEAM_WIDTH if self.network.has_capacity else 0)
        return SetupEncoding(self.instance, self.network, options, run)

    def plan_for(self, setups: np.ndarray) -> Solution:
        return self.encoding(SetupOptions(), Run()).decode(setups)

    def cost_of(self, setups: np.ndarray) -> float:
        return float(self.encoding(SetupOptions(), Run()).evaluate(setups[None])[0])

    def check(self, solution: Solution) -> float:
        return plain_cost(self.instance, solution)

    def infeasibility(self) -> str | None:
        return infeasibility(self.instance, self.network)

    def programme(self, run: Run) -> Found:
        """The result of whichever dynamic programme applies."""
        network, found = self.network, Found()
        relaxed = network.without_capacity()
        intervals = self._few_intervals
        if intervals is None and not network.has_capacity:
            intervals = all_intervals(network, _MOST_INTERVALS)
        if intervals is not None:
            found = programmes.over_intervals(relaxed, intervals, run.part(0.3 if network.has_capacity else 1))
            if not network.has_capacity:
                return found
            # The capacity may cost nothing.
            unlimited = found.bound + network.constant + network.noise
            if found.complete and found.setups is not None and self.cost_of(found.setups) <= unlimited:
                return found._replace(lots=None)
        if network.periods <= SHORT_HORIZON and not network.has_capacity:
            return found
        finer = programmes.over_both_stocks(network, self.encoding(SetupOptions(), run).repaired_cost, run)
        return finer._replace(bound=max(finer.bound, found.bound))

    def exact_is_quick(self) -> bool:
        if self.network.periods <= _QUICK_LATTICE_PERIODS:
            return True
        if self._few_intervals is not None and not self.network.has_capacity:
            return True
        return programmes.exact_states(self.network) <= _QUICK_STATES

    def bound(self, run: Run) -> float:
        network, found = self.network, Found()
        if self._few_intervals is not None:
            found = programmes.bound_over_intervals(network.without_capacity(), self._few_intervals, run)
        bounds = [found.bound]
        if network.has_capacity or not network.remaking_late_is_best:
            bounds.append(programmes.bound_over_both_stocks(network, run))
        with stopwatch.paused():
            from metalot_problems.elsr.capacity import full_lots_bound
            from metalot_problems.elsr.lagrangian import lagrangian_bound

        if network.has_capacity and network.periods <= _MOST_FLOW_PERIODS:
            bounds.append(full_lots_bound(network))
        if not found.complete:
            bounds.append(lagrangian_bound(network, self.encoding(SetupOptions(), run).fair_cost(), run))
        return network.sure_bound(max(bounds))

    def strong_bound(self, run: Run) -> float | None:
        network, bounds = self.network, [0.0]
        if network.has_capacity or not network.remaking_late_is_best:
            price = self.encoding(SetupOptions(), run).repaired_cost
            bounds.append(network.sure_bound(programmes.over_both_stocks(network, price, run.part(0.7), 2e7).bound))
        with suppress(InputError):  # its numbers are too unequal for the solver
            relaxed = facility_location(network)[0].solve(run, relax=True).bound
            bounds += [relaxed - network.noise] if relaxed and is_well_scaled(network, relaxed) else []
        return max(bounds)

    @cached_property
    def _few_intervals(self) -> Intervals | None:
        """Those of the instance without its capacity, if they apply and are few enough to solve in seconds."""
        return all_intervals(self.network.without_capacity(), _QUICK_INTERVALS)

    def tables(self, solution: Solution) -> Sequence[Table]:
        serviceables, returns = stocks(self.instance, solution)
        plan = {
            "period": self.instance.names(len(returns)),
            "demand": self.instance.demand,
            "returns": self.instance.returns,
            **({} if self.instance.capacity is None else {"capacity": self.instance.capacity}),
            **solution,
            "serviceable stock": serviceables.round(9),
            "return stock": returns.round(9),
        }
        costs = cost_breakdown(self.instance, solution)
        return [Table("Plan", plan), cost_table(costs)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_plan(figure, self.instance, solution)
