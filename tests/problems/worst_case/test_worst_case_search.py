import itertools
import json

import numpy as np
import pytest

import metalot
from metalot.testing import Conformance
from metalot_problems.worst_case.corners import SETUP, Corners, Plans
from metalot_problems.worst_case.report import in_words
from metalot_problems.worst_case.subject import BlackBox
from tests.problems.worst_case import reference


class TestWorstCase(Conformance):
    problem = "worst-case"
    evaluations = 120
    instances = [
        {"rule": "silver-meal", "periods": 6},
        {"rule": "h4", "periods": 1},
        {"rule": {"weights": reference.random_weights(2, 4)}, "periods": 4, "max_demand": 50},
    ]


def search(rule, periods, method="search", **options):
    return metalot.solve(metalot.load("worst-case", rule=rule, periods=periods), method, seed=1, **options)


def silver_meal(lot):
    costs = np.cumsum([1, *(age * amount for age, amount in enumerate(lot))])
    return costs[-1] / len(lot) > costs[-2] / (len(lot) - 1)


@pytest.mark.parametrize(
    ("rule", "periods", "supremum"),
    [
        ("silver-meal", 20, 2.353307),
        ("least-unit-cost", 20, 38 / 3),
        ("h", 20, 2.827878),
        ("h-star", 20, 1.9),
        (silver_meal, 10, 36 / 19),
    ],
)
def test_search_comes_within_one_per_cent(rule, periods, supremum):
    assert 0.99 * supremum <= search(rule, periods, target=0.99 * supremum).objective <= supremum + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_search_reaches_the_supremum_of_random_weights(seed):
    rng = np.random.default_rng(seed)
    periods, cap = 3 + seed % 4, rng.choice([0.3, 0.5, 1, 3])
    weights = [(rng.uniform(0, 4, length) * (rng.random(length) > 0.2)).round(1) for length in range(2, periods + 1)]
    problem = metalot.load("worst-case", rule={"weights": weights}, periods=periods, max_demand=cap)
    target = 0.999 * metalot.solve(problem, "exact", uncapped=False).objective
    assert metalot.solve(problem, "search", seed=1, target=target).objective >= target


def test_search_finds_where_thresholds_meet_from_verdicts_alone():
    weights = [[3.9, 2.6], [0.9, 0, 1.7], [0, 2.3, 3.5, 0.2]]
    found = search(lambda lot: np.dot(weights[len(lot) - 2], np.array(lot, float)) > 1, 4)
    assert found.objective == pytest.approx(2.502674, abs=1e-6)


def test_only_a_flat_threshold_gives_a_corner():
    def corner(rule):
        return Corners(BlackBox(rule), 1e-9, 1).worst(Plans([SETUP, SETUP], [True, False]), 1)

    assert corner(lambda lot: lot[0] + 2 * lot[1] > 1.5) == pytest.approx([1, 0.25])
    assert corner(lambda lot: lot[0] ** 2 + lot[1] ** 2 > 1.1) is None


def test_a_sweep_finds_the_worst_case_of_each_horizon():
    found = search("bmy", 5, "sweep", max_evaluations=2000)
    assert found.solution["ratio_by_periods"] == pytest.approx([1, 1, 1.5, 1.5, 5 / 3])
    assert found.evaluations <= 2000


@pytest.mark.parametrize("rule", ["eoq", "poq"])
def test_rules_that_use_the_mean_demand_are_searched(rule):
    result = search(rule, 5, "auto", max_evaluations=400)
    assert result.details["chosen"] == "search" and 1.3 < result.objective <= result.bound
    with pytest.raises(metalot.InputError, match="mean demand"):
        search(rule, 5, "exact")


def test_the_check_is_not_fooled_by_a_rounded_tie():
    def rule(lot):
        return lot[-2] + lot[-1] > 1

    assert not rule([1.0, 1e-20])
    assert metalot.load("worst-case", rule=rule, periods=2).check({"demand": [1.0, 1e-20]}) == 2


def test_a_function_that_refuses_fractions_is_replayed_in_floats():
    result = search(lambda lot: np.sqrt(lot[-1]) > 0.5, 2, max_evaluations=50)
    assert result.objective == pytest.approx(2 / 1.25)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda lot: lot[5] > 1, r"raised IndexError .* on the lot \[.+, .+\]"),
        (lambda lot: sum(lot), r"instead of True or False on the lot \[.+\]"),
        (lambda lot, calls=itertools.count(): next(calls) % 7 < 3, "must decide alike on equal lots"),  # noqa: B008
    ],
)
def test_a_faulty_function_gets_an_error_that_shows_its_input(rule, message):
    with pytest.raises(metalot.InputError, match=message):
        search(rule, 12, max_evaluations=100)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rule": "silver"}, "did you mean 'silver-meal'"),
        ({"rule": "missing.py:rule"}, "no such file"),
        ({"rule": "missing.json"}, "missing.json"),
        ({"rule": {"weights": [[0, 1]]}}, "lot of 3 periods: are missing"),
        ({"rule": {"weights": [[0, 1], [1, 2]]}}, "must be 3 numbers"),
        ({"rule": {"weights": [[0, "1/0"], [0, 1, 2]]}}, "must be a number"),
        ({"rule": {"weights": lambda length: 1 / 0}}, "ZeroDivisionError"),
        ({"rule": {"thresholds": {"1": 0.5, "10": 0.5}}}, "each history"),
        ({"rule": {"thresholds": {"1": -1}}}, "must not be negative"),
        ({"periods": 501}, "periods"),
        ({"max_demand": 0}, "max_demand"),
        ({"labels": ["May"]}, "labels"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.load("worst-case", {"rule": "bmy", "periods": 3, **fields})


def test_demands_in_words():
    words = [in_words(amount) for amount in (0, 1e-11, 1 / 9 + 1e-9, 1 - 1e-9, 1 / 3, 0.7912878)]
    assert words == ["0", "ε", "1/9 + ε", "1 - ε", "1/3", "0.7912878"]


def test_the_command_takes_a_users_file(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def rule(lot):\n    print('asked')\n    return len(lot) > 2\n")
    done = cli("worst-case", "mine.py:rule", "--periods", 5, "--max-evaluations", 300, "--seed", 1, "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(3)
