"""The reverse question: the penalties under which today's plan would be optimal."""

import numpy as np

from metalot.plugin import Run, Solution
from metalot_problems.leadtimes.descent import every_set, shifts, short_runs
from metalot_problems.leadtimes.line import Line

_MOST_STAGES_FOR_EVERY_MOVE = 8


def implied_penalties(line: Line, plan: np.ndarray, run: Run) -> Solution:
    """The cost of a plan is linear in the penalties, so each move that must not pay is a linear constraint."""
    count, singles = len(line), np.eye(len(line), dtype=np.int64)
    sets = np.vstack([singles, every_set(count) if count <= _MOST_STAGES_FOR_EVERY_MOVE else short_runs(count)])
    moves = line.stride * shifts(sets)
    early, late = line.deviations(plan + np.vstack([0 * plan, moves, -moves]))
    holding, lateness = (early[1:] - early[0]) @ line.holding / line.step, late[1:] - late[0]
    lateness[np.abs(lateness) < 1e-11 * line.stride] = 0
    later, earlier = slice(0, count), slice(len(moves), len(moves) + count)
    centre = _balance(holding[later] - holding[earlier], lateness[later] - lateness[earlier])
    low, high = _ranges(holding, lateness, run)
    return {"implied_penalties": centre, "implied_low": low, "implied_high": high}


def _balance(holding: np.ndarray, lateness: np.ndarray) -> list[float | None]:
    """Penalties that make moving each due date as dear either way. A due date affects only the stages from it on."""
    penalties, known = np.zeros(len(holding)), np.diag(lateness) < 0
    for stage in np.flatnonzero(known)[::-1]:
        penalties[stage] = max(0.0, (holding[stage] + lateness[stage] @ penalties) / -lateness[stage, stage])
    return [float(penalty) if is_known else None for penalty, is_known in zip(penalties, known, strict=True)]


def _ranges(holding: np.ndarray, lateness: np.ndarray, run: Run) -> list[list[float | None]]:
    """The least and the greatest value of each penalty with which no move pays; None where there is no such limit."""
    from scipy.optimize import linprog

    count, unit = lateness.shape[1], np.abs(holding).max() or 1.0
    sizes = np.abs(lateness).max(axis=1) + 1e-6
    ends: list[list[float | None]] = [[None] * count, [None] * count]
    for stage, direction in enumerate(np.eye(count)):
        for end, sign in zip(ends, (1, -1), strict=True):
            if run.expired():
                return ends
            found = linprog(sign * direction, -lateness / sizes[:, None], holding / unit / sizes + 1e-10)
            if found.status == 2 and sign == 1:
                run.note("No penalties make today's leadtimes optimal, so the implied ones only come closest.")
                return ends
            end[stage] = float(found.x[stage] * unit) + 0.0 if found.success else None
    return ends
