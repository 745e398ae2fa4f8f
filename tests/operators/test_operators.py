import itertools

import numpy as np
import pytest

from metalot_operators import acceptance, crossover, moves, mutation, selection

SELECTIONS = [
    selection.Tournament(),
    selection.Rank(),
    selection.Truncation(),
    selection.roulette,
    selection.stochastic_universal,
]


@pytest.mark.parametrize("select", SELECTIONS)
@pytest.mark.parametrize("costs", [[1, 2, 9], [-9, -2, -1], [-1, 0, np.inf], [-1e308, 0, 1e308]])
def test_selection_favours_the_lower_cost(select, costs):
    counts = np.bincount(select(np.array(costs, float), 6000, np.random.default_rng(1)), minlength=3)
    assert counts[0] > counts[2] < counts[1]


@pytest.mark.parametrize("select", [selection.roulette, selection.stochastic_universal, selection.Tournament()])
@pytest.mark.parametrize("cost", [0, -3, np.inf])
def test_equal_costs_get_equal_chances(select, cost):
    assert np.bincount(select(np.full(3, float(cost)), 6000, np.random.default_rng(1))).min() > 1800


def test_all_pairs_come_once_in_any_batches():
    batches = [selection.all_pairs(9, start, start + 7) for start in range(0, 40, 7)]
    pairs = [pair for batch in batches for pair in zip(*batch, strict=True)]
    assert sorted(pairs) == list(itertools.combinations(range(9), 2))


@pytest.mark.parametrize("length", [1, 2, 9])
def test_permutations_stay_permutations_and_inputs_stay_as_they_are(length):
    rng = np.random.default_rng(1)
    mothers, fathers = rng.permuted(np.tile(np.arange(length), (2, 200, 1)), axis=2)
    before = mothers.copy(), fathers.copy()
    results = [
        cross(mothers, fathers, rng) for cross in (crossover.order, crossover.position, crossover.partially_mapped)
    ]
    results += [
        vary(mothers, rng) for vary in (mutation.swap, mutation.inversion, mutation.insertion, mutation.scramble)
    ]
    for children in results:
        assert (np.sort(children, axis=1) == np.arange(length)).all()
        assert length <= 2 or (children != mothers).any()
    assert np.array_equal(before, (mothers, fathers))


@pytest.mark.parametrize(("cross", "cuts"), [(crossover.one_point, 1), (crossover.two_point, 2)])
def test_cut_crossovers_switch_parents_that_often(cross, cuts):
    children = cross(np.zeros((200, 9), np.uint8), np.ones((200, 9), np.uint8), np.random.default_rng(1))
    assert (children[:, 1:] != children[:, :-1]).sum(axis=1).max() == cuts


def test_rates():
    rng, zeros = np.random.default_rng(1), np.zeros((2000, 50), np.uint8)
    assert crossover.uniform(zeros, zeros + 1, rng).mean() == pytest.approx(0.5, abs=0.01)
    assert mutation.BitFlip()(zeros, rng).mean() == pytest.approx(1 / 50, rel=0.1)
    assert mutation.BitFlip(0.3)(zeros, rng).mean() == pytest.approx(0.3, rel=0.05)
    assert (moves.flip_one(zeros, rng).sum(axis=1) == 1).all()
    assert acceptance.metropolis(np.full(10**5, 2.0), 2.0, rng).mean() == pytest.approx(np.exp(-1), abs=0.01)
