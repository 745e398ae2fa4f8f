import itertools

import numpy as np
import pytest

from metalot import InputError
from metalot.plugin import LinearModel, Run


def knapsack(weight=(5, 3, 3), capacity=6, value=(6, 5, 4)):
    model = LinearModel()
    model.add(model.rows(upper=capacity), model.variables(-np.array(value), upper=1, integer=True), weight)
    return model


@pytest.mark.parametrize("weight", [1e-30, 1e-10, 1e-7, 1, 2e14, 1e25])
@pytest.mark.parametrize("money", [1e-12, 1, 1e22])
def test_a_knapsack_has_the_same_optimum_in_any_units(weight, money):
    rng = np.random.default_rng(0)
    weights, values = rng.integers(1, 30, (2, 8))
    choices = np.array(list(itertools.product((0, 1), repeat=8)))
    best = (choices @ values)[choices @ weights <= 50].max()
    solved = knapsack(weights * weight, 50.5 * weight, values * money).solve(Run())
    assert (solved.status, solved.values.round() @ values) == ("optimal", best)
    assert (solved.objective / money, solved.bound / money) == pytest.approx((-best, -best))


@pytest.mark.parametrize(("quantity", "row", "money"), [(1, 1, 1), (1e-11, 1, 1), (1e14, 1e-20, 1e-9), (1, 1e16, 1e18)])
def test_values_and_prices_come_back_in_the_callers_units(quantity, row, money):
    model = LinearModel(7 * money)
    bought = model.variables(np.array([2, 3]) * money / quantity, upper=[4 * quantity, np.inf])
    model.add(model.rows(lower=10 * quantity * row), bought, row)
    solved = model.solve(Run())
    assert solved.values / quantity == pytest.approx([4, 6])
    assert solved.objective / money == pytest.approx(33)
    assert solved.duals * quantity * row / money == pytest.approx([3])


def test_a_tiny_coefficient_beside_an_ordinary_one_still_binds():
    model = LinearModel()
    model.add(model.rows(upper=1), model.variables([-1, 0], upper=[1e13, 1]), [1e-11, 1])
    assert model.solve(Run()).objective == pytest.approx(-1e11)


def test_terms_that_cancel_or_cannot_matter_are_no_reason_to_refuse():
    model = knapsack((5, 3, 1e-40))
    model.add(0, model.variables(0.0), [0.1, 0.2, -0.3])
    assert model.solve(Run()).objective == -10


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("least", "status"), [(0, "unbounded"), (2, "infeasible")])
def test_an_unbounded_model_is_told_from_an_infeasible_one(integer, least, status):
    model = LinearModel()
    _, limited = model.variables([-1, 0], integer=integer)
    model.add(model.rows([least, -np.inf], [np.inf, 1]), limited)
    solved = model.solve(Run())
    assert (solved.status, solved.values, solved.bound) == (status, None, None)


def test_models_without_rows_or_variables_are_solved():
    model = LinearModel(3)
    assert model.solve(Run()).objective == 3
    model.variables([1, -1], upper=2)
    assert model.solve(Run()).objective == 1
    model.rows(lower=1)
    assert model.solve(Run()).status == "infeasible"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mip_rel_gapp": 0.5}, "mip_rel_gapp.*mip_rel_gap"),
        ({"mip_rel_gap": -1.0}, "does not take -1.0 for the option 'mip_rel_gap'"),
        ({"presolve": None}, "does not take None"),
        ({"small_matrix_value": 4.0}, "dropped coefficients"),
        ({"start": (np.array([3]), np.array([1]))}, "no variable 3"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        knapsack().solve(Run(), **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda model: model.variables(np.nan), "cost of variable 3"),
        (lambda model: model.variables(1, upper=np.nan), "variable 3 cannot lie between"),
        (lambda model: model.rows(lower=np.inf), "row 1 cannot lie between"),
        (lambda model: model.add(0, 1, np.inf), "coefficient of row 0"),
        (lambda model: model.add(0, 3), "no variable 3"),
        (lambda model: model.add(-1, 0), "no row -1"),
        (lambda model: model.add(0, model.variables(-1, integer=True), 1e-30), "row 0 is 5e\\+30 times"),
        (lambda model: model.variables([-1, 1], upper=[1e21, 1]), "depends on a bound"),
    ],
)
def test_a_model_that_the_solver_would_change_is_refused(spoil, message):
    model = knapsack()
    spoil(model)
    with pytest.raises(InputError, match=message):
        model.solve(Run())
