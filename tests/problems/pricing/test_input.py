import pytest

import metalot

PROBLEMS = ("pricing-dynamic", "pricing-constant")
COSTS = {"setup": 10, "unit": 2, "holding": 1, "periods": 3}
LINEAR = {"base_demand": 10, "price_sensitivity": 1}
ELASTIC = {"elasticity": 2, "demand_scale": 80}


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({**LINEAR, "price_sensitivity": 0}, "unbounded.*base_demand of period 1.*max_price"),
        ({**ELASTIC, "base_demand": [0, 1, 0]}, "unbounded.*base_demand of period 2"),
        ({**ELASTIC, "elasticity": 0.5}, "unbounded.*elasticity of 0.5"),
        ({**ELASTIC, "elasticity": 1}, "no maximum"),
        ({**ELASTIC, "unit": 0}, "unbounded.*cost nothing.*min_price"),
        ({**ELASTIC, "max_price": 0, "elasticity": 0.5}, "max_price: must be above zero"),
        ({**ELASTIC, "elasticity": 90, "unit": 1e6}, "elasticity: is too large"),
        ({}, "give one of"),
        ({**LINEAR, **ELASTIC}, "not price_sensitivity and elasticity"),
        ({"price_sensitivity": 1}, "base_demand: is needed"),
        ({"elasticity": 2}, "demand_scale: is needed"),
        ({**LINEAR, "min_price": 5, "max_price": 4}, "leave no price"),
        ({**LINEAR, "periods": None}, "periods: is needed"),
        ({**LINEAR, "setup": [1, 2]}, "periods: is 3"),
        ({**LINEAR, "periods": 10**9}, "the limit is"),
        ({**LINEAR, "periods": None, "setup": range(60_000)}, "the limit is 50,000"),
        ({"curve_prices": [1, 2], "curve_demand": [1]}, "same number"),
        ({"curve_prices": [2, 2], "curve_demand": [2, 1]}, "curve_prices, entry 2"),
        ({"curve_prices": [1, 2], "curve_demand": [1, 2]}, "must not rise"),
        ({"curve_demand": lambda price: 1}, "needs a max_price"),
        ({"curve_demand": lambda price: 1 / price, "max_price": 9}, "fails at the price 0"),
    ],
)
def test_refusals_give_the_cause(problem, fields, cause):
    with pytest.raises(metalot.InputError, match=cause):
        metalot.load(problem, COSTS, **fields)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("demand", [{"base_demand": 0, "price_sensitivity": 0}, {**ELASTIC, "demand_scale": 0}])
def test_no_demand_earns_nothing(problem, demand):
    for method in ("exact", "search"):
        assert metalot.solve(metalot.load(problem, COSTS, **demand), method, max_evaluations=30).objective == 0


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("money", "units"), [(1e-6, 1e7), (1e7, 1e-7), (1e5, 1e5), (1e-5, 1e-5)])
def test_the_units_do_not_matter(problem, money, units):
    data = metalot.generate(problem, periods=20)
    factors = {"base_demand": units, "price_sensitivity": units / money, "setup": units * money}
    factors |= {"unit": money, "holding": money}
    scaled = metalot.load(problem, {name: getattr(data.instance, name) * factor for name, factor in factors.items()})
    result = metalot.solve(scaled)
    assert (result.status, result.objective / money / units) == (
        "optimal",
        pytest.approx(metalot.solve(data).objective),
    )
