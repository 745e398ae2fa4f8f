"""The exact method, by the first of three routes that applies."""

import math
from dataclasses import dataclass

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.pmf import convolve
from metalot_problems.leadtimes.descent import descend
from metalot_problems.leadtimes.laws import ON_TIME, OnGrid
from metalot_problems.leadtimes.line import Line

# Without a time limit, branch and bound gives up after a few seconds' worth of ticks. A node's overhead counts too.
_MOST_WORK, _NODE_WORK = 2e7, 400
_UNLIMITED = 2**62


@dataclass
class Best:
    plan: np.ndarray
    proved: bool
    bound: float | None = None


def route(line: Line) -> str:
    if line.stride == 1 and not line.penalty[:-1].any():
        return "recursion"
    return "descent" if line.is_convex else "branch and bound"


def optimise(line: Line, run: Run) -> Best:
    if route(line) == "branch and bound":
        return _BranchAndBound(line, run).solve()
    return clark_scarf(line, run) if route(line) == "recursion" else Best(*descend(line, run))


def clark_scarf(line: Line, run: Run) -> Best:
    """Without rescheduling costs the line is a serial inventory system in which time takes the place of stock."""
    longest = sum(len(law.mass) for law in line.laws)
    length = int(sum(law.mean - law.first for law in line.laws) + 4 * line.spreads.max())
    while (time_left := _times_left(line, min(length, longest), run)) is not None:
        if time_left[0] < _UNLIMITED or length >= longest:
            time_left[0] = min(time_left[0], sum(law.first for law in line.laws) + longest)
            return Best(-np.diff(np.minimum.accumulate(time_left), append=0), True)
        length *= 2
    return Best(line.newsvendor_ticks, False)


def _times_left(line: Line, length: int, run: Run) -> list[int] | None:
    """How long before delivery each stage may start at the earliest, looking `length` ticks past the least possible."""
    tardiness, first, time_left = line.penalty[-1], 0, []
    # The slope of the remaining cost in the time left, plus the tardiness cost, from `first` ticks on.
    slopes = np.full(length, math.inf)
    for law, holding, upstream in zip(line.laws[::-1], line.holding[::-1], [*line.holding[-2::-1], 0], strict=True):
        if run.expired():
            return None
        slopes, first = convolve(np.minimum(slopes, holding + tardiness), law.mass[:length])[:length], first + law.first
        # The batch is held back for as long as waiting upstream is the cheaper way to spend a tick.
        enough = slopes >= (upstream + tardiness) * (1 - 1e-13)
        time_left.append(first + int(enough.argmax()) if enough.any() else _UNLIMITED)
    return time_left[::-1]


class _BranchAndBound:
    """Fixes the stages in order. Lateness from upstream only adds variation, so the later stages cost no less than
    they would alone. Their optima are therefore found first, from the shortest tail of the line to the longest."""

    def __init__(self, line: Line, run: Run) -> None:
        self.line, self.run = line, run
        self.floors = np.append(line.newsvendor_costs()[::-1].cumsum()[::-1], 0.0)
        self.work_left = _MOST_WORK if run.time_limit is None else math.inf

    def solve(self) -> Best:
        line, plan = self.line, descend(self.line, self.run)[0]
        # With a stride, lateness may line a stage up with whole times better than it could be by itself.
        for first in range(len(line) - 2, 0, -1) if line.stride == 1 else ():
            tail = line[first:]
            hard = route(tail) == "branch and bound"
            found = self._improve(first, descend(tail, self.run)[0]) if hard else optimise(tail, self.run)
            if not found.proved:
                return Best(plan, False, float(self.floors[0]))
            self.floors[: first + 1] += tail.cost(found.plan) - self.floors[first]
        return self._improve(0, plan)

    def _improve(self, first: int, plan: np.ndarray) -> Best:
        line, floors = self.line[first:], self.floors[first:]
        best, horizon = line.cost(plan), int(line.upper.sum())
        # Partial plans with their costs, and the completion of their newest stage.
        waiting: list[tuple[list[int], float, OnGrid]] = [([], 0.0, ON_TIME)]
        while waiting:
            head, cost, done = waiting.pop()
            if cost + floors[stage := len(head)] >= best * (1 - 1e-12):
                continue
            if self.run.expired() or self.work_left < 0:
                return Best(plan, False, float(floors[0]))
            done = done.lateness(head[-1] if head else 0).then(line.laws[stage], horizon - sum(head))
            self.work_left -= _NODE_WORK + len(done.mass)
            # A due date before the earliest completion only adds a delay that is certain.
            shortest = done.first // line.stride * line.stride
            choices = np.arange(shortest, line.round_up(done.quantile(1 - line.risks[stage])) + 1, line.stride)
            early = done.earliness(choices)
            costs = cost + line.holding[stage] * early + line.penalty[stage] * (done.mean - choices + early)
            ranked = costs.argsort()[: np.count_nonzero(costs + floors[stage + 1] < best * (1 - 1e-12))]
            if stage + 1 < len(line):
                waiting += [([*head, int(choices[at])], costs[at], done) for at in ranked[::-1]]
            elif len(ranked):
                plan, best = np.array([*head, choices[ranked[0]]]), costs[ranked[0]]
        return Best(plan, True)
