"""Descent on the due dates. A move shifts any set of them by one stride, all earlier or all later."""

from collections.abc import Iterator

import numpy as np

from metalot.plugin import Run
from metalot_problems.leadtimes.line import Line

_MOST_STAGES_TO_LIST = 4
# A line whose leadtimes span more ticks starts from the optimum on a grid that is this many times coarser.
_WIDE, _FACTOR = 100, 4


def every_set(stages: int) -> np.ndarray:
    """A row of 0s and 1s for each set of due dates that is not empty."""
    return np.arange(1, 2**stages)[:, None] >> np.arange(stages) & 1


def short_runs(stages: int) -> np.ndarray:
    """The sets that most often pay: one due date, two neighbours, or all from one stage on."""
    lags = np.arange(stages) - np.arange(stages)[:, None]
    return np.vstack([(lags >= 0) & (lags < length) for length in (1, 2, stages)]).astype(np.int64)


def shifts(sets: np.ndarray) -> np.ndarray:
    """What moving the due dates of each set one tick later does to the planned leadtimes."""
    changes = sets.copy()
    changes[:, 1:] -= sets[:, :-1]
    return changes


def feasible(plan: np.ndarray) -> np.ndarray:
    """A due date before the one upstream is always missed, so moving it up to that one never costs more."""
    return shifts(np.maximum.accumulate(np.maximum(plan.cumsum(), 0))[None])[0]


def descend(line: Line, run: Run, start: np.ndarray | None = None) -> tuple[np.ndarray, bool]:
    """A plan, and whether no move improves it. On a convex line that makes it optimal."""
    if start is None:
        wide = line.spreads.mean() > _WIDE
        start = _FACTOR * descend(line.coarser(_FACTOR), run)[0] if wide else line.newsvendor_ticks
    plan = line.round_up(start - line.stride // 2)
    cost, multiples = line.cost(plan), 2 ** np.arange(4)[:, None]
    # Smaller gains are rounding errors.
    noise = 1e-13 * cost + 1e-15 * (line.holding + line.penalty).sum() * line.spreads.sum()
    while not run.expired():
        move, settled = _improving_move(line, plan, cost, noise, run)
        if move is None:
            return plan, settled
        trials = plan + multiples * move
        costs = line.costs(trials)
        if costs.min() >= cost:
            return plan, True
        plan = feasible(trials[costs.argmin()])
        cost = costs.min() if (plan == trials[costs.argmin()]).all() else min(costs.min(), line.cost(plan))
    return plan, False


def _improving_move(
    line: Line, plan: np.ndarray, cost: float, noise: float, run: Run
) -> tuple[np.ndarray | None, bool]:
    listed = len(line) <= _MOST_STAGES_TO_LIST
    later = line.stride * shifts(every_set(len(line)) if listed else short_runs(len(line)))
    moves = np.vstack([later, -later])
    costs, chunk = np.empty(len(moves)), max(32, line.batch // len(line))
    for first in range(0, len(moves), chunk):
        if run.expired():
            return None, False
        costs[first : first + chunk] = line.costs(plan + moves[first : first + chunk])
    if (paying := int((costs < cost - noise).sum())) and not listed:
        # Moves far apart hardly interact, so several of the best can usually be made at once.
        moves = moves[costs.argsort()[: min(paying, len(line))]].cumsum(axis=0)
        costs = line.costs(plan + moves)
    if paying or listed:
        return moves[costs.argmin()] if paying else None, True
    searches = [_best_sets(line, plan, cost, stride) for stride in (line.stride, -line.stride)]
    for _ in range(100 * len(line)):
        for search in searches.copy():
            move, change, floor = next(search)
            if change < -noise and change <= floor / 4:
                return move, True
            if floor >= -noise:
                searches.remove(search)
        if not searches or run.expired():
            break
    return None, not searches


def _best_sets(line: Line, plan: np.ndarray, cost: float, stride: int) -> Iterator[tuple[np.ndarray, float, float]]:
    """Yields the best move so far, its change of cost, and a floor under the change of every move.

    On a convex line the change is submodular in the set, and this is the minimum-norm-point method of Fujishige and
    Wolfe: it needs some tens of chains of sets where listing would need 2**N sets.
    """
    from scipy.optimize import nnls

    count = len(line)
    point, corners = np.zeros(count), np.empty((0, count))
    best, least = np.zeros(count, np.int64), 0.0
    while True:
        ranks = point.argsort(kind="stable").argsort()
        moves = stride * shifts((ranks <= np.arange(count)[:, None]).astype(np.int64))
        changes = line.costs(plan + moves) - cost
        if changes.min() < least:
            best, least = moves[changes.argmin()], float(changes.min())
        corner = np.diff(changes, prepend=0.0)[ranks]
        scale = np.abs(corners).max(initial=np.abs(corner).max())
        below = np.minimum(point, 0)
        if not scale or (len(corners) and below @ (point - corner) <= -1e-14 * scale * below.sum()):
            # At the point of least norm, the best set of all is in its chain.
            yield best, least, least
        corners = np.vstack([corners, corner])
        # Only negative entries weaken the floor, so slack columns take the positive ones out of the norm.
        system = np.hstack([np.vstack([corners.T / scale, np.ones(len(corners))]), -np.eye(count + 1, count)])
        weights = nnls(system, np.eye(count + 1)[-1], maxiter=100 * count)[0][: len(corners)]
        nearer = weights @ corners / weights.sum()
        stalled = len(corners) > 1 and not weights[-1]
        point, corners = nearer, corners[weights > 0]
        yield best, least, least if stalled else float(np.minimum(point, 0).sum())
