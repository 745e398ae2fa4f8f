import itertools

import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.testing import Conformance


class TestJrp(Conformance):
    problem = "jrp"
    instances = [
        "example",
        {"demand": [5], "major_setup": 3, "setup": 0, "holding": 1},
        {"demand": [5, 90, 2], "major_setup": 0, "setup": [1, 2, 3], "holding": 1},
    ]
    designs = [{"items": 2}, {"items": 6, "major_setup": 1}, {"items": 5}]
    mixed = ["demand", "setup", "major_setup", "holding"]
    units = {
        "demand": "quantity / time",
        "setup": "money",
        "major_setup": "money",
        "holding": "money / quantity / time",
    }
    objective_unit = "money / time"


def random_family(seed, items):
    rng = np.random.default_rng(seed)
    setup = rng.uniform(5, 50, items) * (rng.random(items) > 0.15)
    demand = 10 ** rng.uniform(1, 2.5, items)
    return metalot.load("jrp", demand=demand, major_setup=10 ** rng.uniform(0, 2), setup=setup, holding=1)


def test_example_7_2():
    result = metalot.solve(metalot.load("jrp", "example"), "iterative")
    assert result.solution == {"basic_period": pytest.approx(0.11547, abs=1e-5), "multipliers": [1, 1, 1, 3]}
    assert (result.objective, result.details["iterative_bound"]) == pytest.approx((8082.904, 8068.968), abs=1e-3)


def test_example_7_3():
    problem = metalot.load("jrp", "example")
    fixed, best = metalot.solve(problem, "roundy", base_period=1), metalot.solve(problem, "roundy")
    assert fixed.solution == {"basic_period": 0.125, "multipliers": [1, 1, 1, 2]}
    assert (fixed.objective, fixed.bound, best.objective) == pytest.approx((8112.5, 8081.091, 8096.295), abs=1e-3)
    assert 16 * best.solution["basic_period"] == pytest.approx(1.8774, abs=1e-4)


def test_exact_and_search_match_enumeration():
    multipliers = np.array(list(itertools.product(range(1, 31), repeat=3)))
    for seed in range(40):
        problem = random_family(seed, 3)
        data = problem.instance
        costs = np.sqrt(2 * (data.major_setup + (1 / multipliers) @ data.setup) * (multipliers @ data.demand))
        exact = metalot.solve(problem, "exact")
        assert (exact.status, exact.objective) == ("optimal", pytest.approx(costs.min(), rel=1e-9))
        assert metalot.solve(problem, "search", seed=1, max_evaluations=500).objective == pytest.approx(costs.min())


def test_the_optimum_may_leave_some_orders_empty():
    problem = metalot.load("jrp", demand=[2, 2], major_setup=0.001, setup=[4, 9], holding=1)
    assert metalot.solve(problem).solution["multipliers"] == [2, 3]


def test_splitting_the_sweep_changes_nothing(monkeypatch):
    problems = [metalot.generate("jrp", seed=seed, items=40, major_setup=0.5) for seed in range(10)]
    whole = [metalot.solve(problem).objective for problem in problems]
    monkeypatch.setattr("metalot_problems.jrp.sweep._BREAKPOINTS_AT_ONCE", 0)
    assert [metalot.solve(problem).objective for problem in problems] == pytest.approx(whole, rel=1e-10)


def test_roundy_keeps_its_guarantees_and_finds_the_best_base():
    for seed in range(15):
        problem = random_family(seed, 12)
        best = metalot.solve(problem, "roundy")
        fixed = [metalot.solve(problem, "roundy", base_period=2 ** (step / 20)).objective for step in range(20)]
        assert best.bound <= best.objective <= min(*fixed, 1.0202 * best.bound) * (1 + 1e-12)
        assert max(fixed) <= 1.0607 * best.bound


def test_a_very_slow_item_is_rounded_without_visiting_its_breakpoints():
    problem = metalot.load("jrp", demand=[1e6, 3e5, 1e-9], major_setup=1, setup=10, holding=1)
    result = metalot.solve(problem)
    fast = metalot.solve(metalot.load("jrp", demand=[1e6, 3e5], major_setup=1, setup=10, holding=1))
    assert result.objective == pytest.approx(fast.objective + (2 * 10 * 1e-9) ** 0.5, rel=1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"demand": [1, 0]}, "demand, item 2 'Nut'"),
        ({"holding": [-1, 1]}, "holding, item 1 'Bolt'"),
        ({"setup": [1, 0], "major_setup": 0}, "setup, item 2 'Nut'"),
    ],
)
def test_bad_data_names_the_item(fields, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.load(
            "jrp", {"demand": [1, 2], "major_setup": 1, "setup": 1, "holding": 1, **fields}, labels=["Bolt", "Nut"]
        )


def test_the_check_refuses_a_fractional_multiplier():
    with pytest.raises(CheckError, match="whole"):
        metalot.load("jrp", "example").check({"basic_period": 1, "multipliers": [1, 1, 1, 1.5]})
