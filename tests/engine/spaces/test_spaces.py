import itertools
import json
from collections import Counter

import numpy as np
import pytest

from metalot.algorithms.operator_choice import OPERATORS, _for_space
from metalot.errors import InputError
from metalot.spaces import Binary, Choice, Integer, Mixed, Permutation, Real, Subset

ODD_OPTIONS = [None, 1, True, 1.0, (1, 2), [1, 2], "12", len, np.arange(3), {"a": 1}, float("nan")]
SPACES = [
    Real(1e-8, 1, size=2, log=True),
    Real([1e-3, -1], [10, 1], log=[True, False]),
    Real(0, 1, size=3, step=0.1),
    Real([0, 0], 1, step=[0.25, None]),
    Real(0.001, 1, step=0.1, log=True),
    Real(-np.inf, np.inf, size=3, start=[1, 2, 3e6], scale=0.5),
    Real([0, -np.inf, 0], [np.inf, 5, 1], scale=0.1),
    Integer(1, 1000, size=2, log=True),
    Integer(-7, 30, size=2, step=5),
    Integer(16, 512, step=16, log=True),
    Choice(ODD_OPTIONS),
    Choice(ODD_OPTIONS, size=2),
    Choice(["only"], size=2),
    Choice([0.5, 2], size=3),
    Subset(20, 4),
    Subset(5, 5),
    Subset(10**12, 1),
    Mixed(rate=Real(1e-5, 1, log=True), kind=Choice(ODD_OPTIONS), sites=Subset(6, 2), units=Integer(8, 64, step=8)),
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(0, 1, log=True), "above 0 for `log`"),
        (lambda: Real(0, 1, step=0), "`step` above 0"),
        (lambda: Real(0, 1, step=1e-30), "more than 2\\*\\*53 steps"),
        (lambda: Real(0, 1, size=2, step=[1, 1, 1]), "lower, upper and step must be numbers"),
        (lambda: Real(0, np.inf), "unless `start` and `scale`"),
        (lambda: Real(0, np.inf, start=-1), "does not hold its `start`"),
        (lambda: Real(0, np.inf, start=1, scale=0), "`scale` above 0"),
        (lambda: Real(np.nan, np.inf, start=1), "holds no number"),
        (lambda: Real(1, 2, log=True, start=1), "neither `log` nor `step`"),
        (lambda: Integer(0, 9, step=1.5), "whole `step`"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("abc"), "must be a list"),
        (lambda: Choice({"a", "b"}), "a set's order"),
        (lambda: Subset(4, 20), "cannot choose 20 of 4"),
        (lambda: Subset(4, 0), "size must be"),
    ],
)
def test_a_bad_space_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("space", "points", "message"),
    [
        (Real(0, 1, step=0.1), 0.25, "lies outside"),
        (Real(1, 2, log=True), -1, "lies outside"),
        (Real(1, 2, log=True), np.nan, "lies outside"),
        (Real(0, np.inf, start=1), np.inf, "lies outside"),
        (Integer(1, 9, log=True), 2.5, "lies outside"),
        (Subset(9, 3), [1, 1, 2], "lies outside"),
        (Choice(["a", "b"]), ["a", "c"], "'c' is not one of the options"),
        (Choice(["a", "b"], size=2), ["a", "c"], "'c' is not one of the options"),
        (Choice(["a", "b"], size=2), ["a"], "list of 2 options"),
        (Mixed(rate=Real(0, 1), n=Binary(2)), {"rate": 0}, "'n' is missing"),
        (Mixed(rate=Real(0, 1), n=Binary(2)), {"rate": [0, 1], "n": [0, 1]}, "different numbers of points"),
    ],
)
def test_a_point_outside_the_space_is_refused(space, points, message):
    with pytest.raises(InputError, match=message):
        space.genomes(points, "starts")


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_points_lead_back_to_the_same_points_in_every_form(space, rng):
    population = space.sample(30, rng)
    assert population.dtype == space.dtype
    assert np.array_equal(space.confine(population), population)
    once = space.genomes(list(space.each_point(population)), "starts")
    assert np.allclose(space.genomes(space.points(population), "starts"), once)
    assert np.allclose(space.genomes(iter(space.each_point(once)), "starts"), once)
    if space.kind not in ("real", "mixed"):
        assert np.array_equal(once, population)
    for row, point in enumerate(space.each_point(once)):
        assert np.allclose(space.genomes(point, "starts"), once[[row]])


