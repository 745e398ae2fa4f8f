"""One plan, stage by stage, in plain convolutions where a grid holds it exactly."""

from collections.abc import Iterator

import numpy as np

from metalot.plugin import Solution
from metalot_problems.leadtimes.lateness import Figures, figures
from metalot_problems.leadtimes.laws import ON_TIME, OnGrid
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.stages import Stages


def completions(line: Line, plan: np.ndarray, horizon: int) -> Iterator[OnGrid]:
    """When each stage ends, counted from its planned start. Times after `horizon` are left out."""
    late = ON_TIME
    for law, planned in zip(line.laws, plan.tolist(), strict=True):
        done = late.then(law, horizon)
        yield done
        late, horizon = done.lateness(planned), horizon - planned


def account(stages: Stages, line: Line, times: np.ndarray) -> Solution:
    """The true figures of a plan. They come from the grid only if that rounds neither the plan nor any leadtime."""
    ticks = np.rint(times / line.step)
    if line.exact and ticks.max() < 1e12 and np.allclose(ticks, times / line.step, rtol=1e-14, atol=0):
        early, late, on_time = _on_grid(line, ticks.astype(np.int64))
    else:
        early, late, on_time = figures(stages.laws, times)
    means = np.array([law.mean for law in stages.laws])
    scale = 10.0 ** (12 - np.floor(np.log10(np.maximum(np.maximum(times, means), 1e-200))))
    return {
        "leadtimes": times.astype(np.int64) if (times % 1 == 0).all() and times.max() < 2**62 else times,
        "safety_times": np.rint((times - means) * scale) / scale + 0.0,
        "on_time": np.clip(on_time, 0, 1),
        "expected_waiting": early,
        "expected_lateness": late,
        "holding_cost": float(stages.holding @ early),
        "rescheduling_cost": float(stages.penalty[:-1] @ late[:-1]),
        "tardiness_cost": float(stages.penalty[-1] * late[-1]),
    }


def _on_grid(line: Line, plan: np.ndarray) -> Figures:
    early, late, on_time = np.zeros((3, len(line)))
    for stage, (done, planned) in enumerate(zip(completions(line, plan, int(plan.sum())), plan.tolist(), strict=True)):
        early[stage] = done.earliness(planned)
        late[stage] = max(0.0, done.mean - planned + early[stage])
        on_time[stage] = done.mass[: max(0, planned - done.first + 1)].sum()
    return Figures(early * line.step, late * line.step, on_time)
