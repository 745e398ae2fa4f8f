import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.plugin import LinearModel, Run
from metalot.testing import Conformance
from metalot_problems.remanufacturing.equivalence import as_els, as_remanufacturing
from tests.problems.els.reference import amounts, random_els

COSTS = {"setup_remanufacture": 10, "holding_serviceable": 2, "holding_return": 1}


def random_problem(seed, periods=None):
    """Returns are often dearer to hold than serviceables, so that ending with stock may pay."""
    rng = np.random.default_rng(seed)
    periods, step = periods or int(rng.integers(1, 11)), (1.0, 0.1, 0.37)[seed % 3]
    demand, returns = amounts(rng, periods, 6, step), amounts(rng, periods, 8, step)
    serviceables = step * rng.choice([0, 0, 4])
    return metalot.load(
        "remanufacturing",
        demand=demand,
        returns=returns,
        setup_remanufacture=amounts(rng, periods, 20, step),
        unit_remanufacture=amounts(rng, periods, 4),
        holding_serviceable=amounts(rng, periods, 4, 0.5),
        holding_return=amounts(rng, periods, 4, 0.5),
        initial_serviceable=serviceables,
        initial_returns=max(np.cumsum(demand - returns).max() - serviceables, 0),
    )


def textbook(instance):
    model, first = LinearModel(), np.arange(len(instance.demand)) == 0
    lots = model.variables(instance.unit_remanufacture)
    linking = model.rows(upper=np.zeros(len(lots)))
    model.add(linking, lots)
    setups = model.variables(instance.setup_remanufacture, upper=1, integer=True)
    model.add(linking, setups, -instance.returns.sum() - instance.initial_returns)
    for holding, inflow, sign in (
        (instance.holding_serviceable, instance.initial_serviceable * first - instance.demand, -1),
        (instance.holding_return, instance.initial_returns * first + instance.returns, 1),
    ):
        stock, balance = model.variables(holding), model.rows(inflow, inflow)
        model.add(balance, stock)
        model.add(balance[1:], stock[:-1], -1)
        model.add(balance, lots, sign)
    return model.solve(Run(), mip_feasibility_tolerance=1e-9).objective


class TestRemanufacturing(Conformance):
    problem = "remanufacturing"
    designs = [{"periods": 4}, {"periods": 9}]
    mixed = ["demand", "returns"]
    decades = 8
    capacities = ["returns"]
    units = {
        **dict.fromkeys(("demand", "returns", "initial_serviceable", "initial_returns"), "quantity"),
        **dict.fromkeys(("unit_remanufacture", "holding_serviceable", "holding_return"), "money / quantity"),
        "setup_remanufacture": "money",
    }
    instances = ["example", *(random_problem(seed, 9).instance.to_dict() for seed in (1, 2))]


def test_exact_search_and_the_relaxed_bound_agree_with_the_textbook_model(monkeypatch):
    monkeypatch.setattr("metalot_problems.els.exact._BOUND_STEPS", 0)
    for seed in range(100):
        problem = random_problem(seed)
        optimum = pytest.approx(textbook(problem.instance), abs=1e-5)
        result = metalot.solve(problem)
        assert (result.status, result.objective) == ("optimal", optimum)
        search = metalot.solve(problem, "search", seed=seed, max_evaluations=4000, target=result.objective + 1e-9)
        assert search.objective == optimum
        assert problem.bound(Run()) <= result.objective + 1e-9


def test_returns_that_are_dear_to_hold_are_remanufactured_without_demand():
    problem = metalot.load("remanufacturing", COSTS, demand=[1, 0], returns=[9, 9], holding_return=5)
    assert metalot.solve(problem).solution == {"remanufacture": [9, 9]}


@pytest.mark.parametrize("method", ["exact", "search", "silver-meal"])
def test_too_few_returns_are_infeasible_from_the_first_short_period(method):
    problem = metalot.load("remanufacturing", COSTS, demand=[5, 5, 5, 5], returns=[9, 1, 2, 0], initial_returns=1)
    result = metalot.solve(problem, method)
    assert (result.status, result.solution) == ("infeasible", None)
    assert "period 3 is the first to run short, by 2." in result.notes[0]


def test_returns_that_just_suffice_in_decimals_suffice():
    problem = metalot.load("remanufacturing", COSTS, demand=[0.1, 0.2], returns=[0.3, 0])
    assert metalot.solve(problem).objective == pytest.approx(10.4)


def test_the_check_refuses_returns_that_have_not_arrived():
    problem = metalot.load("remanufacturing", COSTS, demand=[1, 1], returns=[1, 1])
    with pytest.raises(CheckError, match="the returns run out in period 1"):
        problem.check({"remanufacture": [2, 0]})


def test_each_problem_converts_to_the_other():
    pairs = [(random_els(seed, seed % 4), as_remanufacturing) for seed in range(40)]
    pairs += [(problem, as_els) for problem in map(random_problem, range(60)) if problem.item.price.min() >= 0]
    for problem, convert in pairs:
        twin, offset = convert(problem)
        result = metalot.solve(twin)
        assert result.objective + offset == pytest.approx(metalot.solve(problem).objective)
        assert problem.check(problem.solution(*result.solution.values())) == pytest.approx(result.objective + offset)


def test_els_cannot_express_a_gain_from_surplus():
    with pytest.raises(metalot.InputError, match="nobody demands"):
        as_els(metalot.load("remanufacturing", COSTS, demand=[1], returns=[9], holding_return=5))


def test_generated_instances_are_feasible_however_few_the_returns():
    problem = metalot.generate("remanufacturing", seed=1, return_rate=0.3, initial_returns=0)
    assert metalot.solve(problem).status == "optimal"


def test_a_holding_cost_that_would_swamp_the_others_is_refused():
    with pytest.raises(metalot.InputError, match=r"holding_return.*too wide a range"):
        metalot.load("remanufacturing", COSTS, demand=[1, 1], returns=[5, 5], holding_return=1e14)
