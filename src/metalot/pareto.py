"""Several objectives: fronts, crowding and hypervolume, for any number of objectives and with infinite costs."""

import moocore
import numpy as np

# moocore ranks at most this many objectives, and measures the volume of at most that many.
_MOST_RANKED, _MOST_MEASURED = 255, 31
# By the number of objectives, the most points whose exact hypervolume takes about 20 ms.
_EXACT_POINTS = {1: np.inf, 2: np.inf, 3: np.inf, 4: 4000, 5: 1000, 6: 160, 7: 65, 8: 40, 9: 28, 10: 21, 11: 17}
_EXACT_POINTS_BEYOND = 12
# An estimate's samples × points × objectives, which take about as long.
_ESTIMATE_WORK = 40_000_000
# Up to this many objectives, sampling directions is more precise than sampling points.
_MOST_FOR_DIRECTIONS = 12


def crowding(costs: np.ndarray) -> np.ndarray:
    """The room around each point of a front (Deb et al., 2002). The extremes have infinite room."""
    room = np.zeros(len(costs))
    for column in costs.T:
        ranked = np.argsort(column, kind="stable")
        room[ranked[[0, -1]]] = np.inf
        # Halved, so that the distance between huge costs of opposite sign cannot overflow.
        values = column[ranked] / 2
        if not np.isfinite(values[[0, -1]]).all():
            finite = values[np.isfinite(values)]
            values = np.clip(values, finite[0], finite[-1]) if len(finite) else np.zeros(1)
        if values[-1] > values[0]:
            room[ranked[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
    return room


def thin(costs: np.ndarray, count: int) -> np.ndarray:
    """Rows of the `count` best-spread points, roomiest first."""
    kept = np.arange(len(costs))
    # Dropping a few at a time keeps one of two close neighbours, where one cut would lose both.
    # With many objectives, neighbours in one of them are seldom close, and one cut does as well.
    cuts = 4 if costs.shape[1] <= 3 else 1
    # In a large front a cut of a few per cent seldom takes two neighbours, and each cut costs a sort.
    fewest = count // 16 if count > 500 else 1
    while True:
        keep = max(count, len(kept) - max(fewest, (len(kept) - count) // cuts))
        kept = kept[np.argsort(-crowding(costs[kept]), kind="stable")[:keep]]
        if len(kept) <= count:
            return kept


def front_numbers(costs: np.ndarray) -> np.ndarray:
    """For each row, 0 if no row dominates it, 1 if only those with 0 do, and so on."""
    if not len(costs):
        return np.zeros(0, int)
    if costs.shape[1] <= _MOST_RANKED:
        numbers = moocore.pareto_rank(_finite(costs))
        return numbers - numbers.min()
    numbers = np.zeros(len(costs), int)
    # A row's dominators all come before it in lexicographic order, and a few columns rule most rows out.
    ranked = np.lexsort(costs.T[::-1])
    first_columns = costs[ranked, :16]
    for place, row in enumerate(ranked):
        rivals = ranked[:place][(first_columns[:place] <= first_columns[place]).all(axis=1)]
        dominate = (costs[rivals] <= costs[row]).all(axis=1) & (costs[rivals] < costs[row]).any(axis=1)
        numbers[row] = numbers[rivals[dominate]].max(initial=-1) + 1
    return numbers


def survivors(scores: np.ndarray, count: int) -> np.ndarray:
    """The best `count` rows in order: by front and crowding if feasible, and then by violation."""
    feasible = np.flatnonzero(scores[:, 0] == 0)
    ranks = front_numbers(scores[feasible, 1:])
    chosen: list[int] = []
    for rank in np.unique(ranks):
        if len(chosen) < count:
            front = feasible[ranks == rank]
            chosen += front[thin(scores[front, 1:], count - len(chosen))].tolist()
    others = np.argsort(scores[:, 0], kind="stable")[len(feasible) :]
    return np.array([*chosen, *others][:count])


def nondominated(costs: np.ndarray) -> np.ndarray:
    """Rows that no other row dominates; of equal rows, the first."""
    if not len(costs):
        return np.zeros(0, int)
    # Rows as bytes sort several times as fast. Adding zero turns -0.0 into 0.0.
    rows = np.ascontiguousarray(costs + 0.0, float).view(f"V{8 * costs.shape[1]}")
    distinct = np.sort(np.unique(rows, return_index=True)[1])
    if costs.shape[1] > _MOST_RANKED:
        return distinct[front_numbers(costs[distinct]) == 0]
    return distinct[moocore.is_nondominated(_finite(costs[distinct]))]


def is_exact(costs: np.ndarray) -> bool:
    """Whether `hypervolume` is sure to be exact for these points. The exact one is exponential in the objectives."""
    points, objectives = costs.shape
    if objectives > _MOST_MEASURED:
        return points <= 1
    return points <= _EXACT_POINTS.get(objectives, _EXACT_POINTS_BEYOND)


def hypervolume(costs: np.ndarray, reference: np.ndarray) -> float:
    """The volume that the points dominate below `reference`: exact where `is_exact`, and else a seeded estimate."""
    inside = costs[(costs < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    with np.errstate(over="ignore", under="ignore"):
        # Each point dominates a box with these sides.
        sides = reference - inside
        longest = sides.max(axis=0)
        if len(inside) == 1 or np.isinf(longest).any():
            return float(longest.prod())
        if is_exact(inside):
            return float(moocore.hypervolume(inside, ref=reference))
        return float(np.exp(_log_share_covered(sides / longest) + np.log(longest).sum()))


def _log_share_covered(sides: np.ndarray) -> float:
    """Estimate the share of the unit cube that is covered by boxes from its origin."""
    samples = int(np.clip(_ESTIMATE_WORK // sides.size, 32, 20_000))
    if sides.shape[1] <= _MOST_FOR_DIRECTIONS:
        return np.log(moocore.hv_approx(-sides, ref=np.zeros(sides.shape[1]), nsamples=samples))
    # Karp and Luby's estimate: draw from the boxes by volume, and weigh a draw by one over the boxes that hold it.
    rng = np.random.default_rng(0)
    log_volumes = np.log(np.maximum(sides, np.finfo(float).tiny)).sum(axis=1)
    volumes = np.exp(log_volumes - log_volumes.max())
    boxes = rng.choice(len(sides), min(samples, 1_000_000 // sides.shape[1] + 1), p=volumes / volumes.sum())
    columns = np.ascontiguousarray(sides.T, np.float32)
    draws = columns[:, boxes] * rng.random((len(columns), len(boxes)), np.float32)
    held = np.ones((len(boxes), len(sides)), bool)
    for column, drawn in zip(columns, draws, strict=True):
        held &= drawn[:, None] <= column
    return log_volumes.max() + np.log(volumes.sum() * np.mean(1 / np.count_nonzero(held, axis=1)))


def _finite(costs: np.ndarray) -> np.ndarray:
    """Costs in the same order without infinities, on which moocore crashes."""
    if np.abs(costs).max() < np.finfo(float).max:
        return costs
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in costs.T]).astype(float)
