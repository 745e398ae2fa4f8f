"""Tiny demands and returns beside huge ones: the cost is the true one, or the limit is stated."""

from fractions import Fraction

import numpy as np
import pytest

import metalot

SETUP = 100
PROBLEMS = ["els", "clsp", "remanufacturing", "elsr", "elsr-joint"]


def posed(name, demand, holding, returns=None, holding_return=0):
    if name in ("els", "clsp"):
        own = {"demand": [demand], "capacity": 2 * sum(demand)} if name == "clsp" else {"demand": demand}
        return metalot.load(name, own, setup=SETUP, holding=holding)
    setups = {
        "remanufacturing": ["setup_remanufacture"],
        "elsr": ["setup_manufacture", "setup_remanufacture"],
        "elsr-joint": ["setup"],
    }[name]
    returns = returns or [2 * sum(demand) * (name == "remanufacturing")] + [0] * (len(demand) - 1)
    holdings = {"holding_serviceable": holding, "holding_return": holding_return}
    return metalot.load(name, dict.fromkeys(setups, SETUP) | holdings, demand=demand, returns=returns)


def optimum_in_fractions(demand, holding):
    least = [Fraction(0)]
    for stop in range(1, len(demand) + 1):
        lots = [demand[start:stop] for start in range(stop)]
        costs = [SETUP * any(lot) + Fraction(holding) * sum(k * Fraction(d) for k, d in enumerate(lot)) for lot in lots]
        least.append(min(before + cost for before, cost in zip(least, costs, strict=True)))
    return float(least[-1])


def assert_right_or_refused(problem, optimum, orders):
    try:
        result = metalot.solve(problem, seed=1)
    except metalot.InputError as error:
        assert orders > 9 and "the limit is a ratio of 1e+09" in str(error)
    else:
        assert result.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("name", PROBLEMS)
def test_tiny_demands_after_a_huge_one(name):
    rng = np.random.default_rng(1)
    for orders in (8, 10, 12, 13, 14, 16, 20):
        huge = 10 ** rng.uniform(9, 14)
        tiny = huge / 10**orders
        demand = tiny * rng.uniform(1, 5, 6) * (rng.random(6) < 0.7)
        demand[rng.integers(3)] = huge
        demand, holding = demand.tolist(), 20 / tiny
        assert_right_or_refused(posed(name, demand, holding), optimum_in_fractions(demand, holding), orders)


@pytest.mark.parametrize("name", PROBLEMS[2:])
@pytest.mark.parametrize("orders", [8, 12, 14, 16, 20])
def test_a_tiny_return_after_a_huge_lot(name, orders):
    huge = 1e9 + 0.1
    tiny = huge / 10**orders
    problem = posed(name, [huge, 0, 0], 10 / tiny, returns=[huge, tiny, 0], holding_return=10 / tiny)
    assert_right_or_refused(problem, SETUP + 20, orders)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(("tiny", "cost"), [(1e-9, SETUP), (40, SETUP + 80)])
def test_a_tiny_demand_is_accepted_where_the_cost_is_right(name, tiny, cost):
    assert metalot.solve(posed(name, [5e11, 0, tiny], 1), seed=1).objective == pytest.approx(cost)
