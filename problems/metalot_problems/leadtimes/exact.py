"""The exact method: descent where the line is convex, and otherwise branch and bound from the descent's plan."""

import math
from dataclasses import dataclass

import numpy as np

from metalot.plugin import Run
from metalot_problems.leadtimes.descent import descend
from metalot_problems.leadtimes.line import Line

# Without a time limit, enumeration gives up after this many ticks of convolution, which is a few seconds.
_MOST_WORK = 2e8


@dataclass
class Best:
    plan: np.ndarray
    proved: bool
    bound: float | None = None


def optimise(line: Line, run: Run) -> Best:
    plan, settled = descend(line, run)
    if line.is_convex:
        return Best(plan, settled)
    enumeration = _Enumeration(line, run)
    # Lateness from upstream only adds variation, so the optimum of the last stages alone is a floor for them.
    for first in range(len(line) - 2, 0, -1) if line.stride == 1 else ():
        tail = line[first:]
        start, settled = descend(tail, run)
        found = Best(start, settled) if tail.is_convex else enumeration.improve(first, start)
        if not found.proved:
            return Best(plan, False, float(enumeration.floors[0]))
        enumeration.floors[: first + 1] += tail.cost(found.plan) - enumeration.floors[first]
    return enumeration.improve(0, plan)


class _Enumeration:
    def __init__(self, line: Line, run: Run) -> None:
        self.line, self.run = line, run
        # No plan makes the stages from each one to the last cost less.
        self.floors = np.append(line.newsvendor_costs()[::-1].cumsum()[::-1], 0.0)
        self.work_left = _MOST_WORK if run.time_limit is None else math.inf

    def improve(self, first: int, plan: np.ndarray) -> Best:
        """Branch and bound on the stages from `first`, depth first over batches of partial plans."""
        line = self.line[first:]
        best, heads = line.cost(plan), [line[: depth + 1] for depth in range(len(line))]
        # Each entry holds partial plans, and the first of their extensions that is still to be priced.
        waiting = [(np.empty((1, 0), np.int64), 0)]
        while waiting:
            if self.run.expired() or self.work_left < 0:
                return Best(plan, False, float(self.floors[first]))
            partial, start = waiting.pop()
            depth = partial.shape[1]
            choices = int(line.upper[depth]) // line.stride + 1
            stop = min(start + line.batch, choices * len(partial))
            if stop < choices * len(partial):
                waiting.append((partial, stop))
            parents, strides = np.divmod(np.arange(start, stop), choices)
            longer = np.column_stack([partial[parents], strides * line.stride])
            costs = heads[depth].costs(longer) + self.floors[first + depth + 1]
            self.work_left -= 3 * (len(longer) + 100) * int(heads[depth].spreads.sum())
            promising = np.flatnonzero(costs < best * (1 - 1e-12))
            promising = promising[costs[promising].argsort()]
            if len(promising) and depth + 1 == len(line):
                plan, best = longer[promising[0]], costs[promising[0]]
            elif len(promising):
                waiting.append((longer[promising], 0))
        return Best(plan, True)
