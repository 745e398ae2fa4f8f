"""Several objectives: fronts, crowding and hypervolume, on scores."""

import moocore
import numpy as np


def crowding(costs: np.ndarray) -> np.ndarray:
    """The room around each point of a front (Deb et al., 2002). The extremes have infinite room."""
    room = np.zeros(len(costs))
    for column in costs.T:
        ranked = np.argsort(column, kind="stable")
        span = column[ranked[-1]] - column[ranked[0]]
        if 0 < span < np.inf:
            room[ranked[1:-1]] += (column[ranked[2:]] - column[ranked[:-2]]) / span
        room[ranked[[0, -1]]] = np.inf
    return room


def thin(costs: np.ndarray, count: int) -> np.ndarray:
    """Rows of the `count` best-spread points, roomiest first."""
    kept = np.arange(len(costs))
    while True:
        # Dropping a few at a time keeps one of two close neighbours, where one cut would lose both.
        keep = max(count, len(kept) - max(1, (len(kept) - count) // 4))
        kept = kept[np.argsort(-crowding(costs[kept]), kind="stable")[:keep]]
        if len(kept) <= count:
            return kept


def survivors(scores: np.ndarray, count: int) -> np.ndarray:
    """The best `count` rows in order: by front and crowding if feasible, and then by violation."""
    feasible = np.flatnonzero(scores[:, 0] == 0)
    ranks = moocore.pareto_rank(scores[feasible, 1:]) if len(feasible) else feasible
    chosen: list[int] = []
    for rank in np.unique(ranks):
        if len(chosen) < count:
            front = feasible[ranks == rank]
            chosen += front[thin(scores[front, 1:], count - len(chosen))].tolist()
    others = np.argsort(scores[:, 0], kind="stable")[len(feasible) :]
    return np.array([*chosen, *others][:count])


def nondominated(costs: np.ndarray) -> np.ndarray:
    """Rows that no other row dominates; of equal rows, one."""
    distinct = np.sort(np.unique(costs, axis=0, return_index=True)[1])
    return distinct[moocore.is_nondominated(costs[distinct])]


def hypervolume(costs: np.ndarray, reference: np.ndarray) -> float:
    return float(moocore.hypervolume(costs, ref=reference))
