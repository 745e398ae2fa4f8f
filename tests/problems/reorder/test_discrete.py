import numpy as np
import pytest
from scipy import stats

import metalot
from metalot.testing import Conformance
from metalot_problems._shared.pmf import Pmf, compound_poisson
from tests.problems.reorder.chains import costs, laws, random_fields

COSTS = {"setup": 5, "holding": 1, "backorder": 4}
SMALL = ["example", random_fields(3), {"arrival_rate": 2, "size_probabilities": [0, 0.5, 0, 0.5], **COSTS}]


class TestSs(Conformance):
    problem = "ss"
    instances = SMALL
    mixed, decades = ["setup", "holding", "backorder"], 3
    objective_unit = "money / time"
    units = {
        **dict.fromkeys(["holding", "backorder"], "money / time"),
        **dict.fromkeys(["lead_time", "review_period"], "time"),
        "arrival_rate": "1 / time",
        "setup": "money",
    }

    def draw(self, rng):
        fields = random_fields(int(rng.integers(2**31)))
        return load_fields({"review_period": 1} | fields if "demand_probabilities" in fields else fields)


def load_fields(fields):
    return metalot.load("ss", fields).instance.to_dict()


class TestRq(TestSs):
    problem = "rq"
    instances = [*SMALL, SMALL[2] | {"quantity": 7}]

    def draw(self, rng):
        return super().draw(rng) | {"quantity": int(rng.integers(1, 40)) if rng.random() < 0.5 else None}


def answer(kind, *source, method="auto", **fields):
    result = metalot.solve(metalot.load(kind, *source, **fields), method, seed=1)
    return (*list(result.solution.values())[:2], pytest.approx(result.objective, abs=1e-6))


@pytest.mark.parametrize("kind", ["rq", "ss"])
def test_exact_equals_the_best_markov_chain(kind):
    for seed in range(32):
        fields = random_fields(seed)
        problem, known = metalot.load(kind, fields), fields | {"laws": laws(fields)}
        result, rule = metalot.solve(problem, "exact"), metalot.solve(problem, "eoq")
        best = min(costs(kind, known, range(-16, 24), span).min() for span in range(1, 25))
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-8)), seed
        assert rule.bound - 1e-9 <= best <= rule.objective + 1e-9
        other = {"reorder_point": -1, "quantity": 6, "order_up_to": 5}
        assert problem.check(other) == pytest.approx(costs(kind, known, [-1], 6)[0])


@pytest.mark.parametrize("method", ["exact", "search"])
def test_a_given_quantity_gets_the_reorder_point_of_the_best_markov_chain(method):
    even = {"arrival_rate": 1, "size_probabilities": [0, 0, 0, 1], "lead_time": 1, **COSTS}
    for seed in range(32):
        fields, quantity = even if seed % 3 == 0 else random_fields(seed), 1 + seed % 11
        best = costs("rq", fields | {"laws": laws(fields)}, range(-16, 24), quantity).min()
        result = metalot.solve(metalot.load("rq", fields, quantity=quantity), method, seed=1, max_evaluations=200)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-8)), seed
        assert result.solution["quantity"] == quantity


def test_a_given_quantity_binds_the_check_and_the_rule():
    problem = metalot.load("rq", "example", quantity=12)
    with pytest.raises(metalot.CheckError, match="not the given one"):
        problem.check({"reorder_point": 6, "quantity": 16})
    with pytest.raises(metalot.InputError, match="cannot honour"):
        metalot.solve(problem, "eoq")
    for kind, quantity in (("rq", 0), ("rq", 2.5), ("ss", 12)):
        with pytest.raises(metalot.InputError, match="quantity"):
            metalot.load(kind, "example", quantity=quantity)


@pytest.mark.parametrize("method", ["exact", "search"])
def test_reference_policies(method):
    assert answer("rq", "example", method=method) == (6, 16, 16.104096)
    assert answer("ss", "example", method=method) == (6, 22, 16.085294)
    table = {"demand_probabilities": [0.2, 0.5, 0.3], **COSTS}
    assert answer("ss", table, method=method) == (0, 4, 3.149528)
    assert answer("ss", table, method=method, setup=50) == (-2, 10, 9.435688)


