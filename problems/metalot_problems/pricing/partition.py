"""Splitting identical objects into groups whose cost depends only on their size (Orlin, 1985; section 4.5)."""

from collections import Counter
from collections.abc import Sequence

import numpy as np


def best_partition(costs: Sequence[float] | np.ndarray, total: int) -> dict[int, int]:
    """How many groups of each size split `total` objects at the least cost.

    `costs[i]` is the cost of a group of i + 1, and no larger group is allowed. Convex costs leave two candidates.
    Other costs, such as those with a quasiconvex average, take a dynamic programme whose length is free of `total`.
    """
    table = np.array(costs, float)[: max(total, 0)]
    if not table.size or not np.isfinite(table).all():
        raise ValueError("best_partition needs finite costs and at least one object")
    ideal = 1 + int(np.argmin(table / np.arange(1, len(table) + 1)))
    if (np.diff(table, 2) < -1e-14 * np.abs(table).max()).any():
        return _by_recursion(table, total, ideal)
    splits = [even_split(total, groups) for groups in (-(-total // ideal), total // ideal)]
    allowed = [split for split in splits if max(split) <= len(table)]
    return min(allowed, key=lambda split: sum(count * table[size - 1] for size, count in split.items()))


def even_split(total: int, groups: int) -> dict[int, int]:
    """The number of groups by size, where sizes differ by one at most."""
    size, larger = divmod(total, groups)
    return {size: groups - larger, size + 1: larger} if larger else {size: groups}


def _by_recursion(table: np.ndarray, total: int, ideal: int) -> dict[int, int]:
    """Among any `ideal` groups some add up to a multiple of that size, so fewer need to have another size."""
    averages = table / np.arange(1, len(table) + 1)
    quasiconvex = (np.diff(averages[:ideal]) <= 0).all() and (np.diff(averages[ideal - 1 :]) >= 0).all()
    # Theorem 4.5: with a quasiconvex average, the larger groups exceed the ideal size by less than it in all.
    irregular = (ideal - 1) * (ideal + 1 if quasiconvex else len(table))
    regular = max(0, (total - irregular) // ideal)
    rest = total - regular * ideal
    least, last_size = np.zeros(rest + 1), np.zeros(rest + 1, np.int64)
    for count in range(1, rest + 1):
        options = least[count - 1 :: -1][: len(table)] + table[:count]
        last_size[count] = 1 + options.argmin()
        least[count] = options[last_size[count] - 1]
    sizes = Counter({ideal: regular})
    while rest:
        sizes[int(last_size[rest])] += 1
        rest -= int(last_size[rest])
    return dict(sorted((+sizes).items()))
