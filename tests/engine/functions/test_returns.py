"""Whatever a function, a constraint or a repair returns is understood as meant, or refused by name."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import metalot

BOX = metalot.Real(-5, 5, size=3)


def search(function, space=BOX, method="ga", **options):
    return metalot.minimize(function, space, method, **{"seed": 1, "max_evaluations": 150, **options})


def square(x):
    return (x**2).sum(axis=-1)


@pytest.mark.parametrize(
    "wrap",
    [lambda v: (v,), lambda v: [[v]], np.array, np.atleast_2d, Decimal, Fraction, lambda v: pd.Series([v]), complex],
)
def test_one_value_in_any_wrapping(wrap):
    assert search(lambda x: wrap(float(square(x)))).objective == search(square).objective


@pytest.mark.parametrize("wrap", [list, np.array, iter, pd.Series, lambda v: dict(enumerate(v)), lambda v: np.c_[[*v]]])
def test_several_values_in_any_wrapping(wrap):
    def two(x):
        return square(x), square(x - 1)

    assert search(lambda x: wrap(two(x)), method="nsga2").solution == search(two, method="nsga2").solution


@pytest.mark.parametrize("value", [None, "1.5", ["1.5"], 1j, {1.0, 2.0}, object(), (1.0, {"log": "text"})], ids=type)
@pytest.mark.parametrize("role", ["objective", "constraint", "equality"])
def test_what_is_no_number_is_refused_by_name(role, value):
    functions = {"objective": square, "constraint": lambda x: 0, "equality": lambda x: 0, role: lambda x: value}
    with pytest.raises(metalot.InputError, match=f"the {role} returned .* instead of a") as caught:
        search(functions["objective"], constraints=functions["constraint"], equalities=functions["equality"])
    assert isinstance(caught.value, metalot.ObjectiveError) and caught.value.x.shape == (3,)


@pytest.mark.parametrize(
    "limits",
    [
        lambda x: [1 - x[0], 1 - x[1:]],
        lambda x: (1 - gene for gene in x),
        lambda x: {"first": 1 - x[0], "others": 1 - x[1:]},
        lambda x: (1 - x)[:, None],
        lambda x: pd.Series(1 - x),
        lambda x: [1 - gene for gene in x if gene < 1],
    ],
)
def test_constraint_values_in_any_shape(limits):
    assert search(square, constraints=limits).solution == search(square, constraints=lambda x: 1 - x).solution


@pytest.mark.parametrize("population", [3, 10], ids=["square", "tall"])
@pytest.mark.parametrize(
    "limits",
    [
        lambda x: 1 - x,
        lambda x: (1 - x).T,
        lambda x: [1 - x[:, 0], 1 - x[:, 1], 1 - x[:, 2]],
        lambda x: (1 - x[:, 0], 1 - x[:, 1:]),
        lambda x: (1 - x).tolist(),
        lambda x: pd.DataFrame(1 - x),
    ],
)
def test_vectorised_values_by_row_or_by_column(limits, population):
    expected = search(square, constraints=lambda x: 1 - x, population=population)
    found = search(square, constraints=limits, vectorized=True, population=population)
    assert (found.solution, found.violation) == (expected.solution, pytest.approx(expected.violation))


def test_a_vectorised_function_that_sums_over_the_population_is_refused():
    with pytest.raises(metalot.InputError, match="one value for each of 50 rows"):
        search(lambda x: (x**2).sum(), vectorized=True, population=50)


def test_truth_values_and_numbers_mix_in_one_list():
    result = search(
        square, constraints=lambda x: [x[0] >= 1, 1 - x[1]], equalities=lambda x: x[2] > 0, max_evaluations=900
    )
    assert result.status == "feasible" and result.x[0] >= 1 and result.x[1] >= 1 and result.x[2] > 0


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_failing_one_of_several_constraints_is_named(vectorized):
    with pytest.raises(metalot.ObjectiveError, match="constraint 2 failed with ZeroDivisionError"):
        search(square, constraints=[lambda x: x[..., 0], lambda x: 1 / 0], vectorized=vectorized)


@pytest.mark.parametrize("outside", [math.inf, math.nan])
@pytest.mark.parametrize("method", ["auto", "de", "ga", "cmaes", "annealing"])
def test_constraints_guide_where_the_objective_has_no_value(method, outside):
    def objective(x):
        return square(x) if x.sum() >= 14 else outside

    assert (
        search(objective, method=method, constraints=lambda x: 14 - x.sum(), max_evaluations=2500).status == "feasible"
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_skip_infeasible_never_calls_the_objective_outside(vectorized):
    def objective(x):
        assert (x[..., 0] >= 4).all()
        return square(x)

    options = {"constraints": lambda x: 4 - x[..., 0], "skip_infeasible": True, "vectorized": vectorized}
    result = search(objective, max_evaluations=2000, **options)
    assert result.objective == pytest.approx(16, abs=0.5) and "nan_evaluations" not in result.details


def test_with_nothing_feasible_and_nothing_evaluated_there_is_no_objective():
    result = search(square, constraints=lambda x: 6 - x[0], skip_infeasible=True)
    assert (result.status, result.objective) == ("unknown", None) and 1 <= result.violation < 1.5


@pytest.mark.parametrize("penalty", [math.inf, math.nan, [math.inf, 0, 0]], ids=str)
def test_one_value_that_is_not_finite_spoils_a_point_with_several_objectives(penalty):
    result = search(lambda x: penalty if x[0] < 0 else x, method="nsga2", objectives=3)
    assert np.isfinite(result.solution["front"]).all() and (result.x[:, 0] >= 0).all() and result.objective > 0


def test_a_changing_number_of_objectives_is_refused_and_keeps_the_result():
    calls = iter(range(1000))
    with pytest.raises(metalot.InputError, match="number of values") as caught:
        search(lambda x: x[: 2 if next(calls) < 30 else 3], method="nsga2", population=20)
    assert caught.value.result.evaluations == 20


def test_several_objectives_for_a_method_of_one_get_the_keyword():
    with pytest.raises(metalot.InputError, match="objectives=3"):
        search(lambda x: x, method="auto")


@pytest.mark.parametrize(
    ("space", "repair", "message"),
    [
        (metalot.Real(0, 0.4, size=4), lambda x: x / x.sum(), "lies outside"),
        (metalot.Real(0, 1, size=4), lambda x: x * math.nan, "lies outside"),
        (metalot.Integer(0, 9, size=4), lambda x: x / 2, "lies outside"),
        (metalot.Permutation(4), lambda x: x // 2, "lies outside"),
        (metalot.Real(0, 1, size=4), lambda x: x[:2], "4 genes"),
        (metalot.Mixed(a=metalot.Real(0, 1), b=metalot.Binary(2)), lambda x: {"a": x["a"]}, "'b' is missing"),
    ],
)
def test_a_repair_that_leaves_the_space_is_refused(space, repair, message):
    with pytest.raises(metalot.InputError, match=f"repair: .*{message}"):
        search(lambda x: 0, space, repair=repair)


@pytest.mark.parametrize("form", [list, np.array, lambda x: (x,), lambda x: x * (1 + 1e-15)])
def test_a_repair_may_return_any_form_and_round(form):
    def to_the_bound(x):
        return form(x / np.abs(x).max() * 5)

    assert np.abs(search(square, repair=to_the_bound).x).max() == pytest.approx(5, abs=1e-12)


def test_args_reach_every_function():
    def shifted(x, centre, floor):
        x[0] = floor

    result = search(
        lambda x, centre, floor: square(x - centre),
        args=(2, -1),
        constraints=lambda x, centre, floor: x[1] - floor,
        equalities=lambda x, centre, floor: x[0] - floor,
        repair=shifted,
        max_evaluations=2500,
    )
    assert result.x == pytest.approx([-1, -1, 2], abs=0.2)
