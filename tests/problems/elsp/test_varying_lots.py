import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

import metalot
from metalot.comparing import compare_methods
from metalot.errors import CheckError
from metalot_problems.elsp.varying import timing
from metalot_problems.elsp.varying.exact import _cycles
from tests.problems.elsp.test_elsp import TWO_ITEMS, bomberger_at

BASELINES = ("common-cycle", "bomberger", "doll-whybark")
# Item 0 flows from 0.1 to 0.2 and from 1.1 to 1.4, and item 1 from 2.1 to 2.9.
BY_HAND = {"cycle": 4, "sequence": [0, 0, 1], "start_times": [0, 1, 2], "quantities": [1, 3, 8]}


def varying(problem):
    return metalot.load("elsp", problem.instance.to_dict(), lots="varying")


def sampled_cost(data, solution, steps=40_000):
    """The cost from the stocks at many moments, each item lifted so that it just never runs out."""
    times, cycle = (np.arange(steps) + 0.5) * solution["cycle"] / steps, solution["cycle"]
    stocks = -np.outer(data.demand, times)
    for item, start, quantity in zip(
        solution["sequence"], solution["start_times"], solution["quantities"], strict=True
    ):
        stocks[item] += np.clip((times - start - data.setup_time[item]) * data.production_rate[item], 0, quantity)
    held = stocks.mean(axis=1) - stocks.min(axis=1)
    return data.setup[solution["sequence"]].sum() / cycle + data.holding @ held


def least_cost_by_slsqp(data, sequence):
    """The variables are the times from each lot's first unit to the next lot's, whatever their items."""
    count, share = len(sequence), (data.demand / data.production_rate)[sequence]
    covers = np.zeros((count, count))
    for run in range(count):
        length = next(step for step in range(1, count + 1) if sequence[(run + step) % count] == sequence[run])
        covers[run, (run + np.arange(length)) % count] = 1
    slopes, setup_times = (data.holding * data.demand)[sequence] * (1 - share) / 2, data.setup_time[sequence]
    room = np.eye(count) - share[:, None] * covers
    found = minimize(
        lambda steps: (data.setup[sequence].sum() + slopes @ (covers @ steps) ** 2) / steps.sum(),
        np.linalg.solve(room, np.roll(setup_times, -1) + 1),
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda steps: room @ steps - np.roll(setup_times, -1),
            "jac": lambda _: room,
        },
        options={"ftol": 1e-12, "maxiter": 300},
    )
    return found.fun


@pytest.mark.parametrize("utilisation", [0.5, 0.8, 0.93, 0.95, 0.98, 0.995])
def test_search_is_within_two_percent_of_the_bound_on_bombergers_data(utilisation):
    problem = varying(bomberger_at(utilisation))
    result = metalot.solve(problem, seed=1, max_evaluations=300_000)
    assert result.solution.keys() == {"cycle", "sequence", "start_times", "quantities"}
    assert result.bound < result.objective < 1.02 * result.bound
    assert sampled_cost(problem.instance, result.solution) == pytest.approx(result.objective, rel=2e-3)


def test_exact_equals_a_general_optimiser_on_every_sequence():
    lengths = set()
    for seed in range(6):
        design = {"items": 2 + seed % 2, "utilisation": (0.4, 0.95, 0.8)[seed % 3], "setup_time": seed % 4}
        problem, items = varying(metalot.generate("elsp", seed=seed, **design)), range(design["items"])
        words = (word for length in range(2, 6) for word in itertools.product(items, repeat=length))
        sequences = [list(word) for word in words if word[0] == 0 and set(word) == set(items)]
        result = metalot.solve(problem, "exact", max_runs=5)
        assert (result.status, result.optimal_within) == ("optimal", "zero-switch sequences of up to 5 runs")
        assert result.objective == pytest.approx(min(least_cost_by_slsqp(problem.instance, one) for one in sequences))
        lengths.add(len(result.solution["sequence"]))
    assert max(lengths) == 5 and len(lengths) > 2


@pytest.mark.parametrize("frequencies", [(1, 1), (2, 2), (3, 1, 2), (2, 2, 2), (4, 2)])
def test_every_cycle_that_is_no_repetition_is_listed_once(frequencies):
    def rotations(word):
        return frozenset(tuple(np.roll(word, shift)) for shift in range(len(word)))

    every = {rotations(word) for word in itertools.permutations(np.repeat(range(len(frequencies)), frequencies))}
    listed = [rotations(word) for word in _cycles(np.array(frequencies))]
    assert len(listed) == len(set(listed))
    assert set(listed) == {cycle for cycle in every if len(cycle) == sum(frequencies)}


@pytest.mark.parametrize("utilisation", [0.01, 0.9, 1 - 1e-7])
def test_the_sweeps_converge_on_any_sequence(utilisation):
    rng = np.random.default_rng(1)
    for seed in range(30):
        count = 1 + seed % 7
        problem = varying(metalot.generate("elsp", seed=seed, items=count, utilisation=utilisation))
        sequence = rng.permutation(np.append(np.arange(count), rng.integers(count, size=rng.integers(60))))
        runs = timing.as_runs(sequence, rng.exponential(size=len(sequence)) * (rng.random(len(sequence)) < 0.2))
        solution = timing.as_solution(problem.items, problem.instance.demand, runs)
        assert problem.check(solution) == pytest.approx(timing.price(problem.items, runs), rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "search", "exact"])
