"""One plan, stage by stage, in plain convolutions."""

from collections.abc import Iterator

import numpy as np

from metalot.plugin import Solution
from metalot_problems.leadtimes.laws import ON_TIME, OnGrid
from metalot_problems.leadtimes.line import Line


def completions(line: Line, plan: np.ndarray, horizon: int) -> Iterator[OnGrid]:
    """When each stage ends, counted from its planned start. Times after `horizon` are left out."""
    late = ON_TIME
    for law, planned in zip(line.laws, plan.tolist(), strict=True):
        done = late.then(law, horizon)
        yield done
        late, horizon = done.lateness(planned), horizon - planned


def account(line: Line, plan: np.ndarray) -> Solution:
    early, late, on_time = np.zeros((3, len(line)))
    for stage, (done, planned) in enumerate(zip(completions(line, plan, int(plan.sum())), plan.tolist(), strict=True)):
        early[stage] = done.earliness(planned)
        late[stage] = max(0.0, done.mean - planned + early[stage])
        on_time[stage] = done.mass[: max(0, planned - done.first + 1)].sum()
    digits = max(0, 3 - int(np.log10(line.step)))
    times = (plan * line.step).round(digits + 3)
    return {
        "leadtimes": times.astype(np.int64) if (times % 1 == 0).all() else times,
        "safety_times": ((plan - np.array([law.mean for law in line.laws])) * line.step).round(digits + 6) + 0.0,
        "on_time": np.minimum(on_time, 1),
        "expected_waiting": early * line.step,
        "expected_lateness": late * line.step,
        "holding_cost": float(line.holding @ early),
        "rescheduling_cost": float(line.penalty[:-1] @ late[:-1]),
        "tardiness_cost": float(line.penalty[-1] * late[-1]),
    }
