import math

import numpy as np
import pytest

import metalot
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.stochastic_jrp.model import NEVER, Rule
from metalot_problems.stochastic_jrp.simulator import Scenario, simulate

QUICK = {"replications": 10, "customers": 3000}
PAIR = {
    "arrival_rate": [3, 1.2],
    "item_size_probabilities": [[1], [0.5, 0.3, 0.2]],
    "major_setup": 20,
    "setup": [2, 6],
    "holding": [1, 2],
    "backorder": [9, 12],
    "lead_time": [1, 0.4],
}


class TestStochasticJrp(Conformance):
    problem = "stochastic-jrp"
    instances = [PAIR | {"replications": 3, "customers": 200}]
    evaluations = 12
    mixed = ["major_setup", "setup", "arrival_rate"]
    decades = 3
    units = {
        **dict.fromkeys(("major_setup", "setup"), "money"),
        **dict.fromkeys(("holding", "backorder"), "money / time"),
        "arrival_rate": "1 / time",
        "lead_time": "time",
    }
    objective_unit = "money / time"
    cases = 3

    def draw(self, rng):
        return PAIR | QUICK | {"major_setup": rng.uniform(0, 40), "lead_time": rng.uniform(0, 2, 2).tolist()}


def solved(fields, method, **options):
    return metalot.solve(metalot.load("stochastic-jrp", fields, **QUICK), method, **{"seed": 1} | options)


def confirms(solution, cost):
    """Within twice the half-width of an interval that is itself narrow."""
    low, high = solution["confidence_interval"]
    return abs(solution["cost"] - cost) < high - low < 0.08 * cost


def test_exact_minimises_formula_7_60_on_its_grid():
    def formula(period):
        costs = 20 / period
        for item, sizes in enumerate(PAIR["item_size_probabilities"]):
            own = {name: PAIR[name][item] for name in ("arrival_rate", "setup", "holding", "backorder", "lead_time")}
            alone = metalot.load("ss", own, size_probabilities=sizes, review_period=period, charged="continuously")
            costs += metalot.solve(alone).objective
        return costs

    grid = [0.2, 0.5, 1, 1.5, 2, 2.5, 3, 5]
    result = solved(PAIR, "exact", review_periods=grid)
    assert (result.status, result.solution["review_period"]) == ("optimal", min(grid, key=formula))
    assert result.solution["formula_cost"] == pytest.approx(min(map(formula, grid)))
    assert "periodic" in result.optimal_within


def test_simulation_confirms_the_periodic_formulas_with_idle_reviews():
    solution = solved(PAIR, "exact", review_periods=0.5).solution
    assert confirms(solution, solution["expected_cost"])
    assert not confirms(solution, solution["formula_cost"])


@pytest.mark.parametrize("lead_time", [0, 2])
def test_simulation_confirms_the_cost_and_fill_rate_of_ss(lead_time):
    formula = metalot.solve(problem := metalot.load("ss", "example", lead_time=lead_time))
    fields = problem.instance.model_dump(exclude_none=True, exclude={"charged"})
    solution = solved(fields | {"arrival_rate": [2], "major_setup": 0}, "independent").solution
    assert confirms(solution, formula.objective)
    assert solution["fill_rate"][0] == pytest.approx(formula.solution["fill_rate"], abs=0.006)


def test_simulation_confirms_rq_and_the_periodic_fill_rate():
    item = {"lead_time": 1.5, "setup": 12, "holding": 1, "backorder": 5}
    group = metalot.load("stochastic-jrp", item, arrival_rate=[4], major_setup=0, **QUICK)
    formula = metalot.solve(metalot.load("rq", item, arrival_rate=4))
    point, quantity = formula.solution["reorder_point"], formula.solution["quantity"]
    assert confirms(
        group.simulated({"group_quantity": quantity, "order_up_to": [point + quantity]}, 1), formula.objective
    )
    formula = metalot.solve(metalot.load("ss", item, arrival_rate=4, review_period=1, charged="continuously"))
    simulated = metalot.solve(group, "exact", review_periods=1, seed=1).solution
    assert simulated["fill_rate"][0] == pytest.approx(formula.solution["fill_rate"], abs=0.01)


