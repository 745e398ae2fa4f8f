"""R*(d, T) of equation (3.2): how well the best rule does when the adversary may only choose where to stop."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from metalot import Real
from metalot.plugin import Encoding, Instance, Options, Problem, Run, Solution, Table, compiled, require, search_method
from metalot_problems._shared.lot_rules import Number
from metalot_problems.worst_case.bounds.iterative import iterative_bound
from metalot_problems.worst_case.costs import prefix_optima, prefix_ratios, rational
from metalot_problems.worst_case.report import plot_demand

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def best_reply(demand: Sequence[Number]) -> tuple[Number, tuple[int, ...]]:
    """R*(d, T) and the lot starts of a plan that has it. Plain code, exact on Fractions."""
    optima = prefix_optima(demand)[0]
    # Each plan is its cost, its worst ratio so far and its lot starts.
    plans: list[tuple[Number, Number, tuple[int, ...]]] = [(1, 1, (0,))]
    for period, amount in enumerate(demand[1:], 1):
        extended = [(cost + amount * (period - starts[-1]), worst, starts) for cost, worst, starts in plans]
        extended += [(cost + 1, worst, (*starts, period)) for cost, worst, starts in plans]
        plans = []
        least: dict[int, Number] = {}
        for cost, worst, starts in sorted(extended):
            worst = max(worst, cost / optima[period])
            if worst < least.get(starts[-1], np.inf):
                least[starts[-1]] = worst
                plans.append((cost, worst, starts))
    return min(plan[1:] for plan in plans)


@compiled
def _best_replies(demands: np.ndarray) -> np.ndarray:
    """R* of each row. Under a limit on the ratio only the cheapest plan for each last setup matters."""
    count, periods = demands.shape
    ratios = np.empty(count)
    optima, cost, worst = np.empty(periods), np.empty(periods), np.empty(periods)
    for row in range(count):
        for period in range(periods):
            cost[period] = optima[period] = 1 + (optima[period - 1] if period else 0.0)
            for last in range(period):
                cost[last] += demands[row, period] * (period - last)
                optima[period] = min(optima[period], cost[last])
        reached = 2.0
        while reached < np.inf:
            ratios[row] = reached
            cost[0] = worst[0] = reached = 1.0
            for period in range(1, periods):
                cost[period] = np.inf
                for last in range(period):
                    if cost[last] + 1 < cost[period]:
                        cost[period], worst[period] = cost[last] + 1, worst[last]
                    cost[last] += demands[row, period] * (period - last)
                for last in range(period + 1):
                    worst[last] = max(worst[last], cost[last] / optima[period])
                    if worst[last] >= ratios[row]:
                        cost[last] = np.inf
            reached = np.inf
            for last in range(periods):
                if cost[last] < np.inf and worst[last] < ratios[row]:
                    reached = min(reached, worst[last])
    return ratios


class OnlineBoundInstance(Instance):
    periods: Annotated[int, Field(ge=2, le=100)]
    """The horizon."""


class OnlineBoundOptions(Options):
    warm_start: bool = True
    """Begin from the demand of the iterative procedure as well as from random demand."""


class _Demands(Encoding):
    """A gene is the root of a demand, as most demands are small. Genes below 0 give the zeros."""

    chunk = 200

    def __init__(self, periods: int, warm_start: bool) -> None:
        self._periods, self._warm_start = periods, warm_start
        self.space = Real(-0.5, 1, periods - 1)
        self.default_evaluations = min(10_000 * periods, 4_000_000 // periods)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return _best_replies(self._demands(population))

    def decode(self, genome: np.ndarray) -> Solution:
        demand = self._demands(genome[None])[0].tolist()
        return {"demand": demand, "setups": [start + 1 for start in best_reply(demand)[1]]}

    def starts(self, rng: np.random.Generator) -> np.ndarray | None:
        if not self._warm_start or self._periods < 3:
            return None
        demand = np.array([iterative_bound(self._periods).demand[1:]])
        return np.where(demand > 0, np.sqrt(demand), -0.25)

    def _demands(self, population: np.ndarray) -> np.ndarray:
        return np.hstack([np.ones((len(population), 1)), np.maximum(population, 0) ** 2])


class OnlineBound(Problem[OnlineBoundInstance]):
    """one demand series on some prefix of which every on-line rule does badly"""

    name = "online-bound"
    instance_type = OnlineBoundInstance
    encoding_options = OnlineBoundOptions
    sense = "max"
    methods = {"search": search_method("cmaes", "CMA-ES with restarts on the roots of the demands")}

    def encoding(self, options: OnlineBoundOptions, run: Run) -> Encoding:
        return _Demands(self.instance.periods, options.warm_start)

    def check(self, solution: Solution) -> float:
        demand = solution["demand"]
        require(len(demand) == self.instance.periods, "the demand does not fit the horizon")
        require(demand[0] > 0 and min(demand) >= 0, "a demand is negative, or the first is zero")
        return float(best_reply(rational(demand))[0])

    def bound(self, run: Run) -> float:
        """No bound for all rules exceeds the worst case of one, here that of Bitran, Magnanti and Yanasse."""
        return 2 * self.instance.periods / (self.instance.periods + 1)

    def tables(self, solution: Solution) -> Sequence[Table]:
        demand, setups = solution["demand"], solution["setups"]
        periods = range(1, len(demand) + 1)
        columns = {"period": periods, "demand": demand, "best plan sets up": [period in setups for period in periods]}
        return [Table("Demand", {**columns, "its ratio so far": prefix_ratios([at - 1 for at in setups], demand)})]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        axes = figure.subplots()
        plot_demand(axes, solution["demand"])
        axes.set_xlabel("period")
