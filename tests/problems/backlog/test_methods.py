import numpy as np
import pytest

import metalot
from metalot.testing import Conformance
from metalot_problems.backlog import exact
from metalot_problems.backlog.accounting import batches_of
from tests.problems.backlog.reference import KINDS, best_on_grid, integrated, random_problem


class TestBacklog(Conformance):
    problem = "backlog"
    instances = ["example", *(random_problem(5, kind, 6).instance.to_dict() for kind in KINDS)]
    mixed = ["demand", "setup", "times"]
    decades = 9
    capacities = ["production_rate"]
    units = {
        "times": "time",
        "earliest_start": "time",
        "demand": "quantity",
        "setup": "money",
        "production_rate": "quantity / time",
        "unit": "money / quantity",
        "price": "money / quantity",
        "interest_rate": "1 / time",
    }

    def draw(self, rng):
        return random_problem(int(rng.integers(2**30)), rng.choice(list(KINDS))).instance.to_dict()


@pytest.mark.parametrize("kind", KINDS)
def test_exact_equals_a_time_grid_and_the_integrated_cash_flows(kind):
    for seed in range(25):
        problem = random_problem(seed, kind)
        result = metalot.solve(problem, "exact")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best_on_grid(problem.instance), abs=0.03, rel=2e-4)
        plan = batches_of(problem.instance, problem.model.events, result.solution)
        values = [integrated(problem.instance, one.first, one.stop, [start], 2000)[0] for one, start in plan]
        assert result.solution["values"] == pytest.approx(values, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_exact_equals_enumeration(kind):
    for seed in range(12):
        problem = random_problem(seed, kind, 9)
        optimum = metalot.solve(problem, "exact").objective
        assert metalot.solve(problem, "enumerate").objective == pytest.approx(optimum, rel=1e-10)


@pytest.mark.parametrize("objective", ["npv", "average-cost"])
def test_search_comes_close_on_a_hundred_events(objective):
    problem = metalot.generate("backlog", seed=1, events=100, objective=objective)
    found = metalot.solve(problem, "search", seed=1, max_evaluations=200_000)
    assert found.objective == pytest.approx(metalot.solve(problem, "exact").objective, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_search_finds_the_few_cuts_that_fit_a_busy_machine(seed):
    problem = metalot.generate("backlog", seed=seed, events=500, utilisation=0.95, objective="average-cost")
    found = metalot.solve(problem, "search", seed=1, max_evaluations=200_000)
    assert found.objective == pytest.approx(metalot.solve(problem, "exact").objective, rel=1e-4)


def test_exact_without_time_or_memory_gives_a_plan_and_a_bound(monkeypatch):
    problem = metalot.generate("backlog", seed=2, events=40)
    optimum, late = metalot.solve(problem, "exact").objective, metalot.solve(problem, "exact", time_limit=1e-9)
    monkeypatch.setattr(exact, "_MOST_TAILS", 30)
    full = metalot.solve(problem, "exact")
    assert (late.stopped_by, full.stopped_by) == ("time_limit", "memory")
    for result in (late, full):
        assert result.objective - 1e-9 <= optimum <= result.bound + 1e-9


def example(**changes):
    return metalot.load("backlog", "example", **changes)


def test_an_unprofitable_batch_ends_its_window_and_is_flagged():
    result = metalot.solve(example(times=[4], demand=[6]))
    assert (result.solution["starts"], result.solution["unprofitable"]) == ([4], [True])
    assert "unprofitable" in result.notes[0]


def test_events_are_sorted_and_merged_and_keep_their_labels():
    problem = example(times=[30, 3, 9, 3], demand=[40, 8, 0, 12], labels=["late", "a", "none", "b"])
    result = metalot.solve(problem)
    assert result.solution == metalot.solve(example(times=[3, 30], demand=[20, 40])).solution
    assert problem.tables(result.solution)[0].columns["last event"] == ["a", "late"]


@pytest.mark.parametrize("method", ["exact", "search", "enumerate", "policies", "lot-for-lot"])
def test_no_demand_needs_no_batch(method):
    result = metalot.solve(example(times=[1, 2], demand=[0, 0]), method, max_evaluations=100)
    assert (result.status, result.objective, result.solution["starts"]) == ("optimal", 0, [])


@pytest.mark.parametrize("rate", [1e-6, 1e-12, 1e-300, 0])
def test_a_vanishing_interest_rate_leaves_the_plain_profit(rate):
    result = metalot.solve(example(interest_rate=rate))
    assert result.objective == pytest.approx(5 * 68 - 36, rel=20 * rate + 1e-14)
    assert result.solution["starts"] == pytest.approx(
        metalot.solve(example(interest_rate=1e-7)).solution["starts"], 1e-4
    )


def test_npv_tends_to_average_cost_when_holding_costs_stay_fixed():
    result = metalot.solve(example(interest_rate=1e-8, unit=1e8, price=1.5e8))
    assert result.solution["starts"] == pytest.approx([2.92, 15.03333], abs=1e-5)


@pytest.mark.parametrize("delay", [1e3, 1e6])
def test_a_distant_copy_of_the_events_gets_the_same_plan(delay):
    once = example().instance
    twice = example(times=np.append(once.times, once.times + delay), demand=np.tile(once.demand, 2))
    result = metalot.solve(twice, "exact")
    assert result.solution["starts"] == pytest.approx([2.9893, 15.3049, delay + 2.9893, delay + 15.3049], abs=1e-4)


def test_a_batch_that_lasts_far_beyond_the_reach_of_discounting():
    # Only the first moments count, in which stock made ahead is sold at time 2 and the rest as it is made.
    result = metalot.solve(example(times=[2], demand=[1e6], interest_rate=1, setup=1))
    ahead = np.log(15 * 5 / (10 * 5 + 1))
    assert result.solution["starts"] == pytest.approx([2 - ahead], abs=1e-9)
    assert result.objective == pytest.approx(15 * 5 * ahead * np.exp(-2))


def test_instant_production_without_shortages_is_wagner_whitin():
    fields = {"times": range(1, 7), "demand": [200, 150, 0, 1250, 50, 50], "setup": 500, "holding": 1}
    problem = example(**fields, production_rate=1e15, objective="average-cost", shortages=False)
    assert metalot.solve(problem).objective == pytest.approx(1300)


def test_an_unavoidable_shortage_is_infeasible_and_left_out_of_the_policies():
    result = metalot.solve(example(shortages=False, earliest_start=2))
    assert result.status == "infeasible" and "time 3" in result.notes[0]
    assert metalot.solve(example(shortages=False, earliest_start=1.2)).status == "optimal"
    assert list(metalot.solve(example(earliest_start=2), "policies").solution["policies"]) == ["npv", "average-cost"]


@pytest.mark.parametrize(
    ("changes", "starts", "quantities", "fault"),
    [
        ({}, [3, 10], [39, 29], "before production is free"),
        ({}, [-1], [68], "before production is free"),
        ({}, [3, 15], [40, 28], "whole events"),
        ({}, [3], [39], "all of them"),
        ({}, [30], [68], "after its window"),
        ({"shortages": False}, [1.3], [68], "backlog"),
    ],
)
def test_the_check_refuses_broken_plans(changes, starts, quantities, fault):
    with pytest.raises(metalot.CheckError, match=fault):
        example(**changes).check({"starts": starts, "quantities": quantities})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price": 10}, "price: must be above the unit cost.*every delay pays"),
        ({"production_rate": 0}, "production_rate"),
        ({"production_rate": 1e-20}, "production_rate.*larger units"),
        ({"times": [1, 2]}, "demand: has 10 entries"),
        ({"production_rate": 1e-3, "earliest_start": -1e6}, "earliest_start"),
    ],
)
def test_bad_data_is_refused_with_its_cause(changes, message):
    with pytest.raises(metalot.InputError, match=message):
        example(**changes)


def test_enumerate_states_its_limit():
    with pytest.raises(metalot.InputError, match="at most 18 events"):
        metalot.solve(metalot.generate("backlog", events=19), "enumerate")
