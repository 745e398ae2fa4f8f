import re

import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.plugin import Run
from metalot_problems.els import capacitated
from tests.problems.els.reference import plain_els, random_limits, textbook


def first_periods(problem, count):
    fields = problem.instance.to_dict().items()
    return metalot.load("els", {name: value[:count] if isinstance(value, list) else value for name, value in fields})


def test_exact_and_search_agree_with_the_mip_under_every_limit():
    solved = short = 0
    for seed in range(150):
        problem = random_limits(seed)
        optimum, exact = textbook(problem.instance), metalot.solve(problem, "exact")
        if optimum is None:
            assert exact.status == "infeasible", seed
            if named := re.search(r"short in period (\d+)", exact.notes[0]):
                period, short = int(named[1]), short + 1
                assert textbook(first_periods(problem, period).instance) is None, seed
                assert period == 1 or textbook(first_periods(problem, period - 1).instance) is not None, seed
            continue
        solved += 1
        assert (exact.status, exact.objective) == ("optimal", pytest.approx(optimum, abs=1e-6)), seed
        search = metalot.solve(problem, "search", seed=1, max_evaluations=3000, target=exact.objective + 1e-9)
        assert (search.objective, search.bound) == pytest.approx((optimum, optimum), abs=1e-6), seed
    assert solved > 80 and short > 10


@pytest.mark.parametrize("seed", range(4))
def test_coarse_passes_bound_the_optimum_and_short_blocks_find_it(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    demand, setup, unit, capacity = rng.uniform([0, 100, 0, 110], [100, 3000, 3, 220], (24, 4)).T
    problem = plain_els(demand, setup, 0.02 + 0.3 * seed, unit=unit, capacity=capacity)
    optimum = textbook(problem.instance)
    monkeypatch.setattr(capacitated, "_FIRST_KEPT", 2)
    monkeypatch.setattr(capacitated, "_BLOCK_PIECES", 1)
    coarse = capacitated.best_capacitated_plan(problem.item, Run(), 2 * 24)
    assert not coarse.proved and coarse.bound < optimum <= problem.check({"production": coarse.production}) + 1e-6
    exact = metalot.solve(problem, "exact")
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(optimum))


def test_a_long_horizon_is_proved():
    problem = metalot.generate("els", periods=3000, capacity=170, cost_variation=0.3)
    exact, search = metalot.solve(problem), metalot.solve(problem, "search", seed=1, max_evaluations=100_000)
    assert exact.status == "optimal" and search.bound <= exact.objective <= search.objective < 1.05 * exact.objective


def test_exact_out_of_time_returns_a_plan_that_fits():
    result = metalot.solve(metalot.generate("els", capacity=150), "exact", time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit") and result.bound < result.objective


def test_lot_for_lot_makes_the_overflow_as_late_as_possible():
    result = metalot.solve(plain_els([1, 1, 1, 8], unit=[0, 9, 9, 9], capacity=4), "lot-for-lot")
    assert result.solution["production"] == [1, 2, 4, 4]


@pytest.mark.parametrize("method", ["silver-meal", "h-star-backward", "rolling", "n-optimal"])
def test_a_method_that_cannot_honour_the_capacity_says_so(method):
    with pytest.raises(metalot.InputError, match=f"{method} cannot honour a capacity"):
        metalot.solve(plain_els([1, 5], capacity=3), method)


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"capacity": 3}, "period 3 'Mar': the demand up to then needs 10 units to be made, and at most 9 can be."),
        ({"capacity": 5, "max_stock": 2}, "period 3 'Mar'.*at most 9 can be within the limit on the stock"),
        ({"receipts": [0, 9, 0], "max_stock": 5}, "leave at least 8 at the end of period 2 'Feb'"),
    ],
)
def test_infeasibility_names_the_period(fields, note):
    result = metalot.solve(plain_els([1, 1, 8], labels=["Jan", "Feb", "Mar"], **fields))
    assert result.status == "infeasible" and re.search(note, result.notes[0])


@pytest.mark.parametrize(("production", "fault"), [([7, 0], "exceeds the capacity"), ([2, 3], "below safety_stock")])
def test_the_check_knows_the_limits(production, fault):
    with pytest.raises(CheckError, match=fault):
        plain_els([1, 5], capacity=4, safety_stock=1, receipts=[0, 1]).check({"production": production})


def test_receipts_and_safety_stock_show_in_the_tables():
    problem = plain_els([10, 20, 30], setup=100, receipts=[0, 25, 0], safety_stock=5)
    result = metalot.solve(problem)
    plan, lots, _ = problem.tables(result.solution)
    assert (result.objective, list(plan.columns["stock"])) == (170, [30, 35, 5])
    assert (list(plan.columns["receipts"]), list(lots.columns["quantity"])) == ([0, 25, 0], [40])