@pytest.mark.parametrize(
    ("quantity", "can", "must"), [(9, (1, 1), (NEVER,) * 2), (NEVER, (2, 3), (9, 7)), (5, (6, 4), (9, 8))]
)
def test_the_compiled_simulator_agrees_with_the_plain_one(quantity, can, must):
    problem = metalot.load("stochastic-jrp", PAIR, **QUICK)
    scenario, levels = Scenario.draw(problem.instance, problem.items, 200_000, 1), np.empty(2, np.int64)
    cost = simulate(scenario, quantity, np.array(can), np.array(must), levels)
    policy = {
        "group_quantity": quantity,
        "order_up_to": levels,
        "can_order": levels - can,
        "reorder_point": levels - must,
    }
    assert Rule.of(policy, 2) == Rule(tuple(levels), can, must, quantity, math.inf)
    assert confirms(problem.simulated(policy, 1), cost)


def test_searches_beat_the_periodic_policy_and_report_fresh_replications():
    periodic = solved(PAIR, "exact")
    for method in ("search", "can-order", "s-q"):
        result = solved(PAIR, method, max_evaluations=150, search_customers=30_000)
        assert result.status == "feasible"
        assert result.objective == result.solution["cost"] != result.solution["search_cost"]
        assert confirms(result.solution, result.solution["search_cost"])
        assert result.bound < result.objective < periodic.solution["expected_cost"]


def test_the_confidence_interval_covers_the_true_cost():
    problem = metalot.load("stochastic-jrp", PAIR, replications=5, customers=300)
    policy = metalot.solve(problem, "independent").solution
    intervals = [problem.simulated(policy, seed)["confidence_interval"] for seed in range(100)]
    assert 88 <= sum(low < policy["expected_cost"] < high for low, high in intervals) < 100


def test_without_a_major_setup_the_bound_is_the_optimum():
    problem = metalot.load("stochastic-jrp", PAIR, major_setup=0, **QUICK)
    assert problem.bound(Run()) == pytest.approx(metalot.solve(problem, "independent").solution["expected_cost"])


@pytest.mark.parametrize("method", ["exact", "search"])
def test_an_item_without_customers_is_never_stocked(method):
    solution = solved(PAIR | {"arrival_rate": [3, 0]}, method, max_evaluations=30).solution
    assert (solution["order_up_to"][1], solution["order_rate"][1], solution["average_stock"][1]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"holding": [1, 0]}, "holding, item 2: must be positive"),
        ({"arrival_rate": [0, 0]}, "at least one item"),
        ({"arrival_rate": [1e12, 1]}, "customers between two orders"),
        ({"item_size_probabilities": [[1]]}, "a list for each of 2 items"),
    ],
)
def test_bad_data_is_refused(fields, complaint):
    with pytest.raises(metalot.InputError, match=complaint):
        metalot.load("stochastic-jrp", PAIR | fields)


@pytest.mark.parametrize("major_setup", [0, 0.5, 20])
def test_auto_is_as_cheap_as_every_method_that_it_could_have_chosen(major_setup):
    fields = PAIR | {"major_setup": major_setup}
    auto = solved(fields, "auto", max_evaluations=3)
    rivals = {name: solved(fields, name, max_evaluations=3).objective for name in ("search", "independent", "exact")}
    assert auto.objective == min(rivals.values()) == rivals[auto.details["chosen"]]
    assert auto.details["chosen"] == "search" or auto.details["chosen"] in " ".join(auto.notes)


def test_exact_says_so_when_independent_control_is_cheaper():
    cheap, dear = (solved(PAIR | {"major_setup": major}, "exact") for major in (0.5, 200))
    assert cheap.optimal_within and any("independent" in note for note in cheap.notes)
    assert not any("independent" in note for note in dear.notes)
