import numpy as np
import pytest

from metalot_problems.pricing.partition import best_partition


def test_example_4_2_has_no_group_of_the_ideal_size():
    assert best_partition([120, 220, 300, 396, 425, 516, 840, 1040, 1260], 9) == {3: 1, 6: 1}


@pytest.mark.parametrize("shape", ["convex", "quasiconvex", "any"])
def test_the_partition_equals_the_plain_recursion(shape):
    rng = np.random.default_rng(1)
    for _ in range(150):
        sizes, total = np.arange(1, rng.integers(2, 12)), int(rng.integers(1, 130))
        steps = rng.random(len(sizes))
        costs = {
            "convex": rng.uniform(-1, 8) + np.cumsum(np.cumsum(steps)),
            "quasiconvex": sizes * np.cumsum(np.where(sizes < rng.integers(12), -steps, steps) ** 3),
            "any": sizes * (5 + steps),
        }[shape]
        least = [0]
        for count in range(1, total + 1):
            least.append(min(least[count - size] + costs[size - 1] for size in sizes[:count]))
        groups = best_partition(costs, total)
        assert sum(size * count for size, count in groups.items()) == total
        assert sum(costs[size - 1] * count for size, count in groups.items()) == pytest.approx(least[-1])
