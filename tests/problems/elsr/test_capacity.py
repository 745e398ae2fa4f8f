import numpy as np
import pytest

import metalot
from metalot.errors import CheckError
from metalot.plugin import Run
from metalot_problems.elsr.lattice import Lattices
from metalot_problems.elsr.model import cost_breakdown
from metalot_problems.elsr.options import SetupOptions
from tests.problems.elsr.reference import KINDS, VARIANTS, random_joint, random_problem, textbook

COSTS = {"setup_manufacture": 5, "setup_remanufacture": 5, "holding_serviceable": 2, "holding_return": 1}


def limited(count):
    """Both problems with every variant, and capacities that are constant, vary, are zero or fall short."""
    for seed in range(count):
        rng, kind = np.random.default_rng(seed), KINDS[seed % 5]
        periods = int(rng.integers(2, 8))
        capacity = rng.integers(0, 40, periods) * (rng.random(periods) < 0.9) if seed % 3 else rng.integers(10, 25)
        if seed % 13 < 10:
            yield random_problem(seed, kind, periods, capacity=capacity, **VARIANTS[seed % 12])
        else:
            yield random_joint(seed, kind, periods, capacity=capacity)


def test_exact_mip_search_and_bounds_agree_with_the_textbook_model():
    statuses = set()
    for number, problem in enumerate(limited(45)):
        reference = textbook(problem.instance)
        for method in ("exact", "mip", "search")[: 1 if number % 3 else 3]:
            result = metalot.solve(problem, method, seed=1, max_evaluations=3000)
            assert result.objective == (reference and pytest.approx(reference[0], abs=1e-4))
            assert method == "search" or result.status == ("optimal" if reference else "infeasible")
            statuses.add(result.status)
        assert not reference or max(problem.bound(Run()), problem.strong_bound(Run())) <= reference[0] + 1e-4
    assert statuses >= {"optimal", "infeasible"}


def test_the_decoder_equals_the_linear_programme():
    rng, compared = np.random.default_rng(1), 0
    for problem in limited(200):
        if problem.infeasibility():
            continue
        genome = (rng.random(problem.network.kinds * problem.network.periods) < 0.75).astype(np.uint8)
        reference, encoding = textbook(problem.instance, genome), problem.encoding(SetupOptions(), Run())
        total = encoding.evaluate(genome[None])[0]
        assert (total == np.inf) == (reference is None)
        if reference:
            parts = cost_breakdown(problem.instance, encoding.decode(genome))
            assert sum(parts.values()) == pytest.approx(total, abs=1e-7)
            assert sum(cost for name, cost in parts.items() if "setups" not in name) == pytest.approx(reference[0])
            compared += 1
    assert compared > 60


def test_coarse_lattices_never_cut_off_the_optimum():
    for problem in limited(120):
        if problem.infeasibility():
            continue
        network, optimum = problem.network, metalot.solve(problem, "exact").objective
        lattices = Lattices(network, problem.encoding(SetupOptions(), Run()).repaired_cost)
        for states in (30, 100, 400, 1e5):
            lattices.refine(states, Run())
            assert lattices.bound + network.constant <= optimum + 1e-7
        assert not lattices.solved or lattices.plans[0][0] + network.constant == pytest.approx(optimum)


@pytest.mark.parametrize("name", ["elsr", "elsr-joint"])
def test_a_year_of_weeks_is_proved_and_search_comes_close(name):
    problem = metalot.load(name, metalot.generate(name, periods=52).instance.to_dict(), capacity=160)
    best, found = metalot.solve(problem), metalot.solve(problem, "search", seed=1, max_evaluations=2000)
    assert (best.status, best.details["route"]) == ("optimal", "dynamic programme")
    assert max(np.add(*best.solution.values())) == 160
    assert 0.95 * best.objective <= found.bound <= best.objective <= found.objective <= 1.002 * best.objective


def test_repair_gives_every_genome_a_plan():
    problem, rng = metalot.load("elsr", "example", capacity=140), np.random.default_rng(1)
    encoding = problem.encoding(SetupOptions(), Run())
    assert np.isfinite(encoding.evaluate(encoding.repair(encoding.sample(50, rng), rng))).all()


def test_infeasibility_names_the_first_short_period():
    fields = {"demand": [4, 9, 9, 1], "returns": [9] * 4, "labels": ["May", "June", "July", "August"]}
    result = metalot.solve(metalot.load("elsr", COSTS, **fields, capacity=6, initial_serviceable=1))
    assert result.status == "infeasible"
    assert "period 3 'July'" in result.notes[0]


def test_returns_that_the_capacity_cannot_remanufacture_are_explained():
    problem = metalot.load("elsr", COSTS, demand=[1, 1, 1], returns=[0, 9, 4], capacity=5, final_returns=0)
    assert "From period 2 on, the returns exceed what the capacity can remanufacture by 3" in problem.infeasibility()


@pytest.mark.parametrize("method", ["silver-meal", "least-unit-cost", "part-period", "thesis-ga"])
def test_a_method_that_cannot_honour_it_says_so(method):
    with pytest.raises(metalot.InputError, match="cannot honour capacity"):
        metalot.solve(metalot.load("elsr", "example", capacity=200), method)


def test_the_check_adds_up_both_processes():
    problem = metalot.load("elsr", COSTS, demand=[0, 10], returns=[5, 0], capacity=9)
    with pytest.raises(CheckError, match="capacity in period 2"):
        problem.check({"manufacture": [0, 5], "remanufacture": [0, 5]})


def test_a_last_number_in_the_benchmark_format_is_the_capacity(tmp_path):
    path = tmp_path / "instance.txt"
    path.write_text("2\n30\n40\n0.5\n1\n7\t8\t\n3\t4\n9.0\n")
    assert metalot.load("elsr", path).instance.capacity.tolist() == [9, 9]
    path.write_text("2\n30\n40\n0.5\n1\n7\t8\t\n3\t4\n9 9\n")
    with pytest.raises(metalot.InputError, match="2 values too many"):
        metalot.load("elsr", path)


@pytest.mark.parametrize("extras", [{}, VARIANTS[11]], ids=" ".join)
def test_quantities_on_no_lattice_get_the_same_proof(extras):
    fields = metalot.generate("elsr", periods=20).instance.to_dict() | extras | {"capacity": 170}
    amounts = {name: np.multiply(fields[name], np.pi) for name in ("demand", "returns", "capacity")}
    prices = {name: fields[name] / np.pi for name in fields if name.startswith(("holding", "unit"))}
    whole, raw = (metalot.solve(metalot.load("elsr", each)) for each in (fields, fields | amounts | prices))
    assert (raw.status, raw.details["route"]) == ("optimal", "dynamic programme")
    assert raw.objective == pytest.approx(whole.objective)


def test_over_a_long_horizon_search_starts_from_a_corridor(monkeypatch):
    monkeypatch.setattr("metalot_problems.elsr.programmes._CELLS_A_LOT", 100)
    problem = metalot.load("elsr", "example", capacity=160)
    found = metalot.solve(problem, "search", seed=1, max_evaluations=5)
    assert found.objective <= 1.003 * metalot.solve(problem).objective