@pytest.mark.parametrize(
    ("space", "points", "genomes"),
    [
        (Real(0, 9), 3, [[3]]),
        (Real(0, 9), [3, 4], [[3], [4]]),
        (Real(0, 1, step=0.1), 3 * 0.1, [[3]]),
        (Subset(9, 2), {7, 1}, [[1, 7]]),
        (Subset(9, 2), [{7, 1}, (5, 2)], [[1, 7], [2, 5]]),
        (Choice([1, True, 1.0]), [1.0, np.True_, np.int64(1)], [[2], [1], [0]]),
        (Choice([(1, 2), (3, 4)]), [3, 4], [[1]]),
        (Choice([(1, 2), 1, 2]), [1, 2], [[1], [2]]),
        (Mixed(a=Choice([[1, 2], 1, 2]), b=Real(0, 1)), {"a": [1, 2], "b": 1}, [[0, 1]]),
        (Mixed(a=Choice([[1, 2], 1, 2]), b=Real(0, 1)), {"a": [1, 2], "b": [1, 0]}, [[1, 1], [2, 0]]),
    ],
)
def test_starts_are_read_as_meant(space, points, genomes):
    assert space.genomes(points, "starts").tolist() == genomes


def test_a_choice_gives_the_objects_themselves():
    points = Choice(ODD_OPTIONS).each_point(np.arange(len(ODD_OPTIONS))[:, None])
    assert all(point is option for point, option in zip(points, ODD_OPTIONS, strict=True))


def test_steps_are_the_decimals_that_were_written_and_reach_the_upper_bound(rng):
    space = Real(0.1, 0.7, step=0.1)
    assert set(space.points(space.sample(200, rng))[:, 0]) == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    space = Integer(-7, 10, step=5)
    assert set(space.points(space.sample(200, rng))[:, 0]) == {-7, -2, 3, 8}


@pytest.mark.parametrize("space", [Real(1, 10**6, log=True), Integer(1, 10**6, log=True)], ids=repr)
def test_a_log_range_is_drawn_by_magnitude_and_ends_exactly_at_its_bounds(space, rng):
    assert 400 < np.median(space.points(space.sample(4000, rng))) < 1500
    assert space.points(np.array([space.lower, space.upper])).tolist() == [[1], [10**6]]


def test_unbounded_genes_are_drawn_around_their_start_and_reach_far(rng):
    space = Real([-np.inf, 0], np.inf, start=[50, 7], scale=[2, 0.1])
    points = space.points(space.sample(4000, rng))
    assert points.mean(axis=0) == pytest.approx([50, 7], abs=0.1)
    assert points.std(axis=0) == pytest.approx([2, 0.1], rel=0.1)
    assert space.points(space.start[None]).tolist() == [[50, 7]]
    assert space.points(space.lower[None])[0].tolist() == [pytest.approx(-2e15), 0]


@pytest.mark.parametrize("items", [5, 9])
def test_all_subsets_are_equally_likely(items, rng):
    counts = Counter(map(tuple, Subset(items, 2).sample(20_000, rng).tolist()))
    assert counts.keys() == set(itertools.combinations(range(items), 2))
    assert max(counts.values()) < 1.35 * min(counts.values())


def test_identities_tell_spaces_apart_and_keep_the_stored_form():
    others = [Choice([1, 2]), Choice([True, 2]), Choice([1, 2], size=1), Integer(0, 1), Real(0, 1, step=1)]
    others += [Choice([lambda x: x + 1]), Choice([lambda x: x + 2]), Mixed(a=Subset(3, 2)), Mixed(a=Integer(0, 2, 2))]
    identities = [json.dumps(space.identity(), allow_nan=False) for space in SPACES + others]
    assert len(set(identities)) == len(identities)
    assert Mixed(a=Permutation(2), b=Real(0, 3)).identity() == ["mixed", [0, 0, 0], [1, 1, 3]]
    assert json.dumps(Integer(0, 3).identity()) == '["integer", [0], [3]]'


@pytest.mark.parametrize("space", SPACES, ids=repr)
@pytest.mark.parametrize("role", ["crossover", "mutation", "move"])
def test_every_operator_stays_in_the_space(space, role, rng):
    for name in OPERATORS[role].get(space.kind, [None]):
        parents = [space.sample(40, rng) for _ in range(2 if role == "crossover" else 1)]
        children = _for_space(role, name, space)(*parents, rng)
        assert children.dtype == space.dtype
        assert np.array_equal(space.confine(children), children), name


@pytest.mark.parametrize("space", [Choice(["a", "b", "c"], size=4), Choice([0, 1]), Subset(6, 3)], ids=repr)
def test_the_default_move_changes_every_row(space, rng):
    population = space.sample(200, rng)
    assert (_for_space("move", None, space)(population, rng) != population).any(axis=1).all()


def test_subset_crossover_keeps_what_the_parents_share(rng):
    space = Subset(9, 4)
    mothers, fathers = space.sample(50, rng), space.sample(50, rng)
    children = _for_space("crossover", None, space)(mothers, fathers, rng)
    for mother, father, child in zip(mothers, fathers, children, strict=True):
        assert set(mother) & set(father) <= set(child) <= set(mother) | set(father)


@pytest.mark.parametrize("name", ["polynomial", "gaussian", "reset"])
def test_mutation_of_unbounded_genes_is_sized_by_their_scale(name, rng):
    space = Real(-np.inf, np.inf, size=2, start=100, scale=0.01)
    assert np.abs(space.points(_for_space("mutation", name, space)(space.sample(200, rng), rng)) - 100).max() < 0.1
