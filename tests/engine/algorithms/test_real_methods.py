"""What each method for numbers is for. The promises that all methods share are tested with the engine."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

import metalot
from metalot.algorithms.quadratic import best_step, updated
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.algorithms.surrogate import Surrogate
from metalot.scores import INVALID, USELESS

METHODS = ["cmaes", "lshade", "pso", "sqp", "portfolio"]
TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]


def search(function, space, method, evaluations, **options):
    return metalot.minimize(function, space, method, **{"max_evaluations": evaluations, "seed": 1, **options})


def ellipsoid(x):
    return ((x - 1) @ TURN) ** 2 @ np.logspace(0, 6, 6)


def rastrigin(x):
    return ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=-1)


def test_cmaes_refuses_a_full_covariance_that_would_not_fit_in_memory():
    with pytest.raises(metalot.InputError, match="'full' takes up to 2,000 genes, not 100,000; use 'diagonal'"):
        search(np.sum, metalot.Real(-5, 5, 100_000), "cmaes", 100, covariance="full")


@pytest.mark.parametrize(("method", "size"), [("sqp", 1001), ("bayes", 201)])
def test_a_method_with_a_dense_model_names_its_limit(method, size):
    with pytest.raises(metalot.InputError, match=f"{method} takes up to {size - 1:,}"):
        search(np.sum, metalot.Real(0, 1, size), method, 100)


@pytest.mark.parametrize("method", ["cmaes", "portfolio"])
def test_a_hundred_thousand_genes_need_no_square_matrix(method):
    result = search(lambda x: (x**2).sum(axis=1), metalot.Real(-5, 5, 100_000), method, 100, vectorized=True)
    assert result.evaluations == 100


@pytest.mark.parametrize(("method", "evaluations"), [("cmaes", 3500), ("sqp", 400)])
def test_a_narrow_turned_valley_is_learnt(method, evaluations):
    assert search(ellipsoid, metalot.Real(-5, 5, 6), method, evaluations).objective < 1e-8


def test_the_diagonal_form_learns_the_scales_of_many_genes():
    scales = np.logspace(0, 4, 120)
    result = search(lambda x: (x - 1) ** 2 @ scales, metalot.Real(-5, 5, 120), "cmaes", 40_000, vectorized=True)
    assert result.objective < 1e-6


def test_cmaes_keeps_whole_genes_and_choices_moving():
    space = metalot.Mixed(
        a=metalot.Real(-5, 5, 3), n=metalot.Integer(-20, 20, 5), c=metalot.Choice(["x", "y", "z", "w"], 2)
    )

    def cost(x):
        return 1e4 * ((x["a"] - 1) ** 2).sum() + ((x["n"] - 3) ** 2).sum() + sum(name != "y" for name in x["c"])

    assert search(cost, space, "cmaes", 3000).objective < 1e-8


def test_lshade_crosses_many_valleys_and_shrinks_its_population():
    sizes = []
    result = search(
        lambda x: sizes.append(len(x)) or rastrigin(x), metalot.Real(-5, 5, 5), "lshade", 12_000, vectorized=True
    )
    assert result.objective < 1e-6
    assert sizes[0] == 90 > sizes[20] > sizes[100]


@pytest.mark.parametrize("topology", ["growing", "ring", "star"])
def test_a_swarm_of_any_topology_converges(topology):
    result = search(lambda x: ((x - 1) ** 2).sum(), metalot.Real(-5, 5, 3), "pso", 3000, topology=topology)
    assert result.objective < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_an_optimum_in_a_corner_is_reached_beside_a_fixed_gene(method):
    result = search(lambda x: x[0] - x[1] + x[2], metalot.Real([-1, 0, 7], [3, 2, 7]), method, 2500)
    assert result.objective == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_search_travels_far_beyond_its_scale(method):
    result = search(
        lambda x: ((x - [300, -40]) ** 2).sum(), metalot.Real(-np.inf, np.inf, 2, start=0, scale=1), method, 4000
    )
    assert result.x == pytest.approx([300, -40], abs=0.01)


@pytest.mark.parametrize("method", [*METHODS, "de"])
def test_the_optimum_on_a_curved_equality_is_found(method):
    result = search(np.sum, metalot.Real(-2, 2, 3), method, 8000, equalities=lambda x: x @ x - 1)
    assert abs(result.x @ result.x - 1) <= 1e-4
    assert result.objective == pytest.approx(-math.sqrt(3), abs=0.3 if method == "pso" else 0.01)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_sqp_ends_feasible_at_the_optimum_of_hock_and_schittkowski_71_in_any_unit(scale):
    result = search(
        lambda x: scale * (x[0] * x[3] * x[:3].sum() + x[2]),
        metalot.Real(1, 5, 4),
        "sqp",
        300,
        starts=[1, 5, 5, 1],
        constraints=lambda x: (25 - x.prod()) / scale,
        equalities=lambda x: x @ x - 40,
        equality_tolerance=1e-8,
        restart=False,
    )
    assert (result.status, result.stopped_by) == ("feasible", "converged")
    assert result.objective / scale == pytest.approx(17.0140173, abs=1e-6)


@pytest.mark.parametrize("method", [*METHODS, "bayes"])
@pytest.mark.parametrize("wall", [math.nan, math.inf, 1e308])
def test_a_wall_of_useless_values_beside_the_optimum_does_no_harm(method, wall):
    def cost(x):
        return wall if x[0] < 0.9 else ((x - 1) ** 2).sum()

    assert search(cost, metalot.Real(-2, 4, 2), method, 80 if method == "bayes" else 1500).objective < 0.05


def test_bayes_finds_a_constrained_mixed_optimum_in_few_evaluations_without_repeats():
    space = metalot.Mixed(x=metalot.Real(-5, 5, 2), n=metalot.Integer(0, 9), c=metalot.Choice(["a", "b", "c"]))
    seen = []

    def cost(x):
        seen.append(repr(x))
        return x["x"] @ x["x"] + (x["n"][0] - 6) ** 2 + {"a": 5, "b": 0, "c": 9}[x["c"]]

    result = search(cost, space, "bayes", 80, constraints=lambda x: 2 - x["x"].sum())
    assert result.objective == pytest.approx(2, abs=0.2)
    assert len(set(seen)) == 80


def test_the_surrogate_has_the_gradient_of_its_posterior():
    rng = np.random.default_rng(1)
    model = Surrogate(rng.random((12, 3)), rng.standard_normal((12, 3)), np.zeros(3, bool), noisy=True)
    squares = ((model.units[:, None] - model.units) ** 2).reshape(-1, 3)
    at = model.usual + 0.3
    numeric = approx_fprime(at, lambda parameters: model._surprise(parameters, squares)[0], 1e-7)
    assert model._surprise(at, squares)[1] == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_quadratic_step_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    factor, gradient = np.eye(4) + 0.3 * rng.standard_normal((4, 4)), 3 * rng.standard_normal(4)
    slopes, hessian = rng.standard_normal((3, 4)), np.linalg.inv(factor @ factor.T)
    values = -slopes @ rng.uniform(-1, 1, 4)  # so that some step is feasible
    step = factor @ best_step(factor, gradient, slopes, values, np.array([[-1.0] * 4, [1.0] * 4])).z
    limits = {"bounds": [(-1, 1)] * 4, "constraints": {"type": "ineq", "fun": lambda d: -values - slopes @ d}}
    expected = minimize(lambda d: gradient @ d + d @ hessian @ d / 2, np.zeros(4), tol=1e-12, **limits)
    assert step == pytest.approx(expected.x, abs=1e-4)


def test_the_bfgs_update_meets_the_secant_equation():
    factor, z, change = np.array([[2.0, 1], [0, 1]]), np.array([1.0, 2]), np.array([3.0, 1])
    new = updated(factor, z, change, 0.2)
    assert new @ new.T @ change == pytest.approx(factor @ z)


def test_relaxation_admits_small_violations_early_and_none_late():
    scores = np.array([[violation, 1.0] for violation in (1, 2, 3, 4, 5, USELESS, INVALID)])
    assert first_level(scores) == 2
    assert relaxed(scores, 2, 0)[:, 0].tolist() == [0, 0, 3, 4, 5, USELESS, INVALID]
    assert np.array_equal(relaxed(scores * [1e-12, 1], 2, 0.9), scores * [1e-12, 1])
    assert first_level(scores[5:]) == 0


def test_sqp_goes_to_the_least_violation_of_a_constraint_that_cannot_be_met():
    result = search(lambda x: x @ x, metalot.Real(-3, 3, 3), "sqp", 60, constraints=lambda x: 10 - x[0])
    assert result.violation == pytest.approx(7)


@pytest.mark.parametrize("method", ["sqp", "portfolio"])
def test_a_true_or_false_constraint_is_approached_from_inside(method):
    result = search(np.sum, metalot.Real(-5, 5), method, 600, constraints=lambda x: x[0] >= 1)
    assert 1 <= result.objective < 1 + 1e-6


def test_bayes_keeps_a_bounded_number_of_points_and_the_best_among_them():
    result = search(lambda x: x @ x, metalot.Real(-1, 1, 2), "bayes", 450, initial=250, batch=100)
    assert len(result.population.x) == 200
    assert min(x @ x for x in result.population.x) == result.objective


@pytest.mark.parametrize("batch", [1, 4])
def test_bayes_returns_to_an_option_that_is_good_only_elsewhere(batch):
    space = metalot.Mixed(option=metalot.Choice([0, 1, 2]), x=metalot.Real(-5, 5, 2))
    centres, floors = np.array([[3, 3], [-3, 2], [0, -3]]), [1, 2, 0]

    def cost(x):
        return floors[x["option"]] + ((x["x"] - centres[x["option"]]) ** 2).sum()

    result = search(cost, space, "bayes", 80, starts={"option": 0, "x": [3, 3]}, batch=batch, target=0.9)
    assert result.x["option"] == 2


@pytest.mark.parametrize(("method", "evaluations"), [("sqp", 300), ("portfolio", 400), ("bayes", 40)])
def test_the_number_of_constraint_values_may_change_during_a_search(method, evaluations):
    def limits(x):
        return [x[0] - 9, x[1] - 9] + [x[0] - 0.5] * bool(np.abs(x - 1).max() < 1)

    box, far = metalot.Real(-5, 5, size=2), [-4, -4]
    result = search(lambda x: (x - 1) @ (x - 1), box, method, evaluations, constraints=limits, starts=far)
    assert result.evaluations == evaluations
    assert 0.25 <= result.objective < 1.5
