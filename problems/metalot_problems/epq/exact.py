"""Algorithm 3.2: the cheapest of the best policies on the lines of the production cost."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Options, Outcome, Positive, Run
from metalot_problems.epq.pieces import BOUND, COST, best_on_lines

if TYPE_CHECKING:
    from metalot_problems.epq.problem import Epq

# Every valid instance has its optimum in here. The bisection halves ratios, so the width costs only eight steps.
_CYCLES = (1e-60, 1e60)


class ExactOptions(Options):
    precision: Positive | None = None
    """Stop each bisection once the cycle is known to within this time; by default at the last digit."""


def line_optima(problem: "Epq", precision: float = 0.0) -> np.ndarray:
    lines = np.empty((len(problem.lines[0]), 4))
    lines[:, 0], lines[:, 1], lines[:, 2:] = *problem.lines, _CYCLES
    return best_on_lines(problem.costs, lines, precision)


def solve_exactly(problem: "Epq", options: ExactOptions, run: Run) -> Outcome:
    optima = line_optima(problem, options.precision or 0.0)
    order_up_to, cycle, cost, _ = optima[optima[:, COST].argmin()]
    solution = problem.instance.policy(order_up_to, cycle)
    if options.precision:
        # A rough cycle may lie where another line is cheaper, so the check supplies the cost.
        return Outcome(solution, bound=optima[:, BOUND].min())
    return Outcome(solution, cost, proved=True)
