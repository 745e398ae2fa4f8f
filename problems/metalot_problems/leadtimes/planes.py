"""Kelley's cutting planes on the relaxed line, for a gap that no single programme closes.

A programme averages the batches that are on time, so it misses how dear a shorter plan is before a much narrower
stage. Programmes built around several plans see that, and each gives a plane under the convex cost.
"""

import numpy as np

from metalot.plugin import LinearModel, Run
from metalot_problems.leadtimes.partition import Plane, Programme
from metalot_problems.leadtimes.stages import Stages

_PLANES_A_STAGE = 25


def cutting_planes(
    stages: Stages, plan: np.ndarray, cost: float, bins: int, gap: float, run: Run
) -> tuple[np.ndarray, float]:
    """A plan that is no worse, and a bound. It ends once they are within the share `gap` of each other."""
    first = Programme(stages, plan, cost, bins)
    planes: list[Plane] = []
    plane, bound, share = first.plane(run), 0.0, 0.1
    while plane is not None and len(planes) < _PLANES_A_STAGE * len(plan):
        planes.append(plane)
        if (lowest := _lowest(planes, first, run)) is None:
            break
        far, bound = lowest
        if cost - bound <= gap * cost:
            break
        # The lowest point jumps about, so the next plane touches only part of the way there.
        probe = plan + share * (far - plan)
        if (plane := Programme(stages, probe, cost, bins, 0.0).plane(run)) is not None:
            share = share / 2 if plane.at(far) > cost else min(3 * share, 1.0)
            if plane.height < cost and (priced := stages.rough_cost(probe)) < cost:
                plan, cost = probe, priced
    return plan, bound


def _lowest(planes: list[Plane], frame: Programme, run: Run) -> tuple[np.ndarray, float] | None:
    """Where the highest of the planes is lowest, and its height there. `frame` lends its plan, limits and units."""
    model, plan, units, money = LinearModel(), frame.plan, frame.units, frame.money
    changes = model.variables(np.zeros(len(plan)), -plan / units, (frame.longest - plan) / units)
    rows = model.rows(lower=[plane.at(plan) / money for plane in planes])
    model.add(rows, model.variables([1.0]))
    model.add(rows[:, None], changes, -np.array([plane.slopes for plane in planes]) * units / money)
    solved = model.solve(run.part(notes=[]))
    if solved.values is None or solved.bound is None:
        return None
    return np.maximum(plan + solved.values[changes] * units, 0), solved.bound * money
