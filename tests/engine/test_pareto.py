import itertools

import moocore
import numpy as np
import pytest

from metalot.pareto import crowding, front_numbers, hypervolume, is_exact, nondominated, survivors


def on_sphere(points, objectives):
    costs = np.abs(np.random.default_rng(0).normal(size=(points, objectives)))
    return costs / np.linalg.norm(costs, axis=1, keepdims=True)


def by_inclusion_and_exclusion(costs, reference):
    groups = (rows for size in range(1, len(costs) + 1) for rows in itertools.combinations(costs, size))
    return sum(-((-1) ** len(rows)) * np.prod(reference - np.max(rows, axis=0)) for rows in groups)


@pytest.mark.parametrize("objectives", [2, 3, 4, 7, 300])
def test_fronts_agree_with_pairwise_comparison_on_ties_and_infinities(objectives):
    rng = np.random.default_rng(objectives)
    for _ in range(30):
        few = rng.choice([-np.inf, -1e308, 0, 1, 1e308, np.inf], size=(rng.integers(1, 25), min(objectives, 5)))
        costs = few[:, np.arange(objectives) % few.shape[1]]
        dominates = (costs[:, None] <= costs).all(axis=2) & (costs[:, None] < costs).any(axis=2)
        numbers = front_numbers(costs)
        assert numbers.tolist() == [numbers[column].max(initial=-1) + 1 for column in dominates.T]
        assert sorted(map(tuple, costs[nondominated(costs)])) == sorted(set(map(tuple, costs[numbers == 0])))
        assert not np.isnan(crowding(costs)).any()
        kept = survivors(np.column_stack([np.zeros(len(costs)), costs]), 5)
        assert numbers[kept].tolist() == sorted(numbers)[:5]


@pytest.mark.parametrize(
    ("points", "objectives", "exact"), [(9, 3, True), (9, 31, True), (9, 40, False), (1, 300, True)]
)
def test_hypervolume_agrees_with_inclusion_and_exclusion(points, objectives, exact):
    costs, reference = 7 * on_sphere(points, objectives), np.full(objectives, 7.7)
    assert is_exact(costs) == exact
    truth = by_inclusion_and_exclusion(costs, reference)
    assert hypervolume(costs, reference) == pytest.approx(truth, rel=1e-9 if exact else 0.02)


def test_an_estimate_is_close_and_repeatable_whatever_the_units():
    units = 10.0 ** np.arange(-4, 8, 2)
    costs, reference = on_sphere(200, 6) * units, 1.1 * units
    assert not is_exact(costs)
    assert hypervolume(costs, reference) == pytest.approx(moocore.hypervolume(costs, ref=reference), rel=0.005)
    assert hypervolume(costs, reference) == hypervolume(costs, reference)


def test_only_points_below_the_reference_add_volume():
    reference = np.array([2.0, 2.0])
    assert hypervolume(np.array([[1, 1], [0, np.inf], [-np.inf, 2]]), reference) == 1
    assert hypervolume(np.array([[3.0, 1]]), reference) == hypervolume(np.empty((0, 2)), reference) == 0
    assert hypervolume(np.array([[1, 1], [-np.inf, 1.5]]), reference) == np.inf
