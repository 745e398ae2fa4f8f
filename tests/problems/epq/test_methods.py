import math

import pytest

import metalot
from metalot.testing import Conformance
from tests.problems.epq.reference import average_cost, direct_minimum

NAMES = ("setup", "demand_rate", "production_rate", "carrying_charge", "backorder")
FIRST = dict(zip(NAMES, (100, 100, 400, 0.2, 4), strict=True)) | {"holding_slopes": [1, 2], "holding_breakpoints": [20]}
LINES = {"cost_slopes": [5, 4], "cost_intercepts": [0, 50]}
SECOND = dict(zip(NAMES, (8, 600, 1200, 0.2, 4), strict=True)) | {
    "holding_slopes": [0.1, 0.04, 0.07],
    "holding_breakpoints": [100, 250],
    "cost_slopes": [0.5, 0.4, 0.3],
    "cost_intercepts": [0, 10, 40],
}


def solve(method="exact", **fields):
    return metalot.solve(metalot.load("epq", fields), method, seed=1)


class TestEpq(Conformance):
    problem = "epq"
    instances = ["example", SECOND, {"setup": 5, "demand_rate": 3, "holding_slopes": 2}]
    designs = [{"holding_pieces": 3, "cost_pieces": 3}, {"holding_pieces": 2, "cost_pieces": 1}]
    mixed = ["setup", "backorder", "holding_slopes", "carrying_charge"]
    capacities = ["production_rate"]
    units = {
        **dict.fromkeys(("demand_rate", "production_rate"), "quantity / time"),
        **dict.fromkeys(("setup", "cost_intercepts"), "money"),
        **dict.fromkeys(("backorder", "holding_slopes"), "money / quantity / time"),
        "carrying_charge": "1 / time",
        "holding_breakpoints": "quantity",
        "cost_slopes": "money / quantity",
    }
    objective_unit = "money / time"


@pytest.mark.parametrize(
    ("fields", "level", "cycle", "cost"),
    [(FIRST | LINES, 71.57882, 1.570974, 583.593008), (SECOND, 472.76966, 1.629090, 241.957924)],
)
def test_optima_in_the_last_holding_piece(fields, level, cycle, cost):
    result = solve(**fields)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, abs=1e-6))
    assert (result.solution["order_up_to"], result.solution["cycle"]) == pytest.approx((level, cycle), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_exact_equals_direct_minimisation_and_search(seed):
    problem = metalot.generate("epq", seed=seed, holding_pieces=1 + 2 * seed, cost_pieces=1 + seed % 4)
    result = metalot.solve(problem, "exact")
    assert result.objective == pytest.approx(direct_minimum(problem.instance), rel=1e-10)
    policy = result.solution["order_up_to"], result.solution["cycle"]
    assert result.objective == pytest.approx(average_cost(problem.instance, *policy), rel=1e-12)
    found = metalot.solve(problem, "search", seed=seed, target=result.objective * (1 + 1e-9))
    assert found.stopped_by == "target"


def test_a_rough_precision_gives_a_bound_and_no_proof():
    result = metalot.solve(metalot.load("epq", SECOND), "exact", precision=0.1)
    assert result.status == "feasible" and result.bound < 241.957924 < result.objective
    assert result.solution["cycle"] == pytest.approx(1.629090, abs=0.1)


@pytest.mark.parametrize("method", ["exact", "classical"])
@pytest.mark.parametrize("rate", [math.inf, 400])
@pytest.mark.parametrize("backorder", [math.inf, 4])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_classical_eoq_and_epq(method, rate, backorder, scale):
    costs = {"setup": 50 * scale, "holding_slopes": 1, "prices": 5, "carrying_charge": 0.2, "backorder": backorder}
    result = solve(method, demand_rate=100, production_rate=rate, **costs)
    holding = 2 * (1 - 100 / rate) / (1 + 2 / backorder)
    assert result.solution["quantity"] == pytest.approx(math.sqrt(2 * 50 * scale * 100 / holding), rel=1e-12)
    assert result.objective == pytest.approx(500 + math.sqrt(2 * 50 * scale * 100 * holding), rel=1e-12)


@pytest.mark.parametrize("breaks", [50, [50], [0, 50], [1, 51]])
def test_a_price_list_is_the_same_as_its_lines(breaks):
    assert solve(**FIRST, quantity_breaks=breaks, prices=[5, 4]).solution == solve(**FIRST, **LINES).solution


@pytest.mark.parametrize("infinite", [None, "inf", math.inf])
def test_an_infinite_production_rate_is_the_limit_of_finite_ones(infinite):
    fast, instant = (solve(**SECOND | {"production_rate": rate}) for rate in (1e13, infinite))
    assert instant.objective == pytest.approx(fast.objective, rel=1e-9)
    assert instant.solution["production_time"] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost_slopes": [5, 4, 4.5], "cost_intercepts": [0, 5, 9]}, "cost_slopes.*not concave: piece 3"),
        ({"prices": [5, 6], "quantity_breaks": [10]}, "prices.*not concave: piece 2"),
        ({"cost_slopes": [5, 4, 3], "cost_intercepts": [0, 9, 5]}, "cost_intercepts.*piece 3.*concave"),
        ({"cost_slopes": [5], "cost_intercepts": [1]}, "belongs in setup"),
        ({"cost_slopes": [5, 4]}, "cost_intercepts: needs one entry"),
        ({"prices": [5, 4, 3], "quantity_breaks": [10, 10]}, "quantity_breaks.*must be above 10"),
        ({"prices": [5], **LINES}, "not both"),
        ({"quantity_breaks": [5]}, "prices: is missing"),
        ({"holding_breakpoints": []}, "holding_breakpoints: has 0 entries, but needs 1"),
        ({"holding_slopes": [1, 0]}, "without end"),
        ({"holding_slopes": [1] * 10_001}, "the limit is 10,000"),
        ({"production_rate": 100}, "production_rate: must be above the demand rate"),
        ({"backorder": 0}, "backorder"),
        ({"setup": 1e-300}, "setup.*smaller units"),
    ],
)
def test_bad_data_is_refused_with_its_cause(changes, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.load("epq", FIRST | changes)


@pytest.mark.parametrize(("backorder", "level", "cycle"), [(4, 76, 1), (4, -1, 1), (4, 0, 0), (None, 70, 1)])
def test_the_check_refuses_broken_policies(backorder, level, cycle):
    with pytest.raises(metalot.CheckError):
        metalot.load("epq", FIRST, backorder=backorder).check({"order_up_to": level, "cycle": cycle})
