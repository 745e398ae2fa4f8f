"""The line in which a batch may be held back past its due date. Its cost is convex, and has the same minimum.

With the due dates fixed, the best rule holds each batch until some fixed date. Making those the due dates gives an
ordinary plan, and saves the penalties for the time held.
"""

import numpy as np

from metalot_problems._shared.pmf import convolve
from metalot_problems.leadtimes.line import Line


class RelaxedLine(Line):
    """Its cost is L♮-convex in the due dates: a linear programme whose rows are all differences of two times."""

    def costs(self, plans: np.ndarray) -> np.ndarray:
        held = np.array([_ticks_held(self, plan) for plan in plans])
        return super().costs(plans + np.diff(held, prepend=0)) + held @ self.penalty


def without_holding_back(line: Line, plan: np.ndarray) -> np.ndarray:
    """The ordinary plan that costs no more than this one does in the relaxed line."""
    return plan + np.diff(_ticks_held(line, plan), prepend=0)


def _ticks_held(line: Line, plan: np.ndarray) -> np.ndarray:
    """By stage, how long after its due date a further tick of lateness stops lowering the cost from there on."""
    # A tick of lateness costs `limits` if it is never made up, less `savings` by the lateness so far.
    limits, savings = line.holding + line.penalty[::-1].cumsum()[::-1], np.zeros(0)
    held = np.zeros(len(line), np.int64)
    for stage in range(len(line) - 1, 0, -1):
        law = line.laws[stage]
        slack = int(plan[stage]) - law.first
        savings = np.append(np.full(max(slack, 0), limits[stage]), np.minimum(savings, limits[stage])[max(-slack, 0) :])
        if len(savings):
            savings = convolve(savings[::-1], law.mass[: len(savings)])[: len(savings)][::-1]
        held[stage - 1] = np.count_nonzero(savings > limits[stage - 1] + 1e-13 * limits[stage])
    return held
