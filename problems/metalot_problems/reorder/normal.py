"""What `rq-normal` and `rq-history` share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot import InputError, Real
from metalot.plugin import Encoding, Method, Options, Outcome, Problem, Run, Solution, Table, require, search_method
from metalot_problems.reorder.normal_model import NormalItem
from metalot_problems.reorder.plot import plot_quantities
from metalot_problems.reorder.report import policy_tables, total_cost

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_POLICIES = "(R, Q) policies"
_MOST_ITERATIONS = 10_000


def _exact(problem: "NormalProblem", options: Options, run: Run) -> Outcome:
    least, most = problem.quantity_range
    if least == most:
        return _proved(problem, least)
    from scipy.optimize import minimize_scalar

    # With the best reorder point for each quantity, the cost has a single minimum (Rosling, as Axsäter reports).
    found = minimize_scalar(
        lambda stretch: problem.item.least_cost(least * math.exp(stretch)),
        bounds=(0, math.log(most / least)),
        options={"xatol": 1e-9},
    )
    return _proved(problem, problem.best_allowed(least * math.exp(found.x)))


def _iterate(problem: "NormalProblem", options: Options, run: Run) -> Outcome:
    item, terms = problem.item, problem.item.terms
    if not terms.backorder or problem.fixed_quantity is not None:
        raise InputError("iteration: needs a backorder cost and a quantity that is free to choose; use exact")
    quantity, steps = item.eoq, []
    while True:
        safety = item.best_safety(quantity)
        steps.append({"quantity": quantity, "reorder_point": item.mean + safety, "cost": item.cost(safety, quantity)})
        excess = max(0.0, item.backorders(safety, quantity) - item.loss(safety + quantity, 1))
        following = math.sqrt(item.eoq**2 + 2 * (1 + terms.backorder / terms.holding) * quantity * excess)
        if following <= quantity * (1 + 1e-10):
            outcome = _proved(problem, problem.best_allowed(quantity))
            break
        if (reason := run.expired()) or len(steps) == _MOST_ITERATIONS:
            outcome = Outcome(problem.solution(problem.best_allowed(quantity)), stopped_by=reason or "iterations")
            break
        quantity = following
    outcome.details["iterations"] = steps
    return outcome


def _proved(problem: "NormalProblem", quantity: float) -> Outcome:
    solution = problem.solution(quantity)
    cost = total_cost(solution)
    within = _POLICIES if problem.fixed_quantity is None else f"{_POLICIES} with Q = {quantity:g}"
    return Outcome(solution, cost, cost, proved=True, optimal_within=within)


def _by_eoq(problem: "NormalProblem", options: Options, run: Run) -> Outcome:
    return Outcome(problem.solution(problem.allowed(problem.item.eoq)))


class NormalProblem(Problem[Any]):
    """The instance is a `NormalTerms` with a `pack_size`."""

    methods = {
        "exact": Method(_exact, "minimise over the quantity, with the best reorder point for each"),
        "search": search_method("de", "differential evolution on the quantity", population=12),
        "iteration": Method(_iterate, "the square-root iteration, for a backorder cost"),
        "eoq": Method(_by_eoq, "the economic order quantity, and the best reorder point for it", baseline=True),
    }

    @cached_property
    def item(self) -> NormalItem:
        return self.normal_item()

    @abstractmethod
    def normal_item(self) -> NormalItem:
        """The demand that the policy is for."""

    @property
    def fixed_quantity(self) -> float | None:
        return self.instance.quantity

    def packed(self, quantity: float) -> float:
        """The nearest whole number of packs, and one at least unless there is no demand."""
        pack = self.instance.pack_size
        if not pack or not self.item.rate or quantity > 1e15 * pack:
            return quantity
        return pack * max(1, round(quantity / pack))

    def allowed(self, quantity: float) -> float:
        return self.packed(quantity) if self.fixed_quantity is None else self.fixed_quantity

    def best_allowed(self, quantity: float) -> float:
        half = self.instance.pack_size / 2 if self.item.rate else 0
        return min(self.allowed(quantity - half), self.allowed(quantity + half), key=self.item.least_cost)

    @cached_property
    def quantity_range(self) -> tuple[float, float]:
        """The optimum is no less than the economic quantity, and its stock alone costs no more than that policy."""
        item = self.item
        if self.fixed_quantity is not None or not item.eoq:
            return self.allowed(0), self.allowed(0)
        slope, intercept = self._cost_floor()
        return item.eoq, max(item.eoq, (item.least_cost(item.eoq) - intercept) / slope)

    def _cost_floor(self) -> tuple[float, float]:
        """Holding and backorders cost at least slope × Q + intercept, as they would if demand were certain."""
        terms = self.item.terms
        if terms.cycle_service:
            return terms.holding / 2, terms.holding * self.item.best_safety(0)
        return terms.holding / 2 * terms.in_stock ** (1 if terms.backorder else 2), 0.0

    def solution(self, quantity: float) -> Solution:
        return self.item.solution(self.item.best_safety(quantity), quantity)

    def encoding(self, options: Options, run: Run) -> Encoding:
        return QuantityEncoding(self)

    def check(self, solution: Solution) -> float:
        item, terms, quantity = self.item, self.item.terms, solution["quantity"]
        safety = solution["reorder_point"] - item.mean
        # A large mean leaves the reorder point too few digits for the safety stock.
        if abs(solution.get("safety_stock", math.inf) - safety) <= 1e-15 * item.mean:
            safety = solution["safety_stock"]
        require(quantity > 0 or (quantity == 0 and not item.eoq), "the quantity must be positive")
        require(math.isclose(quantity, self.allowed(quantity)), f"the quantity must be {self.allowed(quantity):g}")
        require(1 - item.unfilled(safety, quantity) >= (terms.fill_rate or 0) - 1e-9, "the fill rate is too low")
        require(1 - item.loss(safety, 0) >= (terms.cycle_service or 0) - 1e-9, "the cycle service is too low")
        return item.cost(safety, quantity)

    def bound(self, run: Run) -> float:
        item, (slope, intercept) = self.item, self._cost_floor()
        if self.fixed_quantity is not None:
            return item.least_cost(self.fixed_quantity)
        return max(2 * math.sqrt(item.terms.setup * item.rate * slope) + intercept, 0.0)

    def tables(self, solution: Solution) -> Sequence[Table]:
        return policy_tables(solution, ("reorder_point", "quantity"))

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_quantities(*figure.subplots(2, 1, sharex=True), item=self.item, solution=solution)


class QuantityEncoding(Encoding):
    """One gene from 0 to 1 spans the quantities on a logarithmic scale. The reorder point follows from it."""

    space = Real(0, 1)
    default_evaluations = 600
    chunk = 200

    def __init__(self, problem: NormalProblem) -> None:
        self.problem = problem

    def _quantity(self, gene: float) -> float:
        least, most = self.problem.quantity_range
        return self.problem.allowed(
            least if least == most else least * ((most + self.problem.packed(0)) / least) ** gene
        )

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([self.problem.item.least_cost(self._quantity(gene)) for gene in population[:, 0].tolist()])

    def decode(self, genome: np.ndarray) -> Solution:
        return self.problem.solution(self._quantity(float(genome[0])))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return np.zeros((1, 1))
