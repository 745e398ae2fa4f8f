"""The ranges of an attack, and the arguments that it refuses."""

import numpy as np
import pytest

import metalot
from metalot import InputError
from metalot.adversary.ranges import ranges_for
from metalot.registry import installed
from tests.engine.adversary.knapsack import BASE, Knapsack, attack


def test_without_ranges_the_amounts_vary_around_the_base():
    result = attack(vary=None)
    assert result.details["ranges"] == {"value": [0, 12], "weight": [0, 10], "capacity": [4, 16]}
    assert result.notes[0].startswith("Varied: value from 0 to 12 (4 real numbers)")


@pytest.mark.parametrize(
    ("problem", "vary", "field", "expected"),
    [
        ("els", {"setup": (1, 9)}, "setup", 9),
        ("els", {"setup.*": (1, 9)}, "setup", [9] * 12),
        ("els", {"setup": (0, list(range(12)))}, "setup", list(range(12))),
        ("els", {"setup.2": (1, 9)}, "setup", [400, 9] + [400] * 10),
        ("els", {"receipts": (0, 2.5)}, "receipts", [2.5] * 12),
        ("clsp", {"demand": (0, 7)}, "demand", [[7] * 8] * 4),
        ("pricing-dynamic", {"shelf_life": (1.0, 3.5)}, "shelf_life", 3),
    ],
)
def test_numbers_series_and_matrices_vary(problem, vary, field, expected):
    ranges = ranges_for(metalot.load(problem, "example"), vary)
    assert ranges.fields(ranges.upper)[field] == expected


def test_numbers_inside_a_list_of_parts_vary():
    base = metalot.load("leadtimes", "example")
    ranges = ranges_for(base, {"stages.holding": (1, 2), "stages.4.penalty": (5, 50)})
    stages = metalot.load("leadtimes", ranges.fields(ranges.upper)).instance.stages
    assert [(stage.holding, stage.penalty) for stage in stages] == [(2, 0.5), (2, 1), (2, 2), (2, 50)]
    assert ranges.base_fields == base.instance.to_dict()


@pytest.mark.parametrize("problem", installed())
def test_every_problem_suggests_ranges_that_hold_its_example(problem):
    base = metalot.load(problem, "example")
    ranges = ranges_for(base, "max_demand" if problem == "worst-case" else None)
    assert metalot.load(problem, ranges.fields(ranges.start)).instance.to_dict() == base.instance.to_dict()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"vary": {"vaule": (0, 1)}}, "did you mean 'value'"),
        ({"vary": {"value": (5, 1)}}, "low end lies above"),
        ({"vary": {"value": 5}}, "two numbers"),
        ({"vary": {"value": "ab"}}, "two numbers"),
        ({"vary": {"value": (0, np.inf)}}, "finite"),
        ({"vary": {"value": (0, [1, 2])}}, "shape"),
        ({"vary": {"value": (3, 3)}}, "nothing to search"),
        ({"vary": {"value.5": (0, 1)}}, "from 1 to 4"),
        ({"vary": {"value": (0, 1), "value.2": (0, 1)}}, "same numbers"),
        ({"vary": {"labels": (0, 1)}}, "no numbers"),
        ({"vary": ["fee"]}, "suggests no range"),
        ({"method": "greddy"}, "did you mean 'greedy'"),
        ({"method": lambda: None}, "must take the instance"),
        ({"method": 3}, "must be a name"),
        ({"options": {"depth": 1}}, "unknown option 'depth'"),
        ({"options": {"seed": 1}}, "setting of the attack itself"),
        ({"measure": "gap"}, "unknown measure"),
        ({"keep": -1}, "keep"),
        ({"constraints": 3}, "functions of an instance"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        attack(**keywords)


def test_a_loaded_base_must_be_of_the_named_problem():
    base = metalot.load(Knapsack, BASE)
    assert attack(base=base).objective == attack().objective
    with pytest.raises(InputError, match="instance of knapsack, not of els"):
        metalot.attack("els", base, "greedy")
