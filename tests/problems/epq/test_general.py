import math

import pytest
from scipy.optimize import minimize

import metalot
from metalot_problems.epq.general import solve_general

RATES = {"setup": 100, "demand_rate": 100, "production_rate": 400, "carrying_charge": 0.2}
# Each cost rate comes with its integral from 0.
COST_RATES = {
    "powers": (lambda z: z**1.5 if z > 0 else 0.1 * z * z, lambda z: z**2.5 / 2.5 if z > 0 else 0.1 * z**3 / 3),
    "roots": (lambda z: 9 * abs(z) ** 0.5, lambda z: math.copysign(6 * abs(z) ** 1.5, z)),
    "exponential": (lambda z: math.expm1(z) if z > 0 else -z, lambda z: math.expm1(z) - z if z > 0 else -z * z / 2),
    "step": (lambda z: abs(z) + 30 * (z > 20), lambda z: z * abs(z) / 2 + 30 * max(z - 20, 0)),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("name", COST_RATES)
def test_the_optimum_lies_between_bound_and_cost(name, tolerance):
    rate, area = COST_RATES[name]

    def cost(point):
        level, cycle = point
        lot = 12 * (100 * cycle) ** 0.8
        return (
            100 + lot + (0.2 * lot / (100 * cycle) * level**2 / 2 + area(level) - area(level - 75 * cycle)) / 75
        ) / cycle

    options = {"xatol": 1e-8, "fatol": 1e-10}
    optimum = minimize(lambda logs: cost(map(math.exp, logs)), [1, 1], method="Nelder-Mead", options=options).fun
    policy = solve_general(**RATES, production_cost=lambda q: 12 * q**0.8, cost_rate=rate, tolerance=tolerance)
    assert policy.cost == pytest.approx(cost((policy.order_up_to, policy.cycle)), rel=tolerance / 100)
    assert policy.cost / (1 + tolerance) <= policy.bound <= optimum <= policy.cost * (1 + tolerance / 100)


@pytest.mark.parametrize("backorders", [True, False])
def test_piecewise_linear_functions_give_the_exact_optimum_among_local_minima(backorders):
    policy = solve_general(
        **RATES,
        production_cost=lambda q: min(5 * q, 4.5 * q + 75, 3 * q + 495),
        cost_rate=lambda z: max(-4 * z, z, 2 * z - 20),
        backorders=backorders,
        tolerance=1e-9,
    )
    fields = {"cost_slopes": [5, 4.5, 3], "cost_intercepts": [0, 75, 495], "backorder": 4 if backorders else None}
    exact = metalot.solve(metalot.load("epq", RATES | fields, holding_slopes=[1, 2], holding_breakpoints=20))
    assert policy.cost == pytest.approx(exact.objective, rel=1e-9)


def test_a_regular_staircase_is_not_taken_for_a_line():
    # Every started pallet of ten costs 1, and the optimum fills ten of them: 5 + (1 + ... + 10) / 10.
    costs = {"production_cost": lambda q: 0, "cost_rate": lambda z: math.ceil(z / 10), "backorders": False}
    policy = solve_general(setup=5, demand_rate=100, **costs)
    assert (policy.order_up_to, policy.cost) == pytest.approx((100, 10.5), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"production_cost": lambda q: q**1.2}, "not concave: the piece from"),
        ({"production_cost": lambda q: q + 1}, "must be 0 at 0"),
        ({"cost_rate": lambda z: z}, "cost_rate: must be a number from 0"),
        ({"cost_rate": lambda z: None}, "cost_rate: must be a number from 0"),
        ({"cost_rate": lambda z: abs(z) * (1 + 0.9 * math.sin(z / 9))}, "must not fall"),
        ({"cost_rate": lambda z: max(z, 0)}, "must keep rising"),
        ({"cost_rate": 3}, "cost_rate"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_unfit_functions_are_refused(changes, message):
    with pytest.raises(metalot.InputError, match=message):
        solve_general(**RATES | {"production_cost": math.sqrt, "cost_rate": abs} | changes)
