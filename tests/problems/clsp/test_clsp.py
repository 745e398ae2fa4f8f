import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import metalot
from metalot.errors import CheckError
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.clsp.mip import all_arcs, path_model
from metalot_problems.clsp.paths import FREE

EXAMPLE_7_1 = {"demand": [[25, 25, 75], [20, 50, 25]], "capacity": 100, "setup": 0, "setup_time": 15, "holding": 1}


class TestClsp(Conformance):
    problem = "clsp"
    instances = [
        EXAMPLE_7_1,
        {"demand": [[0, 3, 0, 4], [0, 0, 0, 0]], "capacity": [9, 0, 2, 3], "setup": 4, "holding": [1, 0]},
        {"demand": [[0]], "capacity": 0, "setup": 1, "holding": 1, "initial_stock": 2},
    ]
    evaluations = 24
    mixed = ["demand", "setup", "holding", "receipts"]
    capacities = ["capacity"]
    units = {
        **dict.fromkeys(["demand", "initial_stock", "receipts", "safety_stock"], "quantity"),
        **dict.fromkeys(["capacity", "setup_time"], "time"),
        "unit_time": "time / quantity",
        "setup": "money",
        "holding": "money / quantity",
    }

    def draw(self, rng):
        return random_problem(rng.integers(2**31)).instance.to_dict()


def random_problem(seed):
    """Small and awkward: zeros everywhere, uneven capacity, fractions, and often no plan."""
    rng = np.random.default_rng(seed)

    def draw(high, shape=3):
        return rng.uniform(0, high, shape).round(1) * (rng.random(shape) > 0.25)

    fields = {"setup": draw(80), "setup_time": draw(15), "unit_time": draw(2), "holding": draw(3)}
    capacity = rng.uniform(10, 75, 5).round()
    if seed % 3 == 0:
        fields |= {"receipts": draw(25, (3, 5)) * (rng.random((3, 5)) < 0.3), "safety_stock": draw(8)}
    return metalot.load("clsp", fields, demand=draw(20, (3, 5)), capacity=capacity, initial_stock=draw(15))


def textbook(data, periods=None):
    """The optimum of equations 7.22 to 7.26, or None. The variables are lots, setups and stocks."""
    demand = data.demand[:, :periods].copy()
    count, periods = demand.shape
    cells, slots, most = np.eye(demand.size), np.eye(periods), demand.sum() + 10
    demand[:, 0] -= data.initial_stock
    demand -= 0 if data.receipts is None else data.receipts[:, :periods]
    safety = np.zeros(count) if data.safety_stock is None else data.safety_stock
    balance = np.hstack([cells, 0 * cells, np.kron(np.eye(count), np.eye(periods, k=-1) - slots)])
    times = np.hstack([np.kron(row, slots) for row in (data.unit_time, data.setup_time, np.zeros(count))])
    rows = [
        LinearConstraint(balance, demand.ravel(), demand.ravel()),
        LinearConstraint(times, ub=data.capacities[:periods]),
        LinearConstraint(np.hstack([cells, -most * cells, 0 * cells]), ub=0),
    ]
    costs, whole = np.repeat([0 * data.setup, data.setup, data.holding], periods), np.repeat([0, 1, 0], demand.size)
    bounds = Bounds(np.repeat([0 * safety, 0 * safety, safety], periods), np.where(whole, 1, np.inf))
    return milp(costs, constraints=rows, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0}).fun


def test_example_7_1():
    problem = metalot.load("clsp", EXAMPLE_7_1)
    exact = metalot.solve(problem, "exact")
    assert (exact.status, exact.objective) == ("optimal", 50)
    assert exact.solution["production"] == [[50, 0, 75], [20, 75, 0]]
    assert metalot.solve(problem, "manne").bound == pytest.approx(1075 / 32)
    assert metalot.solve(problem, "lagrangian").bound == pytest.approx(1075 / 32, rel=1e-2)


def test_every_method_agrees_with_the_textbook_model():
    feasible = 0
    for seed in range(20):
        problem = random_problem(seed)
        optimum, exact = textbook(problem.instance), metalot.solve(problem, "mip" if seed % 2 else "exact", seed=1)
        budget = {"max_evaluations": 20} if optimum is None else {"target": 1.02 * optimum + 1e-4}
        search = metalot.solve(problem, "search", seed=1, **budget)
        if optimum is None:
            assert (exact.status, search.solution) == ("infeasible", None)
            continue
        feasible += 1
        assert (exact.status, exact.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))
        assert optimum - 1e-3 <= search.objective <= 1.02 * optimum + 1e-3
        model = path_model(problem.shop, np.full((3, 5), FREE), all_arcs(problem.shop))[0]
        relaxed = problem.shop.in_money(model.solve(Run(), relax=True).bound)
        assert problem.strong_bound(Run()) == pytest.approx(relaxed, abs=1e-4)
        assert problem.bound(Run()) <= relaxed + 1e-4 <= optimum + 2e-3
    assert 10 <= feasible < 20


