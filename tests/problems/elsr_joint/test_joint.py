import pytest

import metalot
from metalot.plugin import Run
from tests.problems.elsr import reference
from tests.problems.elsr.reference import KINDS, random_joint, textbook


class TestElsrJoint(reference.WithReturns):
    problem = "elsr-joint"
    instances = [random_joint(seed, kind, 7).instance.to_dict() for seed, kind in ((2, "whole"), (1, "any-costs"))]


@pytest.mark.parametrize("kind", KINDS)
def test_exact_search_and_bounds_agree_with_the_textbook_model(kind):
    for seed in (*range(0, 18, 2), 1, 3):
        problem = random_joint(seed, kind)
        optimum, result = textbook(problem.instance)[0], metalot.solve(problem, seed=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))
        assert result.details["route"] == "dynamic programme" or seed % 2 or kind == "any-costs"
        found = metalot.solve(problem, "search", seed=1, max_evaluations=2000)
        assert found.objective == pytest.approx(optimum, abs=1e-4)
        assert max(found.bound, problem.strong_bound(Run())) <= optimum + 1e-4


@pytest.mark.parametrize(("rate", "holding"), [(0.5, 0.5), (1, 0.2), (1.2, 0.5), (0.8, 1)])
def test_the_programme_equals_the_mip_on_longer_horizons(rate, holding):
    problem = metalot.generate("elsr-joint", periods=16, demand_deviation=60, return_rate=rate, holding_return=holding)
    assert metalot.solve(problem).objective == pytest.approx(metalot.solve(problem, "mip", seed=1).objective)


@pytest.mark.parametrize(
    ("returns", "setup", "make", "remake", "cost", "plan"),
    [([15, 0], 10, [5, 2], [1, 5], 45, ([0, 5], [15, 0])), ([10, 5], 1, [4, 3], [3, 1], 47, ([5, 0], [5, 10]))],
)
def test_examples_6_8_and_6_9_break_the_lemmas(returns, setup, make, remake, cost, plan):
    costs = {"unit_manufacture": make, "unit_remanufacture": remake, "holding_serviceable": 0, "holding_return": 0}
    result = metalot.solve(metalot.load("elsr-joint", costs, demand=[10, 10], returns=returns, setup=setup))
    assert (result.objective, result.details["route"]) == (cost, "mip")
    assert (result.solution["manufacture"], result.solution["remanufacture"]) == plan


def test_a_rule_pays_one_setup_for_both_processes():
    problem = metalot.load("elsr-joint", demand=[10], returns=[6], setup=20, holding_serviceable=2, holding_return=1)
    result = metalot.solve(problem, "silver-meal")
    assert (result.objective, result.solution) == (20, {"manufacture": [4], "remanufacture": [6]})


def test_exact_out_of_time_returns_a_plan_and_a_bound():
    result = metalot.solve(metalot.generate("elsr-joint", periods=300), "exact", time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective
