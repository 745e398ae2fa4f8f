"""What `els` and `remanufacturing` share. Each is a net item in its own words (section 6.3.4)."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, TypeVar

import numpy as np

from metalot import CheckError
from metalot.plugin import (
    Instance,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    require,
    search_method,
)
from metalot_problems._shared import capacity
from metalot_problems._shared.lot_rules import RULES
from metalot_problems.els import exact
from metalot_problems.els.encoding import SetupEncoding
from metalot_problems.els.heuristics import RuleOptions, by_rule
from metalot_problems.els.net import NetItem

Data = TypeVar("Data", bound=Instance)
# A plan may miss a limit by this share of all its quantities.
SLACK = 1e-11


class SingleItem(Problem[Data]):
    # The solution's entry for the lots.
    lots_key: ClassVar[str]

    @abstractmethod
    def net_item(self) -> NetItem:
        """The instance as the algorithms see it."""

    @abstractmethod
    def costs(self, solution: Solution) -> dict[str, float]:
        """The parts of the objective, in plain code. Raises CheckError if the plan is infeasible."""

    @cached_property
    def item(self) -> NetItem:
        return self.net_item()

    def check(self, solution: Solution) -> float:
        return sum(self.costs(solution).values())

    def encoding(self, options: Options, run: Run) -> SetupEncoding:
        return SetupEncoding(self.item, self.solution, run)

    def bound(self, run: Run) -> float:
        return exact.lower_bound(self.item, run)

    def exact_is_quick(self) -> bool:
        return exact.is_quick(self.item)

    def solution(self, production: np.ndarray) -> Solution:
        return {self.lots_key: production}

    def outcome(self, production: np.ndarray) -> Outcome:
        return Outcome(self.solution(production), self.item.cost(production))

    def heuristic_outcome(self, production: np.ndarray, run: Run) -> Outcome:
        outcome = self.outcome(production)
        if reason := run.expired():
            outcome.stopped_by = reason
            run.note("Any periods that the method did not reach are planned lot for lot.")
        return outcome


def lots_of(solution: Solution, key: str, periods: int) -> np.ndarray:
    lots = np.asarray(solution.get(key, ()), float)
    if lots.shape != (periods,):
        raise CheckError(f"{key} needs one entry for each period")
    # Both positions are those of a NaN if there is one, and finding them is much quicker than min and max.
    require(lots[lots.argmin()] >= 0 and lots[lots.argmax()] < np.inf, "a lot is negative or not finite")
    return lots


def require_not_below(stock: np.ndarray, slack: float, fault: str) -> None:
    if not stock[stock.argmin()] >= -slack:
        raise CheckError(f"{fault} in period {np.argmax(stock < -slack) + 1}")


def tidy(amounts: np.ndarray) -> np.ndarray:
    """For tables: without the last digits that sums of decimal fractions leave behind."""
    largest = amounts.max()
    return amounts.round(12 - int(np.log10(largest))) if 1e-200 < largest < 1e12 else amounts


def period_name(instance: Instance, period: int) -> str:
    return capacity.period_name(instance.labels, period)


def _solve_exactly(problem: SingleItem[Any], options: Options, run: Run) -> Outcome:
    if problem.item.capacity is None:
        production = exact.best_plan(problem.item, run)
        if production is not None:
            outcome = problem.outcome(production)
            outcome.proved = True
            return outcome
    elif found := exact.best_under_capacity(problem.item, run):
        stopped_by = "completed" if found.proved else run.expired() or "work_limit"
        if stopped_by == "work_limit" and run.time_limit is None:
            run.note("The proof would take long. With a time limit it goes on, as far as memory allows.")
        return replace(problem.outcome(found.production), bound=found.bound, proved=found.proved, stopped_by=stopped_by)
    encoding = problem.encoding(options, run)
    # The decoder cuts the lots of the unlimited optimum to fit.
    setups = (exact.unlimited_plan(problem.item) > 0).view(np.uint8)
    improved = encoding.improve(setups, run.rng, 10**9)
    stopped_by = run.expired() or "time_limit"
    return Outcome(encoding.decode(improved.genome), bound=problem.bound(run), stopped_by=stopped_by)


def common_methods(exact_summary: str, rule_names: Iterable[str]) -> dict[str, Method]:
    methods = {
        "exact": Method(_solve_exactly, exact_summary),
        "search": search_method("memetic", "memetic algorithm on the setups", population=10),
    }
    for name in rule_names:
        summary = (RULES[name].__doc__ or name).partition(". ")[0].rstrip(".")
        methods[name] = Method(partial(by_rule, name), summary[0].lower() + summary[1:], RuleOptions, baseline=True)
    return methods
