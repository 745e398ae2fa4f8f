import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import metalot
from metalot.testing import Conformance
from metalot_problems.worst_case import commands
from metalot_problems.worst_case.bounds import (
    OnlineBound,
    iterative_bound,
    play_against,
    repetition_bound,
    three_halves,
)
from metalot_problems.worst_case.bounds.fixed_demand import best_reply
from metalot_problems.worst_case.bounds.iterative import iterate
from metalot_problems.worst_case.design import DesignRule
from metalot_problems.worst_case.model import subject_of
from metalot_problems.worst_case.stated import histories
from tests.problems.worst_case import reference


class TestOnlineBound(Conformance):
    problem = OnlineBound
    instances = [{"periods": 6}, {"periods": 2}]


class TestDesignRule(Conformance):
    problem = DesignRule
    instances = [{"periods": 4}]


@pytest.mark.parametrize(
    ("periods", "first", "ratio"),
    [(3, 2, 1.116515), (4, 3, 1.164581), (5, 3, 1.207051), (12, 7, 1.369005), (20, 12, 1.43263), (100, 79, 1.493523)],
)
def test_the_best_iterative_bounds(periods, first, ratio):
    bound = iterative_bound(periods)
    assert (bound.first, bound.ratio) == (first, pytest.approx(ratio, abs=1e-6))


def test_the_printed_figures_of_the_iterative_procedure():
    row = [iterative_bound(12, first) for first in range(4, 12)]
    assert [round(bound.ratio, 3) for bound in row] == [1.337, 1.354, 1.364, 1.369, 1.363, 1.346, 1.314, 1.246]
    assert [bound.iterations for bound in row] == [3, 3, 1, 1, 1, 1, 1, 1]
    assert iterative_bound(5, 3).demand == pytest.approx([1, 0, 0.328465, 0.201175, 0.25], abs=1e-6)
    assert iterative_bound(100, 80).ratio == pytest.approx(1.493517, abs=1e-6)
    assert iterative_bound(500, 480).ratio == pytest.approx(1.498823, abs=1e-6)


@pytest.mark.parametrize("first", [2, 4, 12])
def test_every_first_guess_leads_to_the_same_demand(first):
    expected = iterative_bound(20, first).demand
    for switch in range(first + 1, 21):
        guess = tuple((0,) if horizon < switch else (0, first - 1) for horizon in range(first, 21))
        assert iterate(20, guess)[0] == pytest.approx(expected, abs=1e-8)


def test_the_best_reply_to_fixed_demand_against_every_plan():
    rng = np.random.default_rng(1)
    for _ in range(15):
        demand = [Fraction(int(tenths), 10) for tenths in (1, *rng.integers(-2, 8, 5).clip(0))]
        optima = {end: reference.optimum(demand[:end]) for end in range(1, 7)}
        worst = [
            max(reference.cost(plan[:end], demand[:end]) / least for end, least in optima.items())
            for plan in reference.plans(6)
        ]
        assert best_reply(demand)[0] == min(worst)


def test_search_from_random_demand_reaches_the_iterative_bound():
    result = metalot.solve(metalot.load(OnlineBound, periods=5), "search", seed=1, warm_start=False, target=1.207)
    assert result.objective == pytest.approx(1.207051, abs=1e-4)


def test_the_mixed_integer_bound():
    assert repetition_bound(19).ratio == pytest.approx(1.954068, abs=1e-6)
    # With one demand the ratios 2 / (1 + y) and 1 + y meet at the root of 2.
    assert repetition_bound(0).ratio == pytest.approx(2**0.5)


def test_the_fixed_construction_tends_to_three_halves():
    ratios = [three_halves(size).ratio for size in (5, 20, 60)]
    assert ratios == sorted(ratios) and 1.48 < ratios[-1] < 1.5
    small = three_halves(3)
    assert len(small.demand) == 13 and best_reply(small.demand)[0] >= small.ratio - 1e-12


@pytest.mark.parametrize("rule", ["silver-meal", "least-unit-cost", "bmy", "h", "h4", lambda lot: sum(lot) > 0.003])
def test_the_adaptive_adversary_nears_two(rule):
    game = play_against(rule, size=10, lots=30)
    assert game.ratio > 1.8
    assert [start + 1 for start in subject_of(rule).starts(game.demand)] == game.rule_setups


@pytest.mark.parametrize(("periods", "ratio"), [(3, 1.116515), (4, 1.164581), (5, 1.213568)])
def test_search_and_exact_design_the_same_rule(periods, ratio):
    problem = metalot.load(DesignRule, periods=periods)
    assert metalot.solve(problem, "search", seed=1, target=ratio + 1e-5).objective == pytest.approx(ratio, abs=2e-5)
    assert metalot.solve(problem, "exact").objective == pytest.approx(ratio, abs=1e-6)


def test_the_corners_of_a_tree_give_what_the_general_method_does():
    rng = np.random.default_rng(1)
    for _ in range(4):
        tree = {"thresholds": {key: rng.uniform(0.05, 0.95) for key in histories(5)}}
        general = metalot.solve(metalot.load("worst-case", rule=tree, periods=5), "exact")
        assert metalot.load(DesignRule, periods=5).check(tree) == pytest.approx(general.objective)


@pytest.mark.parametrize(("periods", "ratio"), [(5, 1.213568), (6, 1.260786)])
def test_the_stored_rules(periods, ratio):
    path = Path(__file__).parents[3] / "runs" / "rules" / f"h{periods}.json"
    result = metalot.solve(metalot.load("worst-case", rule=path, periods=periods))
    assert (result.status, result.objective) == ("optimal", pytest.approx(ratio, abs=1e-6))


@pytest.mark.parametrize(
    ("arguments", "ratio"),
    [
        ("iterative --periods 5 --first 4", "1.190866"),
        ("table --periods 6", "1.235441"),
        ("repetition --periods 0", "1.414214"),
        ("three-halves --size 10", "1.411029"),
        ("play lot-for-lot --size 2 --lots 1", "1.714286"),
    ],
)
def test_the_commands(arguments, ratio, tmp_path):
    out = tmp_path / "bound.json"
    shown = CliRunner().invoke(commands.online_bound, [*arguments.split(), "--out", str(out)])
    assert ratio in shown.output.splitlines()[-1]
    printed = CliRunner().invoke(commands.online_bound, [*arguments.split(), "--json"])
    assert json.loads(printed.stdout) == json.loads(out.read_text())


def test_sizes_past_the_limits_are_refused():
    for call in (lambda: iterative_bound(2), lambda: iterative_bound(9, 9), lambda: play_against("bmy", size=10**6)):
        with pytest.raises(metalot.InputError, match="must be a whole number from"):
            call()
