"""Periods that are exactly full, and quantities many orders apart."""

import itertools
import math

import numpy as np
import pytest

import metalot

THREE_ITEMS = {"capacity": 7928, "setup": [100, 500, 100], "holding": [1, 2, 1], "setup_time": [10, 5, 10]}
TWO_PERIODS = [[78, 0], [81, 3701], [7744, 11]]
FOUR_PERIODS = [[13075, 0, 0, 21069], [91, 0, 79, 7], [62281, 4242, 16375, 78]]
ONE_ITEM = {"capacity": 5e8, "setup": 10_000, "holding": 2}


@pytest.mark.parametrize("method", ["auto", "search", "lagrangian", "manne"])
@pytest.mark.parametrize(
    ("demand", "fields", "optimum"),
    [
        (TWO_PERIODS, THREE_ITEMS, 1300),
        (np.pad(TWO_PERIODS, [(0, 0), (0, 19)]), THREE_ITEMS, 1300),
        (
            FOUR_PERIODS,
            {"capacity": 75457, "setup": [100, 1000, 100], "holding": [2, 1, 2], "setup_time": [10, 0, 0]},
            2607,
        ),
        ([[5e8, 5, 101]], ONE_ITEM, 20202),
        ([[5e8, 5, 101, 0]], ONE_ITEM, 20202),
    ],
)
def test_a_period_that_is_exactly_full_leaves_the_bound_valid(demand, fields, optimum, method):
    result = metalot.solve(metalot.load("clsp", fields, demand=demand), method, seed=1, max_evaluations=30)
    assert 0.99 * optimum < result.bound <= optimum
    assert result.objective == optimum or (result.objective is None and method in ("lagrangian", "manne"))


@pytest.mark.parametrize("method", ["auto", "mip", "search"])
@pytest.mark.parametrize(
    ("fields", "optimum"),
    [
        ({"demand": [[9, 8e8]], "capacity": 400_000_015, "setup": 1, "setup_time": 10}, 799_999_992),
        ({"demand": [[1, 5]], "capacity": 1e8 + 3, "setup": 0, "setup_time": 1e8}, 4),
    ],
)
def test_stock_is_built_however_dear_it_is_beside_overtime(fields, optimum, method):
    result = metalot.solve(metalot.load("clsp", fields, holding=2), method, seed=1, max_evaluations=30)
    assert result.objective == pytest.approx(optimum, rel=1e-7)


def one_item_by_enumeration(demand, room, setup, holding):
    """In whole numbers. Given the setups, it is best to make everything as late as it fits."""
    best = math.inf
    for setups in itertools.product((0, 1), repeat=len(demand)):
        owed = held = 0
        for amount, is_open in zip(reversed(demand), setups, strict=True):
            held += owed
            owed = max(owed + amount - is_open * room, 0)
        best = best if owed else min(best, setup * sum(setups) + holding * held)
    return best


def test_exact_is_right_where_demands_are_nine_orders_apart():
    for seed in range(24):
        rng = np.random.default_rng(seed)
        demand = rng.integers(1, 10, 4) * 10 ** rng.choice([0, 0, 3, 8], 4)
        room = math.ceil((demand.cumsum() / [1, 2, 3, 4]).max()) + rng.choice([-1, 0, 0, 1, 500])
        costs = {"setup": rng.choice([1, 1e4]), "holding": rng.choice([0.01, 2])}
        setup_time, best = rng.choice([0, 10, 10**6]), one_item_by_enumeration(demand, room, **costs)
        problem = metalot.load("clsp", costs, demand=[demand], capacity=room + setup_time, setup_time=setup_time)
        result = metalot.solve(problem, "mip" if seed % 2 else "exact", seed=1)
        expected = ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best, rel=1e-7))
        assert (result.status, result.objective) == expected, seed
