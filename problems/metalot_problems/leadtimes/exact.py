"""The best plan on a grid, by the first of four routes that applies."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.pmf import convolve
from metalot_problems.leadtimes.descent import descend, feasible
from metalot_problems.leadtimes.laws import ON_TIME, OnGrid
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.relaxed import RelaxedLine, without_holding_back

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
    if line.is_convex:
        return "descent"
    return "relaxed descent" if line.stride == 1 else "branch and bound"


def optimise(line: Line, run: Run) -> Best:
    match route(line):
        case "recursion":
            return clark_scarf(line, run)
        case "descent":
            return Best(*descend(line, run))
        case "relaxed descent":
            # The plain descent is much the quicker, and mostly leaves only the proof to do.
            plan, proved = descend(
                RelaxedLine(**{part.name: getattr(line, part.name) for part in fields(line)}), run, good_plan(line, run)
            )
            return Best(feasible(without_holding_back(line, plan)), proved)
    return _branch_and_bound(line, run)[0]


def near_best_plans(line: Line, run: Run) -> list[np.ndarray] | None:
    """Every plan that the grid's error may hide as the true optimum, or None if there are too many to list."""
    best, near = _branch_and_bound(line, run, line.error)
    return [best.plan, *near] if best.proved else None


def good_plan(line: Line, run: Run) -> np.ndarray:
    """As a rule the best plan, but without the proof where that is dear."""
    if route(line) == "recursion":
        return clark_scarf(line, run).plan
    plan = descend(line, run)[0]
    return feasible(without_holding_back(line, plan)) if route(line) == "relaxed descent" else plan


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


def _branch_and_bound(line: Line, run: Run, margin: float = 0.0) -> tuple[Best, list[np.ndarray]]:
    """For whole plans with leadtimes that are not whole. Also returns the plans within `margin` of the best."""
    leaves: list[tuple[float, list[int]]] = []
    plan, floors = descend(line, run)[0], _floors(replace(line, stride=1), run)
    best, horizon = line.cost(plan), int(line.upper.sum())
    work_left = _MOST_WORK if run.time_limit is None else math.inf
    # Partial plans with their costs, and the completion of their newest stage.
    waiting: list[tuple[list[int], float, OnGrid]] = [([], 0.0, ON_TIME)]
    while waiting:
        head, cost, done = waiting.pop()
        if cost + floors[stage := len(head)] >= best * (1 - 1e-12) + margin:
            continue
        if run.expired() or work_left < 0:
            return Best(plan, False, float(floors[0])), []
        done = done.lateness(head[-1] if head else 0).then(line.laws[stage], horizon - sum(head))
        work_left -= _NODE_WORK + len(done.mass)
        # A due date before the earliest completion only adds a delay that is certain.
        shortest = done.first // line.stride * line.stride
        choices = np.arange(shortest, line.round_up(done.quantile(1 - line.risks[stage])) + 1, line.stride)
        early = done.earliness(choices)
        costs = cost + line.holding[stage] * early + line.penalty[stage] * (done.mean - choices + early)
        ranked = costs.argsort()[: np.count_nonzero(costs + floors[stage + 1] < best * (1 - 1e-12) + margin)]
        if stage + 1 < len(line):
            waiting += [([*head, int(choices[at])], costs[at], done) for at in ranked[::-1]]
        elif len(ranked):
            leaves += [(costs[at], [*head, int(choices[at])]) for at in ranked]
            if costs[ranked[0]] < best:
                plan, best = np.array([*head, choices[ranked[0]]]), costs[ranked[0]]
    return Best(plan, True), [np.array(leaf) for cost, leaf in leaves if cost < best + margin]


def _floors(line: Line, run: Run) -> np.ndarray:
    """The least cost from each stage on. Lateness from upstream only adds variation, so it is that of a line alone."""
    floors = np.append(line.newsvendor_costs()[::-1].cumsum()[::-1], 0.0)
    for first in range(len(line) - 2, -1, -1):
        found = optimise(line[first:], run.part(0.5))
        if not found.proved:
            break
        floors[: first + 1] += line[first:].cost(found.plan) - floors[first]
    return floors
