"""The suite must catch each kind of fault that it claims to, and pass a sound plugin that declares nothing."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from metalot import Binary, trials
from metalot.plugin import Amount, Encoding, Generator, Instance, Method, Outcome, Problem, Series, Values, require
from metalot.testing import Conformance


class Goods(Instance):
    value: Series
    """What each item is worth."""
    weight: Series
    """What each item weighs."""
    capacity: Amount
    """The most weight to take."""


class Choices(Encoding):
    def __init__(self, goods):
        self.goods, self.space = goods, Binary(len(goods.value))

    def evaluate(self, population):
        return Values(population @ self.goods.value, excess(self.goods, population))

    def decode(self, genome):
        return {"take": genome}


def excess(goods, take):
    return np.maximum(take @ goods.weight - goods.capacity * (1 + 1e-12), 0)


def listing(problem, options, run, slack=0.0, least_value=0.0):
    goods = problem.instance
    takes = np.array(list(itertools.product((0, 1), repeat=len(goods.value))))
    values = takes @ np.where(goods.value > least_value, goods.value, 0) * (excess(goods, takes) <= slack)
    return Outcome({"take": takes[values.argmax()]}, proved=True)


def draw(options, seed):
    value, weight = np.random.default_rng(seed).integers(10, 100, (2, 5))
    return {"value": value, "weight": weight, "capacity": weight.sum() // 2}


class Knapsack(Problem[Goods]):
    """the most valuable items that fit"""

    name, sense, instance_type, generator = "knapsack", "max", Goods, Generator(draw)
    methods = {"exact": Method(listing, "every choice")}

    def encoding(self, options, run):
        return Choices(self.instance)

    def check(self, solution):
        require(not excess(self.instance, np.array(solution["take"])), "too heavy")
        return self.instance.value @ solution["take"]


class TestUndeclared(Conformance):
    problem = Knapsack
    instances = [{"value": [6, 5, 4], "weight": [5, 3, 3], "capacity": 6}]
    evaluations = 100


def suite(**changes):
    class Declared(TestUndeclared):
        problem = type("Faulty", (Knapsack,), changes)
        cases, mixed, capacities = 8, ["value", "weight"], ["capacity"]
        units = {"value": "money", "weight": "quantity", "capacity": "quantity"}

    return Declared()


def exact(**faults):
    return {"exact": Method(lambda *arguments: listing(*arguments, **faults), "faulty")}


def test_a_sound_plugin_passes_with_every_declaration():
    suite().test_methods_agree_on_generated_cases()
    suite().test_the_units_do_not_change_the_answer()


def test_a_bound_that_only_fits_the_listed_instance_is_caught():
    faulty = suite(bound=lambda self, run: 15.0)
    faulty.test_no_method_beats_a_proof_or_a_bound()
    with pytest.raises(AssertionError, match=r"(?s)case 0: CheckError.*the bound 15.*\"weight\""):
        faulty.test_methods_agree_on_generated_cases()


@pytest.mark.parametrize(("fault", "message"), [({"slack": 1e-4}, "too heavy"), ({"least_value": 1e-4}, "money times")])
def test_an_absolute_tolerance_is_caught_by_rescaling(fault, message):
    with pytest.raises(AssertionError, match=message):
        suite(methods=exact(**fault)).test_the_units_do_not_change_the_answer()


@pytest.mark.parametrize("noted", [False, True])
def test_auto_may_lose_to_a_baseline_only_with_a_note(noted):
    def nothing(problem, options, run):
        if noted:
            run.note("listing does better.")
        return Outcome({"take": [0] * len(problem.instance.value)})

    baseline = replace(Knapsack.methods["exact"], baseline=True)
    check = suite(methods={"auto": Method(nothing, "lazy"), "listing": baseline}).test_methods_agree_on_generated_cases
    if noted:
        check()
    else:
        with pytest.raises(AssertionError, match="without a note, but listing finds"):
            check()


def test_a_false_proof_of_infeasibility_is_caught():
    methods = {**Knapsack.methods, "hasty": Method(lambda *_: Outcome(None, infeasible="No."), "hasty")}
    with pytest.raises(AssertionError, match="hasty says infeasible"):
        suite(methods=methods).test_methods_agree_on_generated_cases()


def test_the_scale_multiplies_the_cases(monkeypatch):
    monkeypatch.setenv("METALOT_CONFORMANCE_SCALE", "2")
    with pytest.raises(AssertionError, match="of 16 cases fail"):
        suite(bound=lambda self, run: 0.0).test_methods_agree_on_generated_cases()


def test_capacities_are_tightened_until_exactly_full():
    rng = np.random.default_rng(0)
    found = {trials.tightened({"room": 9.0}, ["room"], lambda f: f["room"] >= 7928, rng)["room"] for _ in range(12)}
    assert min(found) == 7928 and max(found) < 1.06 * 7928


def test_units_are_read_as_powers():
    assert trials.powers("money * money / quantity / time^0.5") == {"money": 2, "quantity": -1, "time": -0.5}