def test_varying_lots_never_cost_more_than_equal_ones_even_on_a_tiny_budget(method, monkeypatch):
    monkeypatch.setattr("metalot_problems.elsp.varying.exact._QUICK_SEQUENCES", 200)
    for seed, utilisation in enumerate((0.02, 0.3, 0.7, 0.97)):
        problem = metalot.generate("elsp", seed=seed, items=7, utilisation=utilisation)
        equal, free = metalot.solve(problem, seed=1), metalot.solve(varying(problem), method, seed=1, max_evaluations=2)
        assert free.objective <= equal.objective * (1 + 1e-8)


def test_equal_lots_that_are_too_long_for_a_genome_still_count():
    problem = metalot.load("elsp", demand=[1] * 3, production_rate=1e6, setup=[1, 1, 1024**2], holding=1)
    result = metalot.solve(varying(problem), "search", seed=1, max_evaluations=50)
    assert (len(result.solution["sequence"]), result.status) == (2049, "optimal")


@pytest.mark.parametrize("method", BASELINES)
def test_a_rule_for_equal_lots_gives_the_same_schedule_as_a_sequence(method):
    problem = metalot.load("elsp", "example")
    assert metalot.solve(varying(problem), method).objective == pytest.approx(metalot.solve(problem, method).objective)


def test_dobson_beats_the_best_equal_lots_on_a_busy_machine():
    result = metalot.solve(varying(bomberger_at(0.98)), "dobson")
    assert all(math.log2(frequency) % 1 == 0 for frequency in np.bincount(result.solution["sequence"]))
    assert result.objective < 1.04 * result.bound < 79.176


def test_exact_out_of_time_says_how_far_it_got():
    result = metalot.solve(varying(bomberger_at(0.98)), "exact", max_runs=60, time_limit=0.2)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert any(f"up to {result.details['max_runs']} runs" in note for note in result.notes)


def test_the_check_prices_lots_that_are_made_before_the_stock_is_gone():
    problem = metalot.load("elsp", TWO_ITEMS, lots="varying")
    assert problem.check(BY_HAND) == pytest.approx(15 / 4 + 0.9 * (1 + 9) / 2 / 4 + 0.8 * 8 / 2)
    early = BY_HAND | {"quantities": [3, 1, 8]}
    assert problem.check(early) == pytest.approx(sampled_cost(problem.instance, early), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start_times": [0, 0.15, 2]}, "item 1 at time 0 overlaps"),
        ({"start_times": [0, 1, 3.5]}, "item 2 at time 3.5 overlaps"),
        ({"quantities": [1, 2, 8]}, "item 1 sum to 3, but a cycle uses 4"),
        ({"quantities": [5, -1, 8]}, "not negative"),
        ({"sequence": [0, 0, 2]}, "items from 0 to 1"),
        ({"sequence": [0, 1]}, "each run needs"),
        ({"cycle": 0}, "above zero"),
    ],
)
def test_the_check_refuses_a_sequence_that_cannot_run(change, fault):
    with pytest.raises(CheckError, match=fault):
        metalot.load("elsp", TWO_ITEMS, lots="varying").check(BY_HAND | change)


@pytest.mark.parametrize(
    ("lots", "method", "options", "message"),
    [
        ("equal", "exact", {"max_runs": 5}, "max_runs: is for"),
        ("varying", "exact", {"max_runs": 1}, "at least 2"),
        ("varying", "search", {"multipliers": "integers"}, "multipliers: is for"),
        ("unequal", "auto", {}, "lots"),
    ],
)
def test_an_option_for_the_other_kind_of_lots_is_refused(lots, method, options, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.solve(metalot.load("elsp", TWO_ITEMS, lots=lots), method, **options)


@pytest.mark.parametrize("method", ["auto", "search", "ga"])
def test_equal_lots_suggest_varying_ones_only_where_the_gap_is_wide(method):
    busy, light = (metalot.solve(bomberger_at(load), method, seed=1, max_evaluations=200) for load in (0.98, 0.66))
    assert any("varying" in note for note in busy.notes) and not light.notes


def test_a_comparison_shows_both_kinds_of_lots():
    results = compare_methods(bomberger_at(0.98), {"seed": 1, "max_evaluations": 1000})
    assert results["varying lots"].objective < 0.9 * results["exact"].objective


def test_only_varying_lots_are_part_of_an_instances_identity():
    equal, free = (metalot.load("elsp", TWO_ITEMS, lots=lots) for lots in ("equal", "varying"))
    assert equal.identity() | {"lots": "varying"} == free.identity() != equal.identity()


def test_a_search_resumes_from_its_checkpoint(tmp_path):
    problem, options = varying(bomberger_at(0.95)), {"seed": 1, "population": 3, "checkpoint": tmp_path / "saved.npz"}
    first, then = (metalot.solve(problem, "search", max_evaluations=count, **options) for count in (30_000, 60_000))
    assert then.evaluations == 60_000 and then.history[0] == first.history[0] and then.objective <= first.objective


def test_exact_is_no_worse_than_equal_lots_whose_cycle_is_too_long_to_list():
    problem = metalot.generate("elsp", seed=1, items=40, utilisation=0.05)
    equal = metalot.solve(problem, "bomberger")
    assert math.lcm(*equal.solution["multipliers"]) > 100_000
    assert metalot.solve(varying(problem), "exact", seed=1, max_evaluations=100).objective < equal.objective
