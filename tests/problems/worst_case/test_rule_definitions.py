"""The rules of `els` against their definitions in words."""

from fractions import Fraction

import numpy as np
import pytest

from metalot_problems._shared.lot_rules import RULES, from_callable, lot_starts


def held(lot):
    return sum(age * amount for age, amount in enumerate(lot))


DEFINITIONS = {
    "lot-for-lot": lambda lot: True,
    "silver-meal": lambda lot: (1 + held(lot)) / len(lot) > (1 + held(lot[:-1])) / (len(lot) - 1),
    "least-unit-cost": lambda lot: (1 + held(lot)) / sum(lot) > (1 + held(lot[:-1])) / sum(lot[:-1]),
    "part-period": lambda lot: abs(held(lot) - 1) > abs(held(lot[:-1]) - 1),
    "bmy": lambda lot: held(lot) > 1,
    "h": lambda lot: held(lot) > sum(Fraction(1, age) for age in range(1, len(lot))),
    "h-star": lambda lot: any(held(lot[:at]) + 1 + held(lot[at:]) < held(lot) for at in range(1, len(lot))),
}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_rule_follows_its_definition_in_any_units(name):
    rng = np.random.default_rng(1)
    for _ in range(40):
        twelfths = rng.choice([0, 0, 1, 2, 3, 4, 6, 12, 15], 12).tolist()
        demand = [Fraction(amount, 12) for amount in twelfths]
        expected = lot_starts(from_callable(DEFINITIONS[name]), demand)
        assert lot_starts(RULES[name], demand) == expected
        assert lot_starts(RULES[name], twelfths, setup=1.2, holding=0.1) == expected


def test_rounding_does_not_break_the_ties_of_the_harmonic_rule():
    assert lot_starts(RULES["h"], [1, *(1 / age**2 for age in range(1, 200))]) == [0]
