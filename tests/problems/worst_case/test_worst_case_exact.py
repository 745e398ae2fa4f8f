from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import metalot
from metalot_problems._shared.lot_rules import RULES
from metalot_problems.worst_case.built_in import BuiltIn
from metalot_problems.worst_case.exact.simplex import Polytope
from metalot_problems.worst_case.subject import Subject
from tests.problems.worst_case import reference

# At 3, 4, 6, 8 and 10 periods, from a separate enumeration of plan pairs.
SUPREMA = {
    "silver-meal": [4 / 3, 3 / 2, 5 / 3, 7 / 4, 36 / 19],
    "least-unit-cost": [2, 2, 10 / 3, 14 / 3, 6],
    "bmy": [3 / 2, 3 / 2, 5 / 3, 7 / 4, 9 / 5],
    "part-period": [3 / 2, 2, 2, 7 / 3, 5 / 2],
    "h": [4 / 3, 63 / 38, 2.001634, 2.202525, 2.344457],
    "h-star": [3 / 2, 3 / 2, 5 / 3, 7 / 4, 9 / 5],
    "lot-for-lot": [3, 4, 6, 8, 10],
}


def exact(rule, periods, max_demand=1, **options):
    problem = metalot.load("worst-case", rule=rule, periods=periods, max_demand=max_demand)
    return metalot.solve(problem, "exact", **options)


@pytest.mark.parametrize("rule", SUPREMA)
def test_the_known_suprema(rule):
    result = exact(rule, 10)
    found = [result.solution["ratio_by_periods"][periods - 1] for periods in (3, 4, 6, 8, 10)]
    assert found == pytest.approx(SUPREMA[rule], abs=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(result.details["supremum"], rel=1e-8))


def test_the_best_rules_for_three_and_four_periods():
    assert exact("h3", 3).objective == pytest.approx((1 + 21**0.5) / 5)
    assert exact("h4", 4).objective == pytest.approx((3 + 177**0.5) / 14)


@pytest.mark.parametrize(("seed", "periods"), [*((seed, 4) for seed in range(9)), (11, 5)])
def test_stated_rules_against_every_pair_of_plans(seed, periods):
    weights, cap = reference.random_weights(seed, periods), (1, 0.5, 20, 1)[seed % 4]
    result = exact({"weights": weights}, periods, cap)
    assert (result.status, result.objective) == ("optimal", pytest.approx(reference.supremum(weights, periods, cap)))


def test_a_witness_holds_in_rational_arithmetic_and_in_floats():
    solution = exact("h", 8).solution
    demand = list(map(Fraction, solution["demand"]))
    starts = [period - 1 for period in solution["rule_setups"]]
    assert BuiltIn("h").starts(demand) == BuiltIn("h").starts(solution["demand"]) == starts
    ratio = reference.cost([period in starts for period in range(8)], demand) / reference.optimum(demand)
    assert ratio == pytest.approx(2.202525)


@pytest.mark.parametrize(
    ("rule", "periods", "facts"),
    [
        ("silver-meal", 10, {"fraction": "36/19", "attained": False, "depends_on_max_demand": False}),
        ("part-period", 3, {"attained": True, "depends_on_max_demand": True, "unbounded": False, "uncapped": 2}),
        ("least-unit-cost", 4, {"attained": True, "unbounded": True}),
        ("bmy", 1, {"supremum": 1, "attained": True}),
    ],
)
def test_what_is_said_of_a_supremum(rule, periods, facts):
    assert facts.items() <= exact(rule, periods).details.items()


def test_extreme_limits_on_demand():
    assert exact("part-period", 6, 1e6).objective == pytest.approx(7 / 3)
    assert exact("least-unit-cost", 3, 1e6).objective == pytest.approx((1 + 2e6) / 2)
    assert exact("silver-meal", 6, 1e-6).objective == 1
    assert exact("lot-for-lot", 6, 1e-6).objective == pytest.approx(6)


def test_out_of_room_it_returns_its_incumbent_and_a_bound(monkeypatch):
    monkeypatch.setattr("metalot_problems.worst_case.exact.regions._MOST_CELLS", 300)
    result = exact("silver-meal", 10)
    assert (result.status, result.stopped_by) == ("feasible", "memory")
    assert 1.3 < result.solution["ratio_by_periods"][-1] - 1e-8 < result.objective < 36 / 19 < result.bound


def test_a_search_for_rivals_that_is_cut_short_resumes(monkeypatch):
    monkeypatch.setattr("metalot_problems.worst_case.exact.programme._ALLOWANCE", 1)
    assert exact("h", 6).objective == pytest.approx(2.001634)


@pytest.mark.parametrize("name", [name for name in RULES if BuiltIn(name).linear])
def test_the_linear_form_of_a_rule_is_the_rule(name):
    rule, rng = BuiltIn(name), np.random.default_rng(1)

    class ByThresholds(Subject):
        opening, advance = rule.opening, staticmethod(rule.advance)

        def sets_up(self, context, lot):
            tests = [(np.dot(test.weights, lot) - test.limit, test) for test in rule.thresholds(context, len(lot) - 1)]
            return any(excess > 0 or (test.inclusive and excess == 0) for excess, test in tests)

    for _ in range(60):
        demand = [Fraction(int(twelfths), 12) for twelfths in (1, *rng.choice([0, 0, 1, 2, 3, 4, 6, 9, 12], 9))]
        assert ByThresholds().starts(demand) == Subject.starts(rule, demand) == rule.starts(demand)


def test_the_simplex_method_against_highs():
    rng = np.random.default_rng(1)
    for _ in range(60):
        matrix, limits, gains = rng.integers(-2, 4, (6, 4)), rng.integers(-1, 4, 6), rng.integers(-2, 4, 4)
        solved = linprog(-gains, matrix, limits)
        feasible = linprog(0 * gains, matrix, limits).status == 0
        expected = -solved.fun if solved.status == 0 else np.inf if feasible else -np.inf
        for kind in (float, object):
            found = Polytope(matrix.astype(kind), limits.astype(kind)).maximum(gains.astype(kind))
            assert float(found) == pytest.approx(expected)
