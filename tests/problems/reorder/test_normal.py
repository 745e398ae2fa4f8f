import math

import numpy as np
import pytest
from scipy import optimize, stats

import metalot
from metalot.testing import Conformance

ITEM = {"demand_rate": 50, "demand_deviation": 20, "lead_time": 4, "setup": 100, "holding": 2}
MONTH = {"demand": [92], "initial_level": 132, "initial_mad": 42, "lead_time": 2, "setup": 200, "holding": 1.5}
AIMS = [{"backorder": 20}, {"fill_rate": 0.9}, {"cycle_service": 0.8}]


class TestRqNormal(Conformance):
    problem = "rq-normal"
    instances = [ITEM | aim for aim in AIMS] + [ITEM | AIMS[0] | {"pack_size": 60}]
    evaluations = 100
    mixed, decades = ["setup", "holding", "backorder", "demand_deviation", "lead_time"], 4
    designs = [{}, {"fill_rate": 0.9}]
    objective_unit = "money / time"
    units = {
        **dict.fromkeys(["holding", "backorder"], "money / quantity / time"),
        "demand_rate": "quantity / time",
        "demand_deviation": "quantity / time^0.5",
        "lead_time": "time",
        "setup": "money",
    }


class TestRqHistory(Conformance):
    problem = "rq-history"
    instances = ["example", MONTH | {"backorder": 9, "quantity_rule": "joint", "trend_smoothing": 0.3}]
    evaluations = 100
    mixed, decades = ["demand", "setup", "holding"], 4
    designs = [{"periods": 8}, {"periods": 12, "growth": 0.1}]
    units = {"demand": "quantity", "pack_size": "quantity", "setup": "money", "holding": "money / quantity"}


def figures(kind, fields, *names, method="auto"):
    result = metalot.solve(metalot.load(kind, fields), method, seed=1)
    return [(result.solution | {"cost": result.objective})[name] for name in names]


@pytest.mark.parametrize("method", ["exact", "iteration", "search"])
def test_example_6_1(method):
    found = figures("rq-normal", "example", "quantity", "reorder_point", "cost", method=method)
    assert found == pytest.approx([95.2049, 217.5832, 226.2030], abs=2e-4)


def test_the_iteration_follows_table_6_1():
    steps = metalot.solve(metalot.load("rq-normal", "example"), "iteration").details["iterations"]
    table = [70.71, 224.76, 232.01, 87.91, 219.60, 226.63, 93.08, 218.16, 226.24]
    assert [value for step in steps[:3] for value in step.values()] == pytest.approx(table, abs=6e-3)


def test_example_6_2():
    found = figures("rq-normal", ITEM | {"fill_rate": 0.9}, "quantity", "reorder_point", "cost", "fill_rate")
    assert found == pytest.approx([102.1973, 213.1356, 181.8853, 0.9], abs=1e-4)


@pytest.mark.parametrize(
    ("exponent", "fill_rate", "quantity"),
    [(-0.2, 0.6, 2.7398), (-0.2, 0.99, 1.7371), (0.3, 0.85, 2.5446), (0.8, 0.6, 3.9846), (0.8, 0.99, 2.5824)],
)
def test_table_6_2(exponent, fill_rate, quantity):
    fields = dict.fromkeys(ITEM, 1) | {"setup": math.exp(exponent), "fill_rate": fill_rate}
    assert figures("rq-normal", fields, "quantity") == pytest.approx([quantity], abs=6e-5)


def test_example_6_3():
    names = "level", "mad", "quantity", "lead_time_deviation", "reorder_point"
    fields = MONTH | {"fill_rate": 0.95}
    assert figures("rq-history", fields, *names) == pytest.approx([128, 41.8, 185, 74.089, 313.623], abs=1e-3)
    unrounded = figures("rq-history", fields | {"pack_size": 0}, "quantity", "reorder_point")
    assert unrounded == pytest.approx([184.752, 313.680], abs=1e-3)


