"""Algorithm 3.2: the cheapest of the best policies on the lines of the production cost."""

import numpy as np

from metalot.plugin import Options, Outcome, Positive
from metalot_problems.epq.model import EpqInstance
from metalot_problems.epq.pieces import BOUND, COST, Costs, best_on_lines

# Every valid instance has its optimum in here. The bisection halves ratios, so the width costs only eight steps.
_CYCLES = (1e-60, 1e60)


class ExactOptions(Options):
    precision: Positive | None = None
    """Stop each bisection once the cycle is known to within this time; by default at the last digit."""


def line_optima(costs: Costs, lines: tuple[np.ndarray, np.ndarray], precision: float = 0.0) -> np.ndarray:
    rows = np.empty((len(lines[0]), 4))
    rows[:, 0], rows[:, 1], rows[:, 2:] = *lines, _CYCLES
    return best_on_lines(costs, rows, precision)


def solve_exactly(
    instance: EpqInstance, costs: Costs, lines: tuple[np.ndarray, np.ndarray], precision: float
) -> Outcome:
    optima = line_optima(costs, lines, precision)
    order_up_to, cycle, cost, _ = optima[optima[:, COST].argmin()]
    solution = instance.policy(order_up_to, cycle)
    if precision:
        # A rough cycle may lie where another line is cheaper, so the check supplies the cost.
        return Outcome(solution, bound=optima[:, BOUND].min())
    return Outcome(solution, cost, proved=True)
