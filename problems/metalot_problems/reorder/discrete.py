"""What `rq` and `ss` share."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from metalot import Integer
from metalot.plugin import Encoding, Generator, Options, Outcome, Problem, Run, Solution, Table, require
from metalot_problems._shared.reorder_policies import for_quantity, rough_policy
from metalot_problems._shared.stocked_item import Item
from metalot_problems.reorder.discrete_model import DiscreteInstance
from metalot_problems.reorder.generator import DiscreteDesign, draw_discrete
from metalot_problems.reorder.plot import plot_discrete
from metalot_problems.reorder.report import policy_tables, total_cost

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

# The costs of policies, given the lowest and the highest position of each.
Pricer = Callable[[np.ndarray, np.ndarray], np.ndarray]


class DiscreteProblem(Problem[DiscreteInstance]):
    """A policy orders at or below `low`, and lifts the position to `high` at most."""

    instance_type = DiscreteInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw_discrete, DiscreteDesign)
    # The solution's name for the second parameter.
    second: ClassVar[str]

    @cached_property
    def item(self) -> Item:
        return self.instance.item()

    @abstractmethod
    def occupancy(self, low: int, high: int) -> tuple[np.ndarray, np.ndarray, float]:
        """The positions, their shares of the time, and the setups a time unit."""

    @abstractmethod
    def pricer(self, first: int, last: int) -> Pricer:
        """Prices many policies whose positions lie from `first` to `last`."""

    def solution(self, low: int, high: int) -> Solution:
        return {
            "reorder_point": low,
            self.second: high - low if self.second == "quantity" else high,
            "safety_stock": round(low - self.item.mean_to_cover, 9),
            **self.item.measures(*self.occupancy(low, high)),
        }

    def limits(self, solution: Solution) -> tuple[int, int]:
        low, second = solution["reorder_point"], solution[self.second]
        require(low == int(low) and second == int(second), "the policy must be in whole units")
        high = low + second if self.second == "quantity" else second
        require(high > low, "an order must hold at least one unit")
        return int(low), int(high)

    def encoding(self, options: Options, run: Run) -> Encoding:
        return PositionEncoding(self)

    def check(self, solution: Solution) -> float:
        return total_cost(self.solution(*self.limits(solution)))

    def tables(self, solution: Solution) -> Sequence[Table]:
        return policy_tables(solution, ("reorder_point", self.second))

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        low, high = self.limits(solution)
        plot_discrete(figure, self.item, low, *self.occupancy(low, high)[:2], total_cost(solution))


def by_eoq(problem: DiscreteProblem, options: Options, run: Run) -> Outcome:
    return Outcome(problem.solution(*for_quantity(problem.item, problem.item.eoq)[:2]))


class PositionEncoding(Encoding):
    """Two genes, in either order: the lowest and the highest position, in multiples of the demands' divisor."""

    default_evaluations = 10_000

    def __init__(self, problem: DiscreteProblem) -> None:
        self.problem, self.unit = problem, problem.item.unit
        first, last = problem.item.reach(rough_policy(problem.item).cost)
        lower, upper = first // self.unit, -(-last // self.unit)
        self.space = Integer(lower, upper, size=2)
        self.price = problem.pricer((lower - 1) * self.unit, upper * self.unit)
        self.chunk = max(1, 10_000_000 // (last - first + 1))

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return self.price(self.unit * population.min(axis=1), self.unit * population.max(axis=1))

    def decode(self, genome: np.ndarray) -> Solution:
        return self.problem.solution(self.unit * (int(genome.min()) - 1), self.unit * int(genome.max()))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        low, high, _ = for_quantity(self.problem.item, self.problem.item.eoq)
        return self.space.confine(np.array([[low // self.unit + 1, high // self.unit]]))
