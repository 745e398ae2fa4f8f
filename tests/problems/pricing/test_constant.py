import pytest

import metalot
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.pricing.plans import Planner
from tests.problems.pricing.reference import FORMS, UNITS, best_constant, random_fields

EXAMPLE_5_1 = {"base_demand": [25, 22, 22], "price_sensitivity": 12, "setup": [13.2, 10, 10], "holding": 1}


class TestPricingConstant(Conformance):
    problem = "pricing-constant"
    instances = [
        "example",
        EXAMPLE_5_1,
        *(metalot.load("pricing-constant", random_fields(1, form)).instance.to_dict() for form in FORMS[2:]),
    ]
    evaluations = 60
    mixed = ["setup", "holding", "unit", "demand_scale", "base_demand"]
    units, objective_unit = UNITS, "size"

    def draw(self, rng):
        fields = random_fields(int(rng.integers(2**30)), rng.choice(FORMS))
        return metalot.load("pricing-constant", fields).instance.to_dict()


@pytest.mark.parametrize("form", FORMS)
def test_exact_equals_enumeration(form):
    for seed in range(35):
        problem = metalot.load("pricing-constant", random_fields(seed, form, varying=seed % 5 > 0))
        result, on_grid = metalot.solve(problem), best_constant(problem.instance)
        assert result.status == "optimal"
        assert on_grid - 1e-8 <= result.objective <= min(on_grid + 0.02, problem.bound(Run()) + 1e-8)
        assert metalot.solve(problem, "kunreuther-schrage").bound >= result.objective - 1e-8


@pytest.mark.parametrize("demand", ["linear", "iso-elastic", "curve"])
def test_exact_and_search_find_the_best_of_all_plans(demand):
    for seed in range(2):
        problem = metalot.generate("pricing-constant", seed, demand=demand, setup=2000, cost_noise=0.5)
        planner = Planner(problem.instance)
        low, high = max(planner.low, 1), min(planner.high, 200)
        best = max(planner.best_price(point.line, low, high)[1] for point in planner.plan_changes(low, high, 999)[0])
        assert metalot.solve(problem).objective == pytest.approx(best)
        search = metalot.solve(problem, "search", seed=1, max_evaluations=300, target=best - 5e-4 * abs(best))
        assert search.objective == pytest.approx(best, rel=1e-3)


def test_example_5_1_where_the_heuristic_misses_the_only_profitable_price():
    problem = metalot.load("pricing-constant", EXAMPLE_5_1)
    heuristic, exact = metalot.solve(problem, "kunreuther-schrage"), metalot.solve(problem)
    assert heuristic.details["prices"] == pytest.approx([23 / 24, 35 / 24])
    assert (heuristic.status, heuristic.objective) == ("feasible", pytest.approx(-0.1375))
    assert (exact.solution["price"], exact.objective) == pytest.approx((1.125, 0.3625))
    assert Planner(problem.instance).plan_changes(0, 11 / 6, 10)[1] == pytest.approx([1, 17 / 12])


@pytest.mark.parametrize("periods", range(2, 10))
def test_the_quadratic_instance_has_every_breakpoint(periods):
    """Section 5.5.3. The breakpoints crowd within periods ** -periods of 1, so longer horizons drown in rounding."""
    left = range(periods, 0, -1)
    costs = {"setup": list(left), "unit": [periods**count for count in left], "holding": 0}
    planner = Planner(metalot.load("pricing-constant", costs, base_demand=1, price_sensitivity=1).instance)
    assert len(planner.plan_changes(0, 1, 999)[1]) == periods * (periods - 1) // 2


def test_the_highest_price_can_save_the_first_setup():
    problem = metalot.load("pricing-constant", base_demand=[7, 12], price_sensitivity=[1, 1], setup=[50, 1], holding=9)
    for method in ("exact", "kunreuther-schrage", "search"):
        result = metalot.solve(problem, method, seed=1, max_evaluations=50)
        assert result.solution == {"price": 7, "production": [0, 5]}
    assert "period 1" in metalot.solve(problem).notes[0]


def test_exact_out_of_time_returns_a_plan_and_a_bound():
    result = metalot.solve(metalot.load("pricing-constant", EXAMPLE_5_1), "exact", time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.objective < 0.3625 < result.bound
