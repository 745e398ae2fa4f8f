import re
from itertools import product

import numpy as np
import pytest

import metalot
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.elsr.model import cost_breakdown
from metalot_problems.elsr.options import SetupOptions
from tests.problems.elsr.reference import KINDS, VARIANTS, random_problem, textbook


class TestDisposalAndFinalStocks(Conformance):
    problem = "elsr"
    instances = [random_problem(1, KINDS[index % 5], 6, **VARIANTS[index]).instance.to_dict() for index in (11, 2, 5)]
    cases = 0


@pytest.mark.parametrize("extras", VARIANTS[1:], ids=" ".join)
def test_the_decoders_equal_the_linear_programme(extras):
    rng = np.random.default_rng(1)
    for seed in range(15):
        problem = random_problem(seed, KINDS[seed % 5], **extras)
        genome = (rng.random(problem.network.kinds * problem.network.periods) < 0.65).astype(np.uint8)
        reference = textbook(problem.instance, genome)
        for decoder in () if problem.infeasibility() else ("auto", "flow"):
            encoding = problem.encoding(SetupOptions(decoder=decoder), Run())
            total = encoding.evaluate(genome[None])[0]
            assert (total == np.inf) == (reference is None)
            if reference:
                parts = cost_breakdown(problem.instance, encoding.decode(genome))
                assert sum(parts.values()) == pytest.approx(total, abs=1e-7)
                variable = sum(cost for name, cost in parts.items() if "setups" not in name)
                assert variable == pytest.approx(reference[0], abs=1e-6)


@pytest.mark.parametrize("extras", VARIANTS[1:], ids=" ".join)
def test_mip_search_and_bounds_agree_with_the_textbook_model(extras, monkeypatch):
    for seed in (0, 1, 4):
        monkeypatch.setattr("metalot_problems.elsr.mip._WIDEST_WINDOW", 2 if seed % 2 else 24)
        problem = random_problem(seed, KINDS[seed % 5], 6, **extras)
        reference, result = textbook(problem.instance), metalot.solve(problem, "mip", seed=1)
        assert result.status == ("optimal" if reference else "infeasible")
        if reference:
            found = metalot.solve(problem, "search", seed=1, max_evaluations=5000)
            assert [result.objective, found.objective] == pytest.approx([reference[0]] * 2, abs=1e-4)
            assert max(found.bound, problem.strong_bound(Run())) <= reference[0] + 1e-4


@pytest.mark.parametrize("extras", VARIANTS[1:], ids=" ".join)
def test_the_dynamic_programme_agrees_with_the_textbook_model(extras):
    for seed in range(8):
        problem = random_problem(seed, ("whole", "fractions", "varying", "ties")[seed % 4], **extras)
        reference, result = textbook(problem.instance), metalot.solve(problem, "exact")
        assert result.objective == (reference and pytest.approx(reference[0], abs=1e-4))
        assert not reference or result.details["route"] == "dynamic programme"


@pytest.mark.parametrize("method", ["exact", "search"])
@pytest.mark.parametrize(("numbers", "splits"), [([3, 1, 1, 2, 2, 1], True), ([2, 4, 6, 6, 4], False)])
def test_the_reductions_from_partition(method, numbers, splits):
    count, half = len(numbers), sum(numbers) // 2
    data = {"demand": numbers, "returns": [half] + [0] * (count - 1), "holding_return": 0}
    data |= {"setup_manufacture": 1, "setup_remanufacture": 1}
    free_ending = metalot.load("elsr", data, unit_manufacture=1, holding_serviceable=3)  # Theorem 7.1
    empty_ending = metalot.load("elsr", data, holding_serviceable=2, final_serviceable=0, final_returns=0)  # and 7.4
    assert metalot.solve(free_ending, method, seed=1).objective == count + half + (not splits)
    assert metalot.solve(empty_ending, method, seed=1).objective == count + (not splits)


@pytest.mark.parametrize("method", ["exact", "search"])
def test_the_reduction_from_capacitated_lot_sizing(method):
    """Theorem 7.2: returns that are too dear to keep and free to dispose of are a capacity."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        demand, capacity, setup = rng.integers(0, 7, 8), rng.integers(6, 12, 8), rng.integers(5, 30, 8)
        costs = {0: 0}
        for needed, most, fixed in zip(demand, capacity, setup, strict=True):
            following = {}
            for (stock, cost), lot in product(costs.items(), range(most + 1)):
                if (left := stock + lot - needed) >= 0:
                    following[left] = min(following.get(left, np.inf), cost + fixed * (lot > 0) + left)
            costs = following
        data = {"demand": demand, "returns": capacity, "setup_remanufacture": setup, "holding_serviceable": 1}
        problem = metalot.load("elsr", data, setup_manufacture=1e4, holding_return=1e4, unit_disposal=0)
        assert metalot.solve(problem, method, seed=1, max_evaluations=5000).objective == pytest.approx(costs[0])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"final_serviceable": 1, "initial_serviceable": 20}, "initial stock alone leaves 9"),
        ({"final_returns": 9}, "only 8 returns"),
        ({"final_serviceable": 2, "final_returns": 1}, "From period 2 on.* by 2"),
    ],
)
def test_impossible_final_stocks_are_explained(fields, cause):
    costs = {"setup_manufacture": 5, "setup_remanufacture": 5, "holding_serviceable": 2, "holding_return": 1}
    result = metalot.solve(metalot.load("elsr", costs, demand=[10, 1], returns=[2, 6], **fields))
    assert result.status == "infeasible"
    assert re.search(cause, result.notes[0])


def test_a_method_that_cannot_honour_a_field_says_so():
    for method, field in (
        ("silver-meal", "final_returns"),
        ("thesis-ga", "final_returns"),
        ("thesis-ga", "unit_disposal"),
    ):
        with pytest.raises(metalot.InputError, match="cannot honour"):
            metalot.solve(metalot.load("elsr", "example", **{field: 1}), method)
    result = metalot.solve(metalot.load("elsr", "example", unit_disposal=1, final_serviceable=5), "silver-meal")
    assert "never disposes" in result.notes[0]
