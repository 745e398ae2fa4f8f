import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from metalot import InputError
from metalot.plugin import (
    Generator,
    Method,
    Numbers,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    run_method,
    search_method,
)
from metalot_problems._shared.stocked_item import Item
from metalot_problems.stochastic_jrp import formulas
from metalot_problems.stochastic_jrp.encoding import PolicyEncoding, PolicyOptions
from metalot_problems.stochastic_jrp.generator import GroupDesign, draw
from metalot_problems.stochastic_jrp.model import MOST_CYCLE_CUSTOMERS, MOST_QUANTITY, GroupInstance, Rule
from metalot_problems.stochastic_jrp.plot import plot_positions
from metalot_problems.stochastic_jrp.replications import estimate

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_BY_ITEM = ("reorder_point", "can_order", "order_up_to", "fill_rate", "order_rate", "average_stock")
_TRIGGERS = ("review_period", "group_quantity")
_FIGURES = {
    "joint_order_rate": "joint orders",
    "major_setup_cost": "major setups",
    "setup_cost": "item setups",
    "holding_cost": "holding",
    "backorder_cost": "backorders",
    "cost": "total cost",
    "confidence_interval": "95 % confidence interval",
    "expected_cost": "total cost by formula",
    "formula_cost": "the same if every review paid the major setup",
}


class PeriodicOptions(Options):
    review_periods: Numbers | None = None
    """The grid of review periods; by default 49 around an estimate of the time between orders."""


def _exact(problem: "StochasticJrp", options: PeriodicOptions, run: Run) -> Outcome:
    group, given = problem.instance, options.review_periods
    periods = formulas.default_periods(group) if given is None else given.tolist()
    shortest = 1e-6 * group.cycle
    longest = 5 * min(MOST_CYCLE_CUSTOMERS / group.arrival_rate.sum(), MOST_QUANTITY / group.demand_rates.max())
    if given is not None and not shortest <= min(periods) <= max(periods) <= longest:
        raise InputError(f"review_periods: must lie between {shortest:.3g} and {longest:.3g} for these items")
    policy, stopped_by = formulas.best_periodic(group, problem.items, periods, run)
    if not stopped_by and len(periods) > 2 and policy["review_period"] in (min(periods), max(periods)):
        run.note("The best review period is at an end of the grid; review_periods sets another grid.")
    alone = formulas.independent(group, problem.items, run)["expected_cost"]
    if alone < policy["expected_cost"] * (1 - 1e-9):
        run.note(
            f"The best periodic policy found costs {policy['expected_cost']:.7g} by formula, "
            f"but independent gives {alone:.7g} under continuous review. The default method tries both, and a search."
        )
    within = "periodic (s, S) policies on the grid, by formula (7.60)"
    solution = problem.simulated(policy, run.seed)
    return Outcome(solution, proved=not stopped_by, optimal_within=within, stopped_by=stopped_by or "completed")


def _independent(problem: "StochasticJrp", options: Options, run: Run) -> Outcome:
    policy = formulas.independent(problem.instance, problem.items, run)
    stopped_by = run.expired() or "completed"
    return Outcome(problem.simulated(policy, run.seed), stopped_by=stopped_by)


def _auto(problem: "StochasticJrp", options: Options, run: Run) -> Outcome:
    """The cheapest in the simulation of `search` and the two policies that formulas give."""
    group, items = problem.instance, problem.items
    bound = problem.bound(run.part(0.1))
    rivals = {
        "independent": formulas.independent(group, items, run.part(0.1)),
        "exact": formulas.best_periodic(group, items, formulas.default_periods(group), run.part(0.2)).solution,
    }
    outcome, chosen = run_method(problem, "search", run.part()), "search"
    for name, policy in rivals.items():
        # Simulation takes long, so a policy that its formula shows to be clearly dearer is not simulated.
        low, high = outcome.solution["confidence_interval"] if outcome.solution else (0, math.inf)
        if policy["expected_cost"] < high + (high - low):
            rival = problem.simulated(policy, run.seed)
            if not outcome.solution or rival["cost"] < outcome.solution["cost"]:
                outcome, chosen = replace(outcome, solution=rival, objective=rival["cost"], x=None), name
    if chosen != "search":
        run.note(f"{chosen} found a better policy than search, and this is it.")
    return replace(outcome, bound=bound, details={**outcome.details, "chosen": chosen})


def _search(summary: str, policy: str) -> Method:
    return search_method("memetic", f"{summary}, on simulated customers", policy=policy, population=4, local_steps=25)


class StochasticJrp(Problem[GroupInstance]):
    """joint replenishment of items with uncertain demand"""

    name = "stochastic-jrp"
    instance_type = GroupInstance
    encoding_options = PolicyOptions
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, GroupDesign)
    noisy = True
    methods = {
        "auto": Method(_auto, "the cheapest of search, exact and independent, with a bound"),
        "exact": Method(_exact, "Viswanathan's periodic (s, S) policy, the best on a grid of periods", PeriodicOptions),
        "search": _search("search can-order policies with a group quantity", "combined"),
        "can-order": _search("search can-order policies", "can-order"),
        "s-q": _search("search (S, Q) policies", "s-q"),
        "independent": Method(_independent, "each item orders by itself, with its best (s, S) policy", baseline=True),
    }

    def __init__(self, instance: GroupInstance) -> None:
        super().__init__(instance)
        self._latest: dict[tuple[Rule, int], Solution] = {}

    @cached_property
    def items(self) -> list[Item]:
        return self.instance.items()

    def simulated(self, policy: Solution, seed: int) -> Solution:
        """The policy with its figures from fresh replications. The last few are kept, as the check asks again."""
        key = Rule.of(policy, len(self.instance.arrival_rate)), seed
        figures = self._latest.get(key) or estimate(self.instance, *key)
        self._latest = dict([*self._latest.items()][-2:]) | {key: figures}
        return {**policy, **figures, "simulation_seed": seed}

    def encoding(self, options: PolicyOptions, run: Run) -> PolicyEncoding:
        return PolicyEncoding(self.instance, self.items, options, run.seed, self.simulated)

    def check(self, solution: Solution) -> float:
        return self.simulated(solution, solution.get("simulation_seed", 0))["cost"]

    def bound(self, run: Run) -> float:
        return formulas.lower_bound(self.instance, self.items, run)

    def exact_is_quick(self) -> bool:
        """It is quick, but its class of policies often costs more than what `search` finds."""
        return False

    def tables(self, solution: Solution) -> Sequence[Table]:
        count = len(self.instance.arrival_rate)
        items = {"item": self.instance.names(count)}
        items |= {name: [solution[name]] * count for name in _TRIGGERS if name in solution}
        items |= {name: solution[name] for name in _BY_ITEM if name in solution}
        shown = [name for name in _FIGURES if name in solution]
        figures = {"figure": [_FIGURES[name] for name in shown], "value": [solution[name] for name in shown]}
        return [Table(f"Policy: {solution['policy']}", items), Table("Simulated averages for a time unit", figures)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_positions(figure, self.instance, solution)
