import itertools
import math

import numpy as np
import pytest

import metalot
from metalot_problems._shared.lot_rules import RULES, lot_starts
from metalot_problems.els.analysis import constant_demand
from tests.problems.els.reference import amounts, plain_els, random_els, starts, textbook


def test_the_methods_follow_the_rules_and_so_do_their_forms_for_varying_costs():
    rng = np.random.default_rng(1)
    for _ in range(20):
        demand, setup = amounts(rng, 16, 6), int(rng.integers(1, 30))
        constant = plain_els(demand, setup, 2)
        # Nothing is held after the last period, so this cost only selects the general code.
        varying = plain_els(demand, setup, [2] * 15 + [3])
        for name, rule in RULES.items():
            expected = lot_starts(rule, demand, setup, 2)
            assert starts(metalot.solve(constant, name)) == expected
            assert name in ("eoq", "poq") or starts(metalot.solve(varying, name)) == expected


def test_silver_meal_and_least_unit_cost_use_the_true_cost_of_a_lot():
    problem = plain_els([10, 10, 10, 10], setup=[30, 5, 5, 5], holding=[0.1, 0.1, 9, 0])
    assert starts(metalot.solve(problem, "silver-meal")) == starts(metalot.solve(problem, "least-unit-cost")) == [0, 3]


@pytest.mark.parametrize(
    "options", [{}, {"split": True}, {"combine": "h-star"}, {"look_ahead": 2, "look_back": 2}, {"horizon": 3}]
)
def test_every_rule_is_feasible_on_awkward_instances(options):
    for seed in range(12):
        problem = random_els(seed, seed % 2)
        optimum = metalot.solve(problem).objective
        for name in RULES:
            assert metalot.solve(problem, name, **options).objective >= optimum - 1e-9


@pytest.mark.parametrize(
    ("method", "options"), [("h-star", {}), ("h-star-backward", {}), ("least-unit-cost", {"split": True})]
)
def test_no_further_setup_pays_and_so_the_ratio_is_at_most_two(method, options):
    rng = np.random.default_rng(2)
    for _ in range(40):
        problem = plain_els(amounts(rng, 14, 9), 20, amounts(rng, 14, 4, 0.5))
        result = metalot.solve(problem, method, **options)
        assert result.objective <= 2 * result.bound
        for extra in range(starts(result)[0], 14):
            assert problem.item.cost(problem.item.lots_from(sorted({*starts(result), extra}))) >= result.objective


def test_h_star_makes_lots_as_long_as_it_can_from_either_end():
    problem = plain_els([100] * 12, 800)
    assert starts(metalot.solve(problem, "h-star")) == [0, 5, 10]
    assert starts(metalot.solve(problem, "h-star-backward")) == [0, 2, 7]


def test_combinations_do_not_escape_example_2_8():
    problem = plain_els([0.2, 0.9] * 10)
    for other in ("silver-meal", "least-unit-cost", "bmy"):
        result = metalot.solve(problem, "h-star", combine=other)
        assert result.objective / result.bound == pytest.approx(1.484375)


def test_a_combination_sets_up_when_either_rule_does():
    problem = plain_els([1, 1, 1, 9, 1, 1, 1, 1])
    result = metalot.solve(problem, "rule", rule=lambda lot: len(lot) > 2, combine=lambda lot: lot[-1] > 5)
    assert starts(result) == [0, 2, 3, 5, 7]


def test_looking_ahead_and_back_moves_a_setup_to_the_peak():
    def third(lot):
        return len(lot) == 3

    ahead, back = plain_els([5, 1, 1, 50]), plain_els([5, 50, 1])
    assert starts(metalot.solve(ahead, "rule", rule=third)) == starts(metalot.solve(back, "rule", rule=third)) == [0, 2]
    assert starts(metalot.solve(ahead, "rule", rule=third, look_ahead=1)) == [0, 3]
    assert starts(metalot.solve(back, "rule", rule=third, look_back=1)) == [0, 1]


