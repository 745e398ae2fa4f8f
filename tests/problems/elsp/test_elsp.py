import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import metalot
from metalot.errors import CheckError
from metalot.testing import Conformance
from metalot_problems.elsp.bounds import capacity_bound
from metalot_problems.elsp.branching import branch
from metalot_problems.elsp.queueing import queueing_batch
from metalot_problems.elsp.schedule import as_solution

TWO_ITEMS = {"demand": [1, 2], "production_rate": 10, "setup": 5, "setup_time": 0.1, "holding": 1}


class TestElsp(Conformance):
    problem = "elsp"
    instances = [
        "example",
        {"demand": [3], "production_rate": 4, "setup": 5, "holding": 1},
        {"demand": [1, 2, 1], "production_rate": 9, "setup": [0, 5, 9], "setup_time": [0, 1, 0], "holding": [1, 1, 0]},
        {**TWO_ITEMS, "setup": 0},
    ]
    designs = [{"items": 2, "utilisation": 0.05}, {"items": 3, "setup_time": 0}, {"items": 4}]
    mixed = ["setup", "setup_time", "holding"]
    capacities = ["production_rate"]
    units = {
        **dict.fromkeys(("demand", "production_rate"), "quantity / time"),
        "setup": "money",
        "setup_time": "time",
        "holding": "money / quantity / time",
    }
    objective_unit = "money / time"


class TestElspWithVaryingLots(TestElsp):
    @pytest.fixture(autouse=True)
    def short_proofs(self, monkeypatch):
        monkeypatch.setattr("metalot_problems.elsp.varying.exact._QUICK_SEQUENCES", 200)

    def problems(self):
        return [problem.with_lots("varying") for problem in super().problems()]

    def draw(self, rng):
        return super().draw(rng) | {"lots": "varying"}


def test_search_shortens_the_basic_period_for_an_item_with_free_setups():
    items = {"demand": [10.2, 680, 175, 258], "production_rate": [725, 1.64e6, 7.1e6, 47_000]}
    setups = {"setup": [0, 215, 88.9, 362], "setup_time": [0, 0.378, 0.0945, 0.109]}
    problem = metalot.load("elsp", items | setups, holding=[0.0741, 0.000724, 0.0185, 0.000595])
    target = metalot.solve(problem, "exact").objective * (1 + 1e-9)
    assert all(metalot.solve(problem, "search", seed=seed, target=target).objective <= target for seed in range(3))


def bomberger_at(utilisation):
    data = metalot.load("elsp", "example").instance
    return metalot.load(
        "elsp", data.to_dict(), demand=data.demand * (utilisation or data.utilisation) / data.utilisation
    )


def brute_force(data, most=8):
    """Every choice of powers of two up to `most` and of offsets, from the definition."""
    share = data.demand / data.production_rate
    choices = [(2**power, offset) for power in range(most.bit_length()) for offset in range(2**power)]
    multipliers, offsets = np.array(list(itertools.product(choices, repeat=len(share)))).transpose(2, 0, 1)
    made = np.arange(most)[:, None, None] % multipliers == offsets
    room = 1 - (made * multipliers) @ share
    fits = (room > 0).all(axis=0)
    setups, slope = (1 / multipliers) @ data.setup, multipliers @ (data.holding * data.demand * (1 - share) / 2)
    period = np.maximum(np.sqrt(setups / slope)[fits], (made[:, fits] @ data.setup_time / room[:, fits]).max(axis=0))
    return (setups[fits] / period + slope[fits] * period).min()


@pytest.mark.parametrize(
    ("utilisation", "independent", "bound", "common", "optimum"),
    [
        (0.66, 28.0445, 28.0445, 36.8082, 28.4805),
        (None, 31.6194, 31.6194, 41.1635, 32.0698),
        (0.95, 32.5470, 35.0768, 49.7861, 37.9024),
        (0.98, 32.9382, 65.3351, 101.8961, 79.1760),
    ],
)
def test_bombergers_problem(utilisation, independent, bound, common, optimum):
    problem = bomberger_at(utilisation)
    exact = metalot.solve(problem, "exact", seed=1)
    assert (exact.status, exact.optimal_within) == ("optimal", "power-of-two extended-basic-period schedules")
    found = (
        metalot.solve(problem, "independent").details["cost"],
        exact.bound,
        metalot.solve(problem, "common-cycle").objective,
        exact.objective,
        metalot.solve(problem, "search", seed=1, target=optimum + 1e-4, max_evaluations=2_000_000).objective,
    )
    assert found == pytest.approx((independent, bound, common, optimum, optimum), abs=1e-4)


def test_the_books_heuristics():
    problem = metalot.load("elsp", "example")
    programme, heuristic = metalot.solve(problem, "bomberger"), metalot.solve(problem, "doll-whybark")
    assert (programme.objective, programme.solution["basic_period"]) == pytest.approx((36.5909, 38.4283), abs=1e-4)
    assert heuristic.solution["multipliers"] == [8, 2, 2, 1, 2, 4, 8, 1, 2, 2]
    assert heuristic.objective == pytest.approx(32.0698, abs=1e-4)


