"""The quadratic model behind `sqp`: its minimum under linear constraints, and its BFGS update.

The model's inverse Hessian is kept as `factor` @ `factor`ᵀ. A step is `factor` @ z, and in z the Hessian is the
identity. So nothing needs solving, and the constrained minimum is a least-distance problem (Lawson and Hanson, 1974).
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.clock import stopwatch

_SLACK = 1e-4
_MOST_ROUNDS = 30
_MOST_GROWTH = 5.0
_OUTWARDS = np.array([[-1.0], [1.0]])


class Step(NamedTuple):
    z: np.ndarray
    multipliers: np.ndarray
    # Whether the step mends the linear constraints in full.
    mends: bool = True


def best_step(
    factor: np.ndarray, gradient: np.ndarray, slopes: np.ndarray, values: np.ndarray, room: np.ndarray
) -> Step | None:
    """The model's minimum where `values` + `slopes` @ step ≤ 0 and `room[0]` ≤ step ≤ `room[1]`, if it can be found."""
    free = -(gradient @ factor)
    if not len(values) and not np.count_nonzero(_broken(factor @ free, room)):
        return Step(free, values)
    normals = slopes @ factor
    if step := _within_bounds(free, normals, -values, factor, room):
        return step
    # The linear constraints contradict each other. Give each broken one a dear slack, to see how far it can be mended.
    slacks = np.diag(-_SLACK * np.sqrt((normals**2).sum(axis=1)))[:, values > 0]
    widened = np.hstack([normals, slacks]), -values, np.hstack([factor, np.zeros((len(factor), slacks.shape[1]))])
    if not (step := _within_bounds(np.zeros(len(free) + slacks.shape[1]), *widened, room)):
        return None
    attainable = normals @ step.z[: len(free)]
    step = _within_bounds(free, normals, np.maximum(-values, attainable + 1e-4 * np.abs(attainable)), factor, room)
    return step and step._replace(mends=False)


def _within_bounds(
    point: np.ndarray, normals: np.ndarray, limits: np.ndarray, factor: np.ndarray, room: np.ndarray
) -> Step | None:
    """Like `_nearest`. A bound joins only if it is at hand or a step has broken it, as most never matter."""
    bounded = np.abs(room) < 1e-9 if len(limits) else _broken(factor @ point, room)
    for _ in range(_MOST_ROUNDS):
        rows = np.concatenate([normals, -factor[bounded[0]], factor[bounded[1]]])
        found = _nearest(point, rows, np.concatenate([limits, (room * _OUTWARDS)[bounded]]))
        if found is None:
            return None
        broken = _broken(factor @ found.z, room) & ~bounded
        if not np.count_nonzero(broken):
            return Step(found.z, found.multipliers[: len(limits)])
        bounded |= broken
    return None


def _broken(step: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Which lower bounds and which upper ones the step breaks."""
    return (step - room) * _OUTWARDS > 1e-12


def _nearest(point: np.ndarray, rows: np.ndarray, limits: np.ndarray) -> Step | None:
    """The nearest z with `rows` @ z ≤ `limits`, or None if there is none."""
    excess = rows @ point - limits
    if not (excess > 0).any():
        return Step(point, np.zeros(len(rows)))
    with stopwatch.paused():
        from scipy.optimize import nnls

    norms = np.sqrt((rows**2).sum(axis=1))
    norms[norms == 0] = np.inf  # no step changes such a constraint
    scale = (excess / norms).max()
    if scale == 0:
        return Step(point, np.zeros(len(rows)))
    matrix = np.vstack([rows.T, excess / scale]) / norms
    target = np.zeros(len(matrix))
    target[-1] = 1.0
    try:
        weights, residual = nnls(matrix, target, maxiter=30 * len(rows))
    except (RuntimeError, ValueError):
        return None
    if not residual > 1e-6:
        return None
    multipliers = weights * (scale / residual**2) / norms
    z = point - multipliers @ rows
    if scale < 1e3 * math.sqrt(z @ z):
        return Step(z, multipliers)
    # Where the point lies far outside, rounding leaves z a little off the constraints that hold it.
    held = weights > 0
    missed = (rows[held] @ z - limits[held]) / norms[held]
    return Step(z - np.linalg.lstsq(rows[held] / norms[held, None], missed)[0], multipliers)


def updated(factor: np.ndarray, z: np.ndarray, change: np.ndarray, least_curvature: float) -> np.ndarray:
    """The factor after the step z has changed the gradient by `change`.

    BFGS is slow to mend a model that is too steep, so such a one is first flattened as a whole (Al-Baali, 1998).
    Powell's damping (1978) then keeps the curvature along the step above `least_curvature` times the model's.
    """
    change = change @ factor
    expected, found = float(z @ z), float(z @ change)
    if not 0 < expected < math.inf or not math.isfinite(found):
        return factor
    if 0 < found < expected:
        grow = min(math.sqrt(expected / found), _MOST_GROWTH)
        factor, z, change, expected = grow * factor, z / grow, grow * change, expected / grow**2
    if found < least_curvature * expected:
        least = 0.2 if found <= 0 else least_curvature
        share = (1 - least) * expected / (expected - found)
        change, found = share * change + (1 - share) * z, least * expected
    return factor + (factor @ z)[:, None] * ((z * math.sqrt(found / expected) - change) / found)
