"""Yano's procedure, with the first-order conditions (C-1) and (C-6) corrected."""

from collections import deque

import numpy as np

from metalot.plugin import Run
from metalot_problems.leadtimes.accounting import completions
from metalot_problems.leadtimes.laws import OnGrid
from metalot_problems.leadtimes.line import Line

_MOST_ITERATIONS = 50
_MOST_SWEEPS = 8


def yano(line: Line, run: Run) -> tuple[np.ndarray, bool]:
    """The plan, and whether the procedure converged."""
    plan = line.round_up(line.newsvendor_ticks)
    if len(line) == 1:
        return plan, True
    low, high, ceiling = _limits(line, plan)
    if not line.complete:
        return _bisect(line, plan, low, high, run)
    plan[-1], seen = min(line.round_up((low + high) // 2), ceiling), []
    while len(seen) < _MOST_ITERATIONS and not run.expired():
        plan = _upstream(line, plan)
        if plan.tolist() in seen:
            cycle = np.array(seen[seen.index(plan.tolist()) :])
            return cycle[line.costs(cycle).argmin()], len(cycle) == 1
        seen.append(plan.tolist())
        plan[-1] = min(_last(line, plan), ceiling)
    return plan, False


def _limits(line: Line, plan: np.ndarray) -> tuple[int, int, int]:
    """The range (2) of the last stage's leadtime, and the longest that lies strictly below its first upper limit."""
    weight = line.holding[-1] + line.penalty[-1]
    ratio = (line.holding[-2] + line.penalty[-1]) / weight if weight else 1.0
    alone = _last(line, 0 * plan)
    first = int(line.round_up(line.laws[-1].quantile(ratio))) if ratio < 1 else alone + line.stride
    return int(plan[-1]), min(first, alone), max(0, first - line.stride)


def _completion(line: Line, plan: np.ndarray, stage: int) -> OnGrid:
    horizon = int(plan[:stage].sum() + line.upper[stage])
    return deque(completions(line[: stage + 1], plan[: stage + 1], horizon), maxlen=1)[0]


def _last(line: Line, plan: np.ndarray) -> int:
    """(C-5): the order is on time with the newsvendor's probability."""
    ratio = line.penalty[-1] / (line.holding[-1] + line.penalty[-1]) if line.penalty[-1] else 0.0
    return int(line.round_up(_completion(line, plan, len(line) - 1).quantile(ratio)))


def _upstream(line: Line, plan: np.ndarray) -> np.ndarray:
    """(C-6) from the last stage but one to the first. Its probability includes the lateness from further upstream."""
    plan = plan.copy()
    for stage in range(len(line) - 2, -1, -1):
        downstream = np.tile(plan[stage + 1 :], (2, 1))
        downstream[1, 0] += line.stride
        # (C-7): the stage's own costs, and what a tick of lateness does to the later stages.
        own = line.holding[stage] + line.penalty[stage]
        weight = own - np.diff(line[stage + 1 :].costs(downstream))[0] / line.stride
        ratio = line.penalty[stage] / weight if weight > line.penalty[stage] else 1.0
        ticks = _completion(line, plan, stage).quantile(ratio) if ratio else 0
        plan[stage] = min(line.round_up(ticks), line.upper[stage])
    return plan


def _bisect(line: Line, plan: np.ndarray, low: int, high: int, run: Run) -> tuple[np.ndarray, bool]:
    """The paper's other search for the last leadtime. On continuous times the plain iteration may diverge."""
    best = plan.copy()
    while low <= high and not run.expired():
        plan[-1] = (low + high) // 2
        for _ in range(_MOST_SWEEPS):
            before, plan = plan, _upstream(line, plan)
            if (before == plan).all() or run.expired():
                break
        best = min(best, plan.copy(), key=line.cost)
        low, high = (plan[-1] + 1, high) if _last(line, plan) > plan[-1] else (low, plan[-1] - 1)
    return best, low > high
