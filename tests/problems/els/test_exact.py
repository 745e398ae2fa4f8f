import itertools
import math

import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems._shared.wagner_whitin import wagner_whitin
from tests.problems.els.reference import amounts, plain_els, random_els, random_limits, starts, textbook


class TestEls(Conformance):
    problem = "els"
    instances = ["example", *(random_els(4, limited, 9).instance.to_dict() for limited in (False, True))]
    instances += [{"demand": [4, 0, 9, 2], "setup": 7, "holding": 1, "capacity": 5.5, "receipts": [0, 1, 0, 0]}]
    cases = 8
    mixed = ["demand", "setup", "holding", "receipts"]
    capacities = ["capacity"]
    units = {
        **dict.fromkeys(["demand", "initial_stock", "max_stock", "capacity", "receipts", "safety_stock"], "quantity"),
        **dict.fromkeys(["unit", "holding"], "money / quantity"),
        "setup": "money",
    }

    def draw(self, rng):
        seed = int(rng.integers(2**31))
        return (random_limits(seed) if rng.random() < 0.6 else random_els(seed, seed % 2)).instance.to_dict()


def cheapest_by_enumeration(demand, setup, unit, holding):
    periods = range(len(demand))

    def cost(chosen):
        offers = [[unit[s] + holding[s:t].sum() for s in chosen if s <= t] for t in periods]
        return setup[list(chosen)].sum() + sum(demand[t] * min(offers[t], default=np.inf) for t in periods if demand[t])

    return min(cost(chosen) for count in range(len(demand) + 1) for chosen in itertools.combinations(periods, count))


def test_the_kernel_takes_zeros_negative_unit_costs_and_forbidden_periods():
    rng = np.random.default_rng(1)
    for trial in range(200):
        periods, step = rng.integers(1, 8), (1.0, 0.1)[trial % 2]
        setup = np.where(rng.random(periods) < 0.2, np.inf, amounts(rng, periods, 8))
        data = amounts(rng, periods, 3, step), setup, amounts(rng, periods, 6, step) - 0.3, amounts(rng, periods, 2)
        assert wagner_whitin(*data)[0] == pytest.approx(cheapest_by_enumeration(*data))


def test_a_long_horizon_loses_no_precision():
    # Each block ends with a prohibitive holding cost, so the blocks are independent and the running totals huge.
    rng = np.random.default_rng(2)
    block = [rng.random(50) * scale for scale in (100, 500, 5, 2)]
    block[3][-1] = 1e9
    cost, production = wagner_whitin(*block)
    long_cost, long_production = wagner_whitin(*(np.tile(series, 20_000) for series in block))
    assert np.array_equal(long_production, np.tile(production, 20_000))
    assert long_cost == pytest.approx(20_000 * cost, rel=1e-14)


@pytest.mark.parametrize("limited", [False, True])
def test_exact_and_search_agree_with_the_textbook_model(limited):
    for seed in range(60):
        problem = random_els(seed, limited)
        optimum = pytest.approx(textbook(problem.instance), abs=1e-5)
        result = metalot.solve(problem)
        assert (result.status, result.objective) == ("optimal", optimum)
        search = metalot.solve(problem, "search", seed=seed, max_evaluations=4000, target=result.objective + 1e-9)
        assert search.objective == optimum


def test_the_example_of_wagner_and_whitin():
    demand = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]
    result = metalot.solve(plain_els(demand, [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]))
    assert (result.objective, starts(result)) == (864, [0, 2, 4, 7, 9, 10])


def test_a_stock_limit_can_make_a_lot_start_with_stock():
    result = metalot.solve(plain_els([1, 10], holding=0, unit=[0, 5], max_stock=4))
    assert (result.objective, result.solution["production"]) == (32, [5, 6])


def test_a_limit_that_is_met_exactly_in_decimals_is_met():
    assert starts(metalot.solve(plain_els([1, 0.1, 0.2, 5], 100, max_stock=0.3))) == [0, 3]


def test_an_initial_stock_that_does_not_fit_is_infeasible():
    result = metalot.solve(plain_els([1, 1, 1], initial_stock=9, max_stock=[8, 6, 9], labels=["a", "b", "c"]))
    assert result.status == "infeasible"
    assert "leaves 7 at the end of period 2 'b'" in result.notes[0]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_change_the_optimum(scale):
    for seed in range(20):
        problem = random_els(seed, seed % 2)
        fields = problem.instance.to_dict()
        for name in {"demand", "initial_stock", "max_stock", "setup"} & fields.keys():
            fields[name] = np.multiply(fields[name], scale)
        scaled = metalot.solve(metalot.load("els", fields))
        assert scaled.objective / scale == pytest.approx(metalot.solve(problem).objective)


def test_out_of_time_exact_returns_a_plan_and_a_bound():
    problem = metalot.generate("els", periods=6000, max_stock=100_000, setup=1e8)
    stopped, optimum = metalot.solve(problem, "exact", time_limit=1e-9), metalot.solve(problem, "exact").objective
    assert (stopped.status, stopped.stopped_by) == ("feasible", "time_limit")
    assert stopped.bound <= optimum <= stopped.objective


def test_local_search_never_worsens_a_genome_and_keeps_its_budget():
    rng = np.random.default_rng(3)
    for seed in range(30):
        encoding = random_els(seed, seed % 2, 60).encoding(None, Run())
        genome, budget = encoding.sample(1, rng)[0], int(rng.choice([1, 5, 6, 40, 10_000]))
        improved = encoding.improve(genome, rng, budget)
        before, after = encoding.evaluate(np.array([genome, improved.genome]))
        assert improved.evaluations <= budget
        assert math.isclose(improved.objective, after) and after <= before + 1e-9


@pytest.mark.parametrize(
    ("production", "fault"),
    [([1, 1, 4], "runs out in period 2"), ([6, 0, 0], "exceeds max_stock in period 1"), ([6], "each period")],
)
def test_the_check_names_what_is_wrong(production, fault):
    with pytest.raises(CheckError, match=fault):
        plain_els([1, 2, 3], max_stock=4).check({"production": production})


def test_the_benchmark_format_is_read(tmp_path):
    path = tmp_path / "instance.txt"
    path.write_text("3\n10 20 30\n5 3 4\n100 100 100\n2\n")
    assert metalot.solve(metalot.load("els", path)).objective == 460
    path.write_text("3\n10 20 30\n5 3 4\n100 100\n")
    with pytest.raises(metalot.InputError, match="ends in setup"):
        metalot.load("els", path)