def by_quadrature(fields, quantity):
    """The least cost for a quantity, from SciPy's normal law averaged over the positions."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    deviation, offsets, weights = 2 * fields["demand_deviation"], quantity * (nodes + 1) / 2, weights / 2

    def cost(safety):
        scores = (safety + offsets) / deviation
        stock = deviation * weights @ (scores * stats.norm.cdf(scores) + stats.norm.pdf(scores))
        backorders = stock - safety - quantity / 2
        return 50 * fields["setup"] / quantity + 2 * stock + fields.get("backorder", 0) * backorders

    def spare(safety):
        return weights @ stats.norm.cdf((safety + offsets) / deviation) - fields["fill_rate"]

    if "backorder" in fields:
        return optimize.minimize_scalar(cost, (-1, 1)).fun
    if "fill_rate" in fields:
        return cost(optimize.brentq(spare, -1e4, 1e4, xtol=1e-9))
    return cost(deviation * stats.norm.ppf(fields["cycle_service"]))


@pytest.mark.parametrize("aim", ["backorder", "fill_rate", "cycle_service"])
def test_no_other_quantity_is_cheaper(aim):
    rng = np.random.default_rng(1)
    for level in (0.2, 0.7, 0.99):
        fields = ITEM | {"setup": 10 ** rng.uniform(-1, 2.5), "demand_deviation": rng.uniform(10, 60)}
        fields[aim] = 2 * level / (1 - level) if aim == "backorder" else level
        quantity, cost = figures("rq-normal", fields, "quantity", "cost")
        assert cost == pytest.approx(by_quadrature(fields, quantity), rel=1e-7)
        assert all(by_quadrature(fields, quantity * factor) > cost for factor in (0.3, 0.98, 1.02, 4))
        packed = figures("rq-normal", fields | {"pack_size": 45}, "cost")[0]
        counts = range(1, int(quantity / 45) + 4)
        assert packed == min(figures("rq-normal", fields | {"quantity": 45 * count}, "cost")[0] for count in counts)


def test_zeros_give_the_limiting_models():
    names, fields = ("quantity", "reorder_point", "cost"), ITEM | {"backorder": 2}
    assert figures("rq-normal", fields | {"lead_time": 0}, *names) == pytest.approx([100, -50, 100], rel=1e-6)
    assert figures("rq-normal", fields | {"setup": 0}, *names) == pytest.approx([0, 200, 160 * stats.norm.pdf(0)])
    assert figures("rq-normal", fields | {"demand_rate": 0}, *names) == [0, 0, 0]
    unsold = {"demand": [0, 0, 0], "lead_time": 2, "setup": 9, "holding": 1, "fill_rate": 0.9}
    assert figures("rq-history", unsold, *names) == [0, 0, 0]


def test_smoothing_with_a_trend_follows_its_recursions():
    demands, (level, trend, mad) = [97, 99, 100, 126, 112], (100, 0, 7)
    fields = MONTH | {"demand": demands, "initial_level": level, "initial_mad": mad, "cycle_service": 0.9}
    for demand in demands:
        mad, newer = 0.7 * mad + 0.3 * abs(demand - level - trend), 0.8 * (level + trend) + 0.2 * demand
        level, trend = newer, 0.6 * trend + 0.4 * (newer - level)
    fields |= {"smoothing": 0.2, "trend_smoothing": 0.4, "mad_smoothing": 0.3, "pack_size": 0}
    *state, mean, point, quantity = figures(
        "rq-history", fields, "level", "trend", "mad", "lead_time_demand", "reorder_point", "quantity"
    )
    assert [*state, mean] == pytest.approx([level, trend, mad, 2 * level + 3 * trend])
    half_used = np.roots([trend / 2, level + trend / 2, -point - quantity / 2]).max()
    assert quantity == pytest.approx(math.sqrt(400 * (level + trend / 2 + trend * half_used) / 1.5), rel=1e-3)


def test_a_trend_is_fitted_and_never_makes_demand_negative():
    fields = {"lead_time": 50, "setup": 9, "holding": 1, "fill_rate": 0.9, "trend_smoothing": 0.2}
    found = figures("rq-history", fields | {"demand": [50, 40, 30, 20]}, "forecast", "trend", "lead_time_demand")
    assert found == pytest.approx([10, -10, 11.25])


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [({}, "give one of"), (AIMS[0] | AIMS[1], "not backorder and fill_rate"), ({"fill_rate": 95}, "less than 1")],
)
def test_bad_aims_are_refused(fields, complaint):
    with pytest.raises(metalot.InputError, match=complaint):
        metalot.load("rq-normal", ITEM | fields)