def test_branching_from_the_common_cycle_matches_brute_force():
    matched = 0
    for seed in range(40):
        utilisation = (0.5, 0.8, 0.9, 0.97)[seed % 4]
        problem = metalot.generate("elsp", seed=seed, items=4, utilisation=utilisation, setup_time=seed % 3 * 3)
        genome, start = np.repeat([1, 0], 4), metalot.solve(problem, "common-cycle").objective
        list(branch(problem.items, capacity_bound(problem.items), genome, start, np.arange(4), 0))
        cost, reference = problem.check(as_solution(problem.items, genome)), brute_force(problem.instance)
        assert cost <= reference * (1 + 1e-9)
        matched += math.isclose(cost, reference, rel_tol=1e-9)
        assert genome[:4].max() > 8 or cost == pytest.approx(reference, rel=1e-9)
    assert matched >= 30


def test_the_order_of_items_and_the_unit_of_time_do_not_matter():
    data, order = bomberger_at(0.95).instance, np.random.default_rng(1).permutation(10)
    factors = {"demand": 1e-5, "production_rate": 1e-5, "holding": 1e-5, "setup_time": 1e5, "setup": 1}
    problem = metalot.load("elsp", {name: getattr(data, name)[order] * factor for name, factor in factors.items()})
    assert metalot.solve(problem, "exact", seed=1).objective == pytest.approx(37.9024e-5, rel=1e-5)


def test_integer_multipliers_beat_powers_of_two_where_cycles_are_as_one_to_three():
    problem = metalot.load("elsp", demand=[1, 1], production_rate=100, setup=[1, 9], holding=1)
    result = metalot.solve(problem, "search", seed=1, multipliers="integers", max_evaluations=2000)
    assert result.solution["multipliers"] == [1, 3]
    assert result.objective < metalot.solve(problem, "exact").objective


def test_auto_takes_bomberger_where_it_beats_powers_of_two_and_exact_says_so():
    problem = metalot.load("elsp", demand=[1, 1], production_rate=100, setup=[1, 9], holding=2)
    auto, exact = metalot.solve(problem), metalot.solve(problem, "exact")
    assert (auto.objective, exact.objective) == pytest.approx((7.9599, 8.0218), abs=1e-4)
    assert any("bomberger" in note for note in exact.notes) and auto.optimal_within is None


def test_search_finds_long_cycles_beside_an_item_whose_setups_are_free():
    problem = metalot.load(
        "elsp",
        demand=[10.2, 680, 175, 258],
        production_rate=[724.98, 1640880, 7111020, 46980.6],
        setup=[0, 215, 88.9, 362],
        setup_time=[0, 0.378, 0.0945, 0.109],
        holding=[0.0741, 0.000724, 0.0185, 0.000595],
    )
    assert [metalot.solve(problem, "search", seed=seed).objective for seed in (1, 2)] == pytest.approx([49.323948] * 2)


def test_the_check_finds_a_clash_far_beyond_the_listed_periods():
    problem = metalot.load("elsp", demand=[1, 1], production_rate=1000, setup=1, holding=1)
    schedule = {"basic_period": 1, "multipliers": [101, 103], "offsets": [0, 1]}
    assert problem.check(schedule) > 0
    with pytest.raises(CheckError, match="overlaps"):
        problem.check({**schedule, "start_times": [0, 1]})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start_times": [0, 0.15]}, "overlaps"),
        ({"basic_period": 0.2}, "does not fit"),
        ({"offsets": [0, 1]}, "offset"),
    ],
)
def test_the_check_refuses_a_schedule_that_cannot_run(change, fault):
    with pytest.raises(CheckError, match=fault):
        metalot.load("elsp", TWO_ITEMS).check({"basic_period": 1, "multipliers": [1, 1], "offsets": [0, 0], **change})


def test_a_full_machine_is_infeasible():
    result = metalot.solve(metalot.load("elsp", TWO_ITEMS, demand=[6, 5]))
    assert result.status == "infeasible" and "1.1" in result.notes[0]


def test_exact_out_of_time_returns_a_schedule_and_a_bound():
    result = metalot.solve(metalot.generate("elsp", items=60, utilisation=0.95), "exact", time_limit=1e-6)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"production_rate": [10, 2]}, "production_rate, item 2 'Nut': must be above the demand"),
        ({"setup_time": [-1, 0]}, "setup_time, item 1 'Bolt'"),
        ({"demand": [0, 1]}, "demand, item 1 'Bolt'"),
        ({"holding": 0}, "holding"),
    ],
)
def test_bad_data_names_the_item(fields, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.load("elsp", {**TWO_ITEMS, **fields}, labels=["Bolt", "Nut"])


def test_the_queueing_batch_minimises_the_time_in_the_system():
    best = minimize_scalar(lambda size: (0.5 + size / 100) / (0.2 - 40 / size), bounds=(201, 2000))
    assert queueing_batch(80, 100, 0.5) == pytest.approx((best.x, best.fun))
    with pytest.raises(metalot.InputError, match="production_rate"):
        queueing_batch(80, 80, 0.5)
