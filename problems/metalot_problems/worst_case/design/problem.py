from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from metalot import Real
from metalot.plugin import (
    Encoding,
    Instance,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    require,
    run_method,
    search_method,
)
from metalot_problems.worst_case.bounds.iterative import iterative_bound
from metalot_problems.worst_case.design.adversary import last_thresholds, proved_ratio, worst_ratio
from metalot_problems.worst_case.design.exact import best_tree
from metalot_problems.worst_case.stated import ThresholdTree, histories

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class DesignRuleInstance(Instance):
    periods: Annotated[int, Field(ge=3, le=8)]
    """The horizon."""


class TreeEncoding(Encoding):
    """The thresholds level by level, but for the last level, whose best values are known."""

    chunk = 100

    def __init__(self, periods: int) -> None:
        self._periods = periods
        self._last = np.array(last_thresholds(periods), float)
        self.space = Real(0, 1, len(self._last) - 1)
        self.default_evaluations = min(5000 * self.space.size, 150_000)

    def whole(self, genome: np.ndarray) -> np.ndarray:
        return np.concatenate([genome, self._last])

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        leaves = 2 ** (self._periods - 1)
        return np.array([worst_ratio(self.whole(genome), self._periods, leaves, leaves) for genome in population])

    def decode(self, genome: np.ndarray) -> Solution:
        return {"thresholds": dict(zip(histories(self._periods), self.whole(genome).tolist(), strict=True))}


def _solve_exactly(problem: "DesignRule", options: Options, run: Run) -> Outcome:
    periods = problem.instance.periods
    encoding = TreeEncoding(periods)
    thresholds = encoding.whole(np.full(encoding.space.size, 0.5))
    # Bisection has only a rough tree until it ends, so a search stands by where that may take long.
    fallback = None
    if not problem.exact_is_quick():
        fallback = run_method(problem, "search", run.part(0.3, max_evaluations=encoding.default_evaluations)).solution
    proved = best_tree(thresholds, periods, run)
    tree = encoding.decode(thresholds[: encoding.space.size])
    return Outcome(
        fallback if fallback and not proved else tree,
        bound=problem.bound(run),
        proved=proved,
        optimal_within="threshold trees",
        stopped_by="completed" if proved else run.expired() or "completed",
    )


class DesignRule(Problem[DesignRuleInstance]):
    """the threshold tree whose worst case is least"""

    name = "design-rule"
    instance_type = DesignRuleInstance
    methods = {
        "exact": Method(_solve_exactly, "nested root finding on the thresholds"),
        "search": search_method(
            "de", "differential evolution on the thresholds, against an exact adversary", population=50
        ),
    }

    def encoding(self, options: Options, run: Run) -> TreeEncoding:
        return TreeEncoding(self.instance.periods)

    def check(self, solution: Solution) -> float:
        tree = ThresholdTree(solution["thresholds"])
        require(tree.periods == self.instance.periods, f"the tree is for {tree.periods} periods")
        return float(proved_ratio(tree))

    def bound(self, run: Run) -> float:
        """W'(T), which holds for every on-line rule and not only for trees."""
        return iterative_bound(self.instance.periods).ratio

    def exact_is_quick(self) -> bool:
        return self.instance.periods <= 7

    def tables(self, solution: Solution) -> Sequence[Table]:
        thresholds = solution["thresholds"]
        columns = {
            "period": [len(key) + 1 for key in thresholds],
            "after setups in": [" ".join(str(at) for at, bit in enumerate(key, 1) if bit == "1") for key in thresholds],
            "set up above": list(thresholds.values()),
        }
        return [Table("Rule", columns)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        axes = figure.subplots()

        def place(key: str) -> tuple[float, float]:
            return len(key) + 1, (int(key, 2) + 0.5) / 2 ** (len(key) - 1)

        for key, threshold in solution["thresholds"].items():
            if len(key) > 1:
                style = "-" if key.endswith("1") else ":"
                axes.plot(*zip(place(key[:-1]), place(key), strict=True), color="grey", linestyle=style)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            size = min(10, 300 / 2 ** (len(key) - 1))
            axes.text(*place(key), f"{threshold:.3f}", ha="center", va="center", bbox=box, fontsize=size)
        axes.set(xticks=range(2, self.instance.periods + 1), yticks=[], xlabel="period", xmargin=0.08)
        axes.set_title("Demand above a threshold causes a setup and follows the solid line", fontsize="medium")
        axes.spines["left"].set_visible(False)