@pytest.mark.parametrize(("mean", "policy", "cost"), [(10, (6, 40), 35.022), (23, (17, 52), 52.757)])
def test_rows_of_zheng_and_federgruen(mean, policy, cost):
    found = answer("ss", arrival_rate=mean, review_period=1, setup=64, holding=1, backorder=9)
    assert (found[:2], found[2].expected) == (policy, pytest.approx(cost, abs=1e-3))


def test_fill_rate_of_unit_demands_is_the_chance_of_stock():
    solution = metalot.solve(metalot.load("rq", arrival_rate=3, lead_time=2, **COSTS)).solution
    positions = solution["reorder_point"] + np.arange(solution["quantity"])
    assert solution["fill_rate"] == pytest.approx(stats.poisson.cdf(positions, 6).mean())
    assert solution["safety_stock"] == solution["reorder_point"] - 6


@pytest.mark.parametrize("kind", ["rq", "ss"])
def test_no_demand_costs_nothing(kind):
    for fields in ({"arrival_rate": 0}, {"arrival_rate": 0, "review_period": 2}, {"demand_probabilities": [1]}):
        for method in ("exact", "eoq", "random"):
            result = metalot.solve(metalot.load(kind, fields, lead_time=2, **COSTS), method, max_evaluations=20)
            assert (result.objective, result.solution["reorder_point"], result.solution["fill_rate"]) == (0, -1, 1)


def test_large_means_do_not_underflow():
    law = Pmf.poisson(1e4)
    assert law.mass == pytest.approx(stats.poisson.pmf(law.values, 1e4), rel=1e-9)
    law = compound_poisson(1e6, Pmf.of([0.5, 0.3, 0.2], 1))
    assert (law.mean, law.variance) == pytest.approx((1.7e6, 3.5e6), rel=1e-7)
    normal = answer("rq-normal", demand_rate=5000, demand_deviation=5000**0.5, lead_time=2, **COSTS)
    for kind in ("rq", "ss"):
        cost = answer(kind, arrival_rate=5000, lead_time=2, **COSTS)[2].expected
        assert cost == pytest.approx(normal[2].expected, rel=2e-3)


@pytest.mark.parametrize("sizes", [[0.5, 0.3, 0.2], [0, 0.5, 0, 0.5], [0.001, 0.999]])
def test_long_cycles_follow_the_renewal_equation(sizes):
    visits = [0] * len(sizes) + [1]
    for _ in range(11_999):
        visits.append(sum(chance * visits[-size] for size, chance in enumerate(sizes, 1)))
    item = metalot.load("ss", arrival_rate=1, size_probabilities=sizes, **COSTS).item
    assert np.allclose(item.visits(12_000), visits[len(sizes) :], rtol=0, atol=1e-10)


def test_exact_out_of_time_returns_a_policy_and_a_bound():
    result = metalot.solve(metalot.load("ss", "example", setup=1e5), "exact", time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"demand_probabilities": [0.2, 0.5]}, "demand_probabilities: must sum to 1, not 0.7"),
        ({"arrival_rate": 1, "size_probabilities": [0.6, 0.6]}, "size_probabilities: must sum to 1"),
        ({"demand_probabilities": [0.5, 0.5], "lead_time": 0.5}, "whole number of review periods"),
        ({"demand_probabilities": [1], "arrival_rate": 1}, "only one kind"),
        ({}, "'arrival_rate' is missing"),
        ({"arrival_rate": 1, "holding": 0}, "holding"),
        ({"arrival_rate": 1e10, "lead_time": 5}, "standard deviation"),
        ({"arrival_rate": 1, "setup": 1e14}, "an order would hold"),
    ],
)
def test_bad_data_is_refused(fields, complaint):
    with pytest.raises(metalot.InputError, match=complaint):
        metalot.load("ss", COSTS | fields)
