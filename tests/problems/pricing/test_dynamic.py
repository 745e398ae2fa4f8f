import math

import numpy as np
import pytest

import metalot
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.pricing import recursion
from metalot_problems.pricing.stationary import _running_profits
from tests.problems.pricing.reference import FORMS, UNITS, best_dynamic, random_fields

EXAMPLE_4_10 = {"elasticity": 2, "demand_scale": 80, "setup": 10, "unit": 2, "holding": 1}
EXAMPLE_4_12 = {"elasticity": 2, "demand_scale": 72, "setup": 9, "unit": 3, "min_price": 4, "max_price": 6}


def random_problem(seed, form, varying=True, periods=None):
    fields = random_fields(seed, form, varying, periods)
    if seed % 3 == 0:
        fields["shelf_life"] = 1 + seed // 3 % 4
    if seed % 4 < 2:
        fields["lost_sale"] = seed % 4 * ("max_price" in fields or form != "iso-elastic")
    return metalot.load("pricing-dynamic", fields)


class TestPricingDynamic(Conformance):
    problem = "pricing-dynamic"
    instances = [
        "example",
        {**EXAMPLE_4_10, "periods": 100_000},
        *(random_problem(seed, form, periods=6).instance.to_dict() for seed, form in enumerate(FORMS[2:])),
    ]
    mixed = ["setup", "holding", "unit", "demand_scale", "base_demand"]
    units, objective_unit = UNITS, "size"

    def draw(self, rng):
        seed = int(rng.integers(2**30))
        return random_problem(seed, rng.choice(FORMS), varying=seed % 5 > 0).instance.to_dict()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("varying", [True, False])
def test_exact_equals_enumeration(form, varying):
    for seed in range(30):
        problem = random_problem(seed, form, varying)
        result, on_grid = metalot.solve(problem), best_dynamic(problem.instance)
        assert result.status == "optimal"
        assert on_grid - 1e-8 <= result.objective <= min(on_grid + 0.02, problem.bound(Run()) + 1e-8)


@pytest.mark.parametrize("form", FORMS)
def test_the_partition_equals_the_recursion(form):
    for seed in range(40):
        problem = random_problem(seed, form, varying=False, periods=7 + 5 * seed)
        result = metalot.solve(problem)
        assert result.details["route"] == "orlin"
        assert result.objective == pytest.approx(metalot.solve(problem, "thomas").objective)


@pytest.mark.parametrize("form", FORMS)
def test_search_finds_small_optima(form):
    for seed in range(6):
        problem = random_problem(seed, form, periods=14)
        found = metalot.solve(problem, "search", seed=seed, max_evaluations=5000)
        assert found.objective == pytest.approx(metalot.solve(problem).objective)


@pytest.mark.parametrize(("setup", "profit", "lots"), [(10, 39, {3: 2, 4: 1}), (20, 20.3975, {10: 1})])
def test_example_4_10(setup, profit, lots):
    result = metalot.solve(metalot.load("pricing-dynamic", EXAMPLE_4_10, periods=10, setup=setup))
    assert result.objective == pytest.approx(profit, abs=1e-4)
    assert {lot["periods"]: lot["count"] for lot in result.details["lots"]} == lots
    assert result.solution["price"][:3] == [4, 6, 8]


def test_example_4_12_loses_demand_only_in_a_single_period():
    for periods, profit in enumerate([-2, 1, 3, 3, 4, 6, 6, 7], 1):
        result = metalot.solve(metalot.load("pricing-dynamic", EXAMPLE_4_12, holding=1, lost_sale=1, periods=periods))
        assert result.objective == pytest.approx(profit)
        assert (min(result.solution["sales"]) == 0) == (periods == 1)


def test_linear_demand_earns_a_quarter_of_the_squared_margin():
    problem = metalot.load("pricing-dynamic", base_demand=[10], price_sensitivity=1, unit=2, setup=0, holding=0)
    assert metalot.solve(problem).solution == {"price": [6], "production": [4], "sales": [4]}
    assert metalot.solve(problem).objective == 16


def test_a_lot_waits_for_a_cheaper_one_to_expire():
    costs = {"setup": [1, 1, 99], "unit": [1, 2, 9], "holding": 0}
    problem = metalot.load("pricing-dynamic", costs, base_demand=10, price_sensitivity=1, shelf_life=2)
    assert metalot.solve(problem).solution["production"] == [9, 4, 0]


def test_a_million_periods_come_as_cycles():
    problem = metalot.load("pricing-dynamic", EXAMPLE_4_10, periods=1_000_001)
    result = metalot.solve(problem)
    assert [(cycle["repeats"], len(cycle["price"])) for cycle in result.solution["cycles"]] == [(3, 3), (249_998, 4)]
    assert result.objective == pytest.approx(3 * 35 / 3 + 249_998 * 47 / 3, abs=1e-6)
    assert metalot.solve(problem, "search", seed=1).objective == pytest.approx(result.objective, abs=1e-6)


def test_a_function_is_tabulated_closely():
    costs = {"setup": 10, "unit": 2, "holding": 1, "periods": 10, "min_price": 1, "max_price": 30}
    smooth = metalot.load("pricing-dynamic", costs, curve_demand=lambda price: 80 / price**2)
    assert metalot.solve(smooth).objective == pytest.approx(39, rel=1e-5)
    step = metalot.load("pricing-dynamic", costs, curve_demand=lambda price: 10 if price <= np.pi**2 else 0)
    assert metalot.solve(step).solution["price"][0] == pytest.approx(np.pi**2)


def test_exact_out_of_time_returns_a_plan_and_a_bound():
    problem = metalot.generate("pricing-dynamic", periods=2000, setup=1e9, holding=0.001)
    result = metalot.solve(problem, "exact", time_limit=1e-9)
    assert result.stopped_by == "time_limit"
    assert result.objective <= metalot.solve(problem).objective <= result.bound


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"price": [4, 7]}, "out of bounds"),
        ({"sales": [4.5, 1]}, "not met"),
        ({"sales": [5, 2]}, "exceed"),
        ({"production": [4, 2.5]}, "runs out"),
        ({"production": [6.5, 0]}, "shelf life"),
    ],
)
def test_the_check_rejects(change, fault):
    problem = metalot.load("pricing-dynamic", EXAMPLE_4_12, holding=1, periods=2, shelf_life=1)
    with pytest.raises(metalot.CheckError, match=fault):
        problem.check({"price": [4, 6], "sales": [4.5, 2], "production": [4.5, 2], **change})


@pytest.mark.parametrize("form", FORMS)
def test_the_quick_bound_is_the_optimum_and_holds_when_its_steps_or_its_time_run_out(form, monkeypatch):
    for seed in range(24):
        problem = random_problem(seed, form, varying=seed % 6 > 0, periods=30)
        optimum = metalot.solve(problem).objective
        assert problem.bound(Run()) == pytest.approx(optimum, rel=1e-9, abs=1e-9)
        with monkeypatch.context() as patch:
            patch.setattr(recursion, "_BOUND_STEPS", (1 + seed) * problem.market.effort)
            assert optimum - 1e-8 <= problem.bound(Run()) <= problem.bound(Run(time_limit=1e-9)) + 1e-8


def test_running_profits_keep_the_digits_that_a_plain_sum_loses():
    earnings = np.full(200_000, 0.1)
    assert _running_profits(earnings, 7.0)[-1] == math.fsum([-7.0, *earnings]) != np.cumsum(earnings)[-1] - 7