def test_a_plain_shortfall_names_its_period():
    result = metalot.solve(metalot.load("clsp", EXAMPLE_7_1, capacity=[100, 40, 200]))
    assert result.status == "infeasible" and "short in period 2" in result.notes[0]


def test_only_exact_proves_a_shortfall_that_comes_from_split_lots():
    # Three lots of 6 do not fit in two periods of 9, since splitting one takes a further setup.
    problem = metalot.load("clsp", demand=[[0, 4, 0, 1]] * 3, capacity=[9, 9, 9, 9], setup=1, setup_time=2, holding=1)
    exact, search = metalot.solve(problem, "exact"), metalot.solve(problem, "search", max_evaluations=50)
    assert exact.status == "infeasible" and "short in period 2:" in exact.notes[0]
    assert textbook(problem.instance, 1) == 0 and textbook(problem.instance, 2) is None
    assert (search.status, search.solution) == ("unknown", None)


@pytest.mark.parametrize(("quantity", "time", "money"), [(1e9, 1e-6, 1e-9), (1e-6, 1e9, 1e9)])
def test_units_do_not_matter(quantity, time, money):
    fields = {
        "capacity": 100 * time,
        "setup_time": 15 * time,
        "unit_time": time / quantity,
        "holding": money / quantity,
    }
    problem = metalot.load("clsp", fields, demand=np.array(EXAMPLE_7_1["demand"]) * quantity, setup=0)
    for method in ("exact", "search"):
        assert metalot.solve(problem, method, seed=1).objective / money == pytest.approx(50)


def test_search_closes_in_on_the_bound_with_many_items():
    result = metalot.solve(metalot.generate("clsp", items=60, periods=12), "search", seed=1, max_evaluations=300)
    assert result.gap < 0.005


def test_exact_out_of_time_returns_a_plan_and_a_bound():
    result = metalot.solve(metalot.generate("clsp", items=20, utilisation=0.8), "exact", time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize("blocks", [[slice(15), slice(15, 17)], [slice(17)]])
def test_trigeiros_format(tmp_path, blocks):
    demand = np.arange(34).reshape(17, 2)
    lines = ["17 2", "1", "900", *[f"1.00 2.00 {item}. 800." for item in range(17)]]
    lines += [" ".join(map(str, row)) for block in blocks for row in demand[block].T]
    (tmp_path / "G1.DAT").write_text("\n".join([*lines, "  Bi   hi   su   su", " AVGCAP = 1 7"]))
    fields = metalot.load("clsp", tmp_path / "G1.DAT").instance.to_dict()
    assert (fields["demand"], fields["setup_time"]) == (demand.tolist(), list(range(17)))
    assert (fields["capacity"], fields["unit_time"], fields["holding"], fields["setup"]) == ([900], 1, 2, 800)


@pytest.mark.parametrize(
    ("production", "fault"),
    [([[25, 25, 75], [20, 50, 25]], "period 2 is over capacity"), ([[50, 0, 70], [20, 75, 0]], "Pump runs out")],
)
def test_the_check_refuses_a_plan_that_cannot_run(production, fault):
    with pytest.raises(CheckError, match=fault):
        metalot.load("clsp", EXAMPLE_7_1, labels=["Pump", "Valve"]).check({"production": production})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"setup_time": [1, -1]}, "setup_time, item 2 'Valve'"),
        ({"capacity": [1, 2]}, "capacity: has 2 entries"),
        ({"demand": np.ones((2, 401))}, "the limit is 400"),
    ],
)
def test_bad_data_is_named(fields, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.load("clsp", {**EXAMPLE_7_1, **fields}, labels=["Pump", "Valve"])


def test_receipts_are_shown_and_must_match_the_horizon():
    problem = metalot.load("clsp", EXAMPLE_7_1, receipts=[[0, 0, 60], [0, 0, 0]], safety_stock=[2, 0])
    plan = problem.tables(metalot.solve(problem).solution)[0].columns
    assert plan["receipts"][2] == 60 and min(plan["stock"][:3]) == 2 and sum(plan["production"][:3]) == 67
    with pytest.raises(metalot.InputError, match="receipts: has 2 periods, but demand has 3"):
        metalot.load("clsp", EXAMPLE_7_1, receipts=[[0, 0], [0, 0]])
