"""Quantities of any size: raw floats, large numbers, and both side by side."""

import subprocess
import sys

import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.plugin import Run
from metalot_problems.elsr.grid import Grid, _relax
from metalot_problems.elsr.intervals import all_intervals
from metalot_problems.elsr.pieces import best_path
from metalot_problems.elsr.rational import RationalModel
from tests.problems.elsr.reference import KINDS, VARIANTS, random_joint, random_problem, textbook

SETUPS = {"setup_manufacture": 1000, "setup_remanufacture": 1000}
HOLDING = {"holding_serviceable": 1, "holding_return": 0}


def scaled(fields, factor):
    """The same problem in other units."""
    amounts = {name: np.multiply(fields[name], factor) for name in ("demand", "returns")}
    return fields | amounts | {name: fields[name] / factor for name in HOLDING}


@pytest.mark.parametrize("extras", [{}, {"final_returns": 0}, VARIANTS[8]], ids=" ".join)
@pytest.mark.parametrize("factor", [np.pi, 601.001, 1e7 / 3])
def test_the_pieces_find_the_optimum_of_the_exact_grid(factor, extras):
    fields = metalot.generate("elsr", periods=52, demand_deviation=50, return_rate=0.8).instance.to_dict() | extras
    optimum = metalot.solve(metalot.load("elsr", fields)).objective
    disposal = {"unit_disposal": extras["unit_disposal"] / factor} if "unit_disposal" in extras else {}
    problem = metalot.load("elsr", scaled(fields, factor) | disposal)
    result = metalot.solve(problem)
    assert (result.status, result.details["route"]) == ("optimal", "dynamic programme")
    assert result.objective == pytest.approx(optimum, rel=1e-9)
    assert 0.99 * optimum <= problem.bound(Run()) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("states", [10, 60, 1000])
def test_any_grid_gives_a_bound_that_keeps_the_best_path(states):
    for seed in range(96):
        problem = random_problem(seed, KINDS[seed // 12 % 4], **VARIANTS[seed % 12])
        if problem.infeasibility():
            continue
        network, optimum = problem.network, metalot.solve(problem).objective
        grid = Grid.within(network, all_intervals(network, 10**6), 1e9, states)
        to_go = grid.costs_to_go(Run())
        assert to_go[0] + network.constant <= optimum + 1e-7
        if not grid.exact:
            reached = best_path(grid, to_go, optimum - network.constant + 1e-7, 1e9, Run())
            assert reached.cost + network.constant == pytest.approx(optimum, abs=1e-7)


def test_the_grid_is_the_same_with_and_without_compiling(monkeypatch):
    network = random_problem(1, "varying", 20, **VARIANTS[8]).network
    grid = Grid.within(network, all_intervals(network, 10**6), 1e9, 1e9)
    compiled = grid.costs_to_go(Run())
    monkeypatch.setattr("metalot_problems.elsr.grid._compiled_relax", lambda: _relax)
    assert grid.costs_to_go(Run()) == pytest.approx(compiled)


def test_solving_the_example_needs_no_compiler():
    code = "import sys, metalot; metalot.solve(metalot.load('elsr', 'example')); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_exact_arithmetic_agrees_with_the_textbook_model():
    for seed in range(39):
        extras = {"capacity": 18} if seed % 2 else {}
        draw = random_joint if seed % 13 == 12 else random_problem
        problem = draw(seed, KINDS[seed % 5], 5, **extras, **[*VARIANTS, {}][seed % 13])
        reference, (lots, ended) = (
            textbook(problem.instance),
            RationalModel(problem.instance).cheaper_lots(np.inf, Run()),
        )
        assert ended
        assert (lots is None) == (reference is None)
        assert lots is None or problem.check(problem.network.named(lots)) == pytest.approx(reference[0], abs=1e-4)


@pytest.mark.parametrize("method", ["exact", "mip", "search"])
@pytest.mark.parametrize(
    ("fields", "optimum"),
    [
        ({"demand": [1e9, 0], "returns": [1e9, 1e-4], "final_returns": 0, **SETUPS}, 2000.0001),
        ({"demand": [1e9], "returns": [0.009], "holding_return": 1, **SETUPS}, 1000.009),
        ({"demand": [1e9 + 0.001], "returns": [1e9], "holding_return": 1, **SETUPS}, 2000),
        ({"demand": [1e15, 1e6], "returns": [1e15, 1e6 - 1], "holding_return": 0.3, **SETUPS}, 3000),
        ({"demand": [100, 1e-17, 100], "returns": [0, 0, 0], **SETUPS}, 1200),
        ({"demand": [4e8], "returns": [2e-4], "setup": 37.5, "holding_return": 1}, 37.5),
        ({"demand": [300, 6e8, 8e8], "returns": [9e-4, 2, 0], "setup": 0, "holding_return": 2}, 0),
    ],
)
def test_a_small_quantity_counts_beside_a_large_one(fields, optimum, method):
    problem = metalot.load("elsr-joint" if "setup" in fields else "elsr", HOLDING | fields)
    result = metalot.solve(problem, method, seed=1, max_evaluations=500)
    assert result.bound <= result.objective == pytest.approx(optimum, rel=1e-9)
    assert method == "search" or result.status == "optimal"


def test_beyond_floating_point_exact_is_right_and_search_states_the_limit():
    problem = metalot.load("elsr", SETUPS | HOLDING, demand=[1e15, 0], returns=[1e15, 1e-9], final_returns=0)
    assert metalot.solve(problem).objective == pytest.approx(2000)
    with pytest.raises(metalot.InputError, match=r"ratio of 1e\+09"):
        metalot.solve(problem, "search", seed=1)


@pytest.mark.parametrize(
    ("fields", "remade", "fault"),
    [
        ({"demand": [1e9, 0], "returns": [1e9, 1e-4], "final_returns": 0}, [1e9, 0], "returns end at"),
        ({"demand": [1e9, 0.5], "returns": [2e9, 0]}, [1e9, 0], "serviceables run out in period 2"),
        ({"demand": [1e14, 0], "returns": [1e14 - 1, 0]}, [1e14, 0], "returns run out in period 1"),
    ],
)
def test_the_check_forgives_no_quantity(fields, remade, fault):
    with pytest.raises(CheckError, match=fault):
        metalot.load("elsr", SETUPS | HOLDING | fields).check({"manufacture": [0, 0], "remanufacture": remade})


@pytest.mark.parametrize("extras", [{}, {"final_returns": 0}], ids=" ".join)
def test_countless_plans_of_equal_cost_do_not_stop_the_proof(extras):
    """Every period gets a lot, and any of them may remanufacture."""
    rng, setups = np.random.default_rng(1), {"setup_manufacture": 20, "setup_remanufacture": 20}
    quantities = {"demand": rng.uniform(80, 120, 40), "returns": rng.uniform(30, 70, 40)}
    result = metalot.solve(metalot.load("elsr", setups | HOLDING | quantities | extras))
    assert (result.status, result.objective) == ("optimal", pytest.approx(800, rel=1e-6))
