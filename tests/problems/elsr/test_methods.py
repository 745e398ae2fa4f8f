import numpy as np
import pytest

import metalot
from metalot.plugin import Run
from metalot_problems.elsr.thesis_ga import ThesisGa, ThesisGaOptions
from tests.problems.elsr import reference
from tests.problems.elsr.reference import KINDS, random_problem, textbook


class TestElsr(reference.WithReturns):
    problem = "elsr"
    instances = [random_problem(3, kind, 8).instance.to_dict() for kind in KINDS]


@pytest.mark.parametrize("kind", KINDS)
def test_exact_mip_and_bounds_agree_with_the_textbook_model(kind):
    for seed in range(16):
        problem = random_problem(seed, kind)
        optimum = textbook(problem.instance)[0]
        for method in ("exact", "mip")[: 1 + (seed < 4)]:
            result = metalot.solve(problem, method, seed=1)
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-4))
        assert max(problem.bound(Run()), problem.strong_bound(Run())) <= optimum + 1e-4


def test_the_pooled_stocks_of_the_mip_keep_it_exact(monkeypatch):
    monkeypatch.setattr("metalot_problems.elsr.mip._WIDEST_WINDOW", 2)
    for seed in range(10):
        problem = random_problem(seed, "any-costs", 9)
        assert metalot.solve(problem, "mip").objective == pytest.approx(textbook(problem.instance)[0], abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_search_finds_small_optima(kind):
    for seed in range(8):
        problem = random_problem(seed, kind, 10)
        result = metalot.solve(problem, "search", seed=seed, max_evaluations=20_000, beam_width=0)
        assert result.objective == pytest.approx(textbook(problem.instance)[0], abs=1e-4)


def test_exact_out_of_time_returns_a_plan_and_a_bound():
    result = metalot.solve(metalot.generate("elsr", periods=300), "exact", time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize(
    ("rule", "lots"),
    [("silver-meal", [10, 0, 0, 0]), ("least-unit-cost", [40, 0, 0, 0]), ("part-period", [10, 0, 0, 0])],
)
def test_rules_without_returns_are_the_classical_ones(rule, lots):
    costs = {"setup_manufacture": 25, "setup_remanufacture": 1, "holding_serviceable": 1, "holding_return": 0}
    problem = metalot.load("elsr", demand=[5, 5, 30, 0], returns=[0] * 4, **costs)
    assert metalot.solve(problem, rule).solution["manufacture"][0] == lots[0]


def test_a_rule_remanufactures_what_is_there_only_if_that_is_cheaper():
    data = {"demand": [10], "returns": [6], "setup_manufacture": 20, "holding_serviceable": 2, "holding_return": 1}
    for setup, remade in ((5, 6), (7, 0)):
        result = metalot.solve(metalot.load("elsr", data, setup_remanufacture=setup), "silver-meal")
        assert result.solution == {"manufacture": [10 - remade], "remanufacture": [remade]}


def test_thesis_ga_start_pool_and_pairs():
    problem = metalot.generate("elsr")
    encoding = problem.encoding(problem.encoding_options(), Run())
    pool = ThesisGa(ThesisGaOptions(pool=2), encoding, np.random.default_rng(1), None).start_pool()
    assert pool[:-2].sum(axis=1).tolist() == [-(-24 * index // 22) for index in range(1, 23)]
    assert set((pool[:-2, :12].sum(axis=1) - pool[:-2, 12:].sum(axis=1)).tolist()) == {0, 1}
    assert pool[-2:].tolist() == [[1] * 12 + [0] * 12, [0] * 12 + [1] * 12]
    capped = metalot.solve(problem, "thesis-ga", pool=2, iterations=2, seed=1)
    assert (capped.evaluations, capped.stopped_by) == (24 + 2 * 276, "iterations")
    assert metalot.solve(problem, "thesis-ga", pool=2, iterations=99, seed=1).stopped_by == "converged"


def test_generator_follows_table_7_3():
    falling = metalot.generate("elsr", demand_pattern=6, return_pattern=14, demand_deviation=0).instance
    assert falling.demand.tolist() == list(range(320, 99, -20))
    assert np.abs(falling.returns - np.arange(224, 69, -14)).max() < 30
    other_costs = metalot.generate("elsr", demand_pattern=1, return_pattern=14, holding_return=0.2).instance
    assert other_costs.returns.tolist() == falling.returns.tolist()


def test_the_benchmark_format_is_read(tmp_path):
    path = tmp_path / "instance.txt"
    path.write_text("2\n30\n40\n0.5\n1\n7\t8\t\n3\t4\n")
    instance = metalot.load("elsr", path).instance
    assert (instance.setup_remanufacture[0], instance.setup_manufacture[0], instance.returns[1]) == (30, 40, 4)
    path.write_text("2\n30\n40\n0.5\n1\n7\t8\t\n3\n")
    with pytest.raises(metalot.InputError, match=r"instance\.txt.*ends in returns"):
        metalot.load("elsr", path)
