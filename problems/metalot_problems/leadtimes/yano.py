"""Yano's procedure, with the first-order conditions (C-1) and (C-6) corrected."""

from bisect import bisect_left
from collections import deque
from functools import partial

import numpy as np

from metalot.plugin import Run
from metalot_problems.leadtimes.accounting import completions
from metalot_problems.leadtimes.laws import OnGrid
from metalot_problems.leadtimes.line import Line

_MOST_ITERATIONS = 150


def yano(line: Line, run: Run) -> tuple[np.ndarray, bool]:
    """The plan, and whether the procedure converged."""
    plan = line.round_up(line.newsvendor_ticks)
    if len(line) == 1:
        return plan, True
    return _iterate(line, plan, run) if line.complete else _iterate_damped(line, plan, run)


def _iterate(line: Line, plan: np.ndarray, run: Run) -> tuple[np.ndarray, bool]:
    """From the middle of the range (2) for the last stage. A cycle ends in its cheapest plan."""
    highest = min(_last(line, 0 * plan), _below_limit(line, plan, len(line) - 2, line.upper[-1]) + line.stride)
    plan[-1] = line.round_up((plan[-1] + highest) // 2)
    seen: list[list[int]] = []
    while len(seen) < _MOST_ITERATIONS and not run.expired():
        for stage in range(len(line) - 2, -1, -1):
            plan[stage + 1] = _below_limit(line, plan, stage, plan[stage + 1])
            plan[stage] = _upstream(line, plan, stage)
        if plan.tolist() in seen:
            cycle = np.array(seen[seen.index(plan.tolist()) :])
            return cycle[line.costs(cycle).argmin()], len(cycle) == 1
        seen.append(plan.tolist())
        plan[-1] = _last(line, plan)
    return plan, False


def _iterate_damped(line: Line, plan: np.ndarray, run: Run) -> tuple[np.ndarray, bool]:
    """On continuous times the plain iteration overshoots, so a stage's steps are halved whenever it turns round."""
    reach, heading, best = line.spreads / 100, np.zeros(len(line)), (line.cost(plan), plan.copy())
    for _ in range(_MOST_ITERATIONS):
        before = plan.copy()
        for stage in range(len(line) - 1, -1, -1):
            if run.expired():
                return best[1], False
            wanted = (_last(line, plan) if stage == len(line) - 1 else _upstream(line, plan, stage)) - plan[stage]
            reach[stage] *= 0.5 if wanted * heading[stage] < 0 else 1.1 if abs(wanted) > reach[stage] else 1
            heading[stage] = np.sign(wanted)
            plan[stage] += int(np.clip(wanted, -reach[stage] - 1, reach[stage] + 1))
        best = min(best, (line.cost(plan), plan.copy()), key=lambda priced: priced[0])
        if ((plan == before) | (reach < 0.1)).all():
            return best[1], True
    return best[1], False


def _completion(line: Line, plan: np.ndarray, stage: int) -> OnGrid:
    horizon = int(plan[:stage].sum() + line.upper[stage])
    return deque(completions(line[: stage + 1], plan[: stage + 1], horizon), maxlen=1)[0]


def _last(line: Line, plan: np.ndarray) -> int:
    """(C-5): the order is on time with the newsvendor's probability."""
    ratio = line.penalty[-1] / (line.holding[-1] + line.penalty[-1]) if line.penalty[-1] else 0.0
    return int(line.round_up(_completion(line, plan, len(line) - 1).quantile(ratio)))


def _upstream(line: Line, plan: np.ndarray, stage: int) -> int:
    """(C-6). The probability of being on time includes the lateness from further upstream."""
    penalty, margin = line.penalty[stage], line.holding[stage] - _slope(line, plan, stage, plan[stage + 1])
    ratio = penalty / (penalty + margin) if margin > 0 else 1.0
    ticks = _completion(line, plan, stage).quantile(ratio) if ratio else 0
    return int(min(line.round_up(ticks), line.upper[stage]))


def _slope(line: Line, plan: np.ndarray, stage: int, following: int) -> float:
    """What a further tick for the next stage adds to the cost of the stages after `stage`, as in (C-7)."""
    plans = np.tile(plan[stage + 1 :], (2, 1))
    plans[:, 0] = following, following + line.stride
    return float(np.diff(line[stage + 1 :].costs(plans))[0]) / line.stride


def _below_limit(line: Line, plan: np.ndarray, stage: int, following: int) -> int:
    """The next stage's leadtime, cut to where (C-6) asks for a probability below 1."""
    slope_at = partial(_slope, line, plan, stage)
    if slope_at(following) < line.holding[stage]:
        return following
    return line.stride * max(0, bisect_left(range(0, following, line.stride), line.holding[stage], key=slope_at) - 1)
