import numpy as np
import pytest

import metalot
from metalot.algorithms.linkage import linked_groups
from metalot.algorithms.nsga3 import directions

BLOCKS = np.random.default_rng(0).permutation(40).reshape(-1, 4)


def traps(x):
    return np.array([3.0, 2, 1, 0, 4])[x[:, BLOCKS].sum(axis=2)].sum(axis=1)


def circle_tour(x):
    stops = np.exp(2j * np.pi * x / x.shape[1])
    return np.abs(stops - np.roll(stops, 1, axis=1)).sum(axis=1)


def best(function, space, method, evaluations, search=metalot.maximize, **options):
    return search(function, space, method, vectorized=True, max_evaluations=evaluations, seed=1, **options)


def test_gomea_refuses_more_genes_than_it_can_compare():
    with pytest.raises(metalot.InputError, match="at most 2048; use one-plus-lambda"):
        best(traps, metalot.Binary(3000), "gomea", 10)


def test_an_operator_from_a_file_gets_its_parameters_and_must_be_callable(tmp_path):
    file = tmp_path / "own.py"
    file.write_text("SEVEN = 7\ndef fill(population, rng, value):\n    return population * 0 + value\n")
    space, ones = metalot.Binary(60), {"name": f"{file}:fill", "value": 1}
    assert best(lambda x: x.sum(axis=1), space, "ga", 100, mutation=ones).objective == 60
    with pytest.raises(metalot.InputError, match="SEVEN': not an operator"):
        best(traps, space, "ga", 100, mutation=f"{file}:SEVEN")


@pytest.mark.parametrize("values", [2, 5, 40])
def test_the_linkage_tree_finds_genes_that_vary_together(values):
    rng = np.random.default_rng(0)
    population = np.empty((300, 40), int)
    population[:, BLOCKS] = rng.integers(values, size=(300, 10, 1))
    genes, groups = linked_groups(population, rng)
    found = [set(genes[first:end]) for first, end in groups]
    assert sorted(map(sorted, found[:10])) == sorted(map(sorted, BLOCKS.tolist()))


@pytest.mark.parametrize("space", [metalot.Binary(40), metalot.Choice([1, 0], size=40)], ids=repr)
def test_gomea_solves_scattered_traps(space):
    assert best(traps, space, "gomea", 20_000, target=40).objective == 40


def test_one_plus_lambda_learns_to_leave_settled_genes_alone():
    # A fixed rate of 1/n needs about 0.54 n² = 5,400 evaluations.
    result = best(lambda x: x.cumprod(axis=1).sum(axis=1), metalot.Binary(100), "one-plus-lambda", 3200, target=100)
    assert result.objective == 100


@pytest.mark.parametrize("method", ["ga", "one-plus-lambda"])
def test_the_reordering_that_suits_the_problem_is_found(method):
    space = metalot.Permutation(40)
    assert best(circle_tour, space, method, 7000, metalot.minimize).objective < 1.1 * 2 * np.pi
    assert best(lambda x: (x == np.arange(40)).sum(axis=1), space, method, 5000, target=38).objective >= 38


def test_ga_moves_along_an_equality():
    on_line = {"equalities": lambda x: x.sum(axis=1) - 1, "equality_tolerance": 1e-3}
    result = best(lambda x: (x**2).sum(axis=1), metalot.Real(-5, 5, 3), "ga", 15_000, metalot.minimize, **on_line)
    assert result.objective == pytest.approx(1 / 3, abs=0.05)


@pytest.mark.parametrize(("objectives", "count"), [(2, 100), (3, 91), (5, 100), (15, 100), (40, 100)])
def test_there_is_a_different_direction_for_each_member_and_one_for_each_axis(objectives, count):
    found = directions(objectives, count)
    assert len(np.unique(found.round(9), axis=0)) == count
    assert found.max(axis=0) == pytest.approx(1)


def test_nsga3_covers_a_front_of_many_objectives_whatever_their_units():
    units = 10.0 ** np.arange(5)

    def simplex(x):
        shares = x[:, :5] / x[:, :5].sum(axis=1, keepdims=True)
        return shares * (1 + 10 * ((x[:, 5:] - 0.5) ** 2).sum(axis=1, keepdims=True)) * units

    result = best(simplex, metalot.Real(1e-6, 1, 10), "nsga3", 6000, metalot.minimize, objectives=5)
    front = np.array(result.solution["front"]) / units
    assert np.median(front.sum(axis=1)) < 1.1
    assert front.max(axis=0).min() > 0.9


@pytest.mark.parametrize(
    ("space", "evaluations", "options", "methods"),
    [
        (metalot.Binary(40), 1000, {}, ["one-plus-lambda"]),
        (metalot.Binary(10), 1500, {}, ["one-plus-lambda", "ga", "gomea"]),
        (metalot.Binary(10), 1500, {"constraints": lambda x: x.sum(axis=1) - 4}, ["one-plus-lambda", "ga"]),
        (metalot.Choice([1, 2, 3], size=4), 20, {}, ["bayes"]),
        (metalot.Subset(20, 4), 1500, {}, ["one-plus-lambda", "ga"]),
        (metalot.Binary(10), 400, {"objectives": 2}, ["nsga2"]),
        (metalot.Real(0, 1, 5), 400, {"objectives": 3}, ["nsga3"]),
    ],
)
def test_auto_chooses_by_the_space_the_budget_and_the_objectives(space, evaluations, options, methods):
    def function(x):
        return x[:, : options["objectives"]] if "objectives" in options else x.sum(axis=1)

    result = best(function, space, "auto", evaluations, **options)
    assert [member["method"] for member in result.details["members"]] == methods


def test_a_callable_operator_takes_parameters_from_a_table():
    def fill(population, rng, value):
        return population * 0 + value

    ones = {"name": fill, "value": 1}
    assert best(lambda x: x.sum(axis=1), metalot.Binary(60), "ga", 100, mutation=ones).objective == 60


@pytest.mark.parametrize(
    ("role", "first"), [("mutation", "population"), ("crossover", "mothers"), ("selection", "costs")]
)
def test_an_operator_with_the_wrong_arguments_is_refused_before_any_evaluation(role, first):
    with pytest.raises(metalot.InputError, match=rf"{role}: an operator must take \({first}, "):
        best(lambda x: pytest.fail("evaluated"), metalot.Binary(6), "ga", 100, **{role: lambda population: population})