def test_a_rule_from_a_file_can_see_scaled_demands(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("def rule(lot):\n    return sum(age * d for age, d in enumerate(lot)) > 1\nnumber = 3\n")
    problem = metalot.generate("els", seed=1, setup=777.5)
    own = metalot.solve(problem, "rule", rule=f"{path}:rule", scaled=True)
    assert own.solution == metalot.solve(problem, "bmy").solution
    with pytest.raises(metalot.InputError, match="must be a function"):
        metalot.solve(problem, "rule", rule=f"{path}:number")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda lot: 1 / 0, r"ZeroDivisionError.*\[3.0, 4.0\]"),
        (lambda lot: None, r"returned None.*\[3.0, 4.0\]"),
        ("silver", "did you mean"),
        (7, "must be a rule's name"),
    ],
)
def test_a_bad_rule_is_refused_with_its_input(rule, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.solve(plain_els([3, 4]), "rule", rule=rule)


@pytest.mark.parametrize("method", ["h-star", "h-star-backward", "rolling"])
def test_a_heuristic_out_of_time_finishes_lot_for_lot(method):
    problem = plain_els(np.ones(10_000), 8)
    result = metalot.solve(problem, method, time_limit=1e-9)
    assert (result.status, result.stopped_by, result.solution["production"][5000]) == ("feasible", "time_limit", 1)


def test_the_n_optimal_plan_agrees_with_the_textbook_model_and_no_rolling_plan_beats_it():
    for seed in range(40):
        problem, horizon = random_els(seed, seed % 2), 1 + seed % 5
        best = metalot.solve(problem, "n-optimal", horizon=horizon)
        assert best.objective == pytest.approx(textbook(problem.instance, horizon), abs=1e-5)
        for method, options in (("rolling", {}), ("silver-meal", {"look_ahead": 2})):
            details = metalot.solve(problem, method, horizon=horizon, **options).details
            assert details["n_optimal"] == pytest.approx(best.objective)
            assert details["ratio_to_n_optimal"] >= 1 - 1e-9
        assert metalot.solve(problem, "rolling", horizon=10).objective == pytest.approx(best.bound)


def test_sparse_demand_ruins_any_rolling_plan_but_not_against_the_n_optimal_one():
    result = metalot.solve(plain_els([1e-6, 0, 0] * 10), "rolling", horizon=3)
    assert (result.objective, result.details["ratio_to_n_optimal"]) == (10, 1)
    assert result.bound < 1.001


def test_optimal_lots_keep_the_holding_bound_and_lemma_2_2_reaches_it():
    for seed in range(30):
        problem = metalot.generate("els", seed=seed, idle_share=0.4, setup=100 * (seed + 1))
        assert metalot.solve(problem).details["holding_bound"]["largest_share"] <= 1 + 1e-9
    tight = plain_els([1, *(1 / (i * (i - 1)) for i in range(2, 8)), 1 / 7])
    result = metalot.solve(tight, "h-star")
    assert result.status == "optimal"
    assert result.details["holding_bound"] == {"largest_share": pytest.approx(1), "lots_over": 0}
    never = metalot.solve(plain_els([1, 1, 1]), "rule", rule=lambda lot: False)
    assert never.details["holding_bound"] == {"largest_share": 2, "lots_over": 1}


def test_the_constant_demand_ratios_of_section_2_4():
    assert [constant_demand(1, n * n + n, 1).ratio for n in (1, 2, 3, 4)] == pytest.approx(
        [10 / 9, 16 / 15, 15 / 14, 16 / 15]
    )
    assert constant_demand(1, 1e12, 1).ratio == pytest.approx(3 * math.sqrt(2) / 4, rel=1e-5)
    for setup in np.arange(0, 40, 0.25):
        found = constant_demand(0.5, setup, 2)
        assert found.h_star_interval == lot_starts(RULES["h-star"], [1.0] * 20, setup)[1]
        assert found.best_cost == pytest.approx(min(setup / n + (n - 1) / 2 for n in range(1, 20)))
        assert (found.ratio == 1) == (setup < 2 or 3 <= setup < 4)
    with pytest.raises(metalot.InputError, match="holding"):
        constant_demand(1, 1, 0)


def test_the_tables_report_both_analyses():
    problem = plain_els([100] * 8, 800)
    _, lots, endless, _ = (table.columns for table in problem.tables(metalot.solve(problem).solution))
    assert list(itertools.chain(lots["covers"], lots["holding cost"])) == [4, 4, 600, 600]
    assert lots["most in an optimal lot"] == pytest.approx([800 * 11 / 6] * 2)
    assert (endless["periods between setups"], endless["setup and holding per period"]) == ([4, 5], [350, 360])
