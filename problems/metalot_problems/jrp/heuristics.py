"""The iterative technique (section 7.3.1.1) and Roundy's powers of two (sections 7.1 and 7.3.1.2)."""

import math

import numpy as np

from metalot.plugin import Solution
from metalot_problems.jrp.model import Family

_MOST_ROUNDS = 200


def iterative(family: Family) -> np.ndarray:
    """The item with the shortest cycle of its own is in every order, and the others follow it."""
    first = family.own_cycles.argmin()
    period = math.sqrt((family.major + family.setups[first]) / family.slopes[first])
    multipliers = np.maximum(np.rint(family.own_cycles / period), 1).astype(np.int64)
    for _ in range(_MOST_ROUNDS):
        multipliers, previous = family.multipliers(family.period(multipliers)), multipliers
        multipliers[first] = 1
        if np.array_equal(multipliers, previous):
            break
    return multipliers


def iterative_bound(family: Family) -> float:
    """Equation 7.50: the first item bears the major setup, and every item has its own best cycle."""
    first = family.own_cycles.argmin()
    burdened = 2 * math.sqrt((family.major + family.setups[first]) * family.slopes[first])
    return float(burdened + np.delete(family.own_costs, first).sum())


def round_to_base(family: Family, base: float) -> Solution:
    """Each relaxed cycle becomes the nearest power of two times `base`, which costs at most 6.1 % more."""
    powers = np.floor(np.log2(family.relaxed_cycles) - math.log2(base) + 0.5).astype(np.int64)
    return {"basic_period": math.ldexp(base, int(powers.min())), "multipliers": 2 ** (powers - powers.min())}


def round_to_best_base(family: Family) -> np.ndarray:
    """The multipliers for the best base, within 2.1 % of the bound. Over an octave each cycle halves once."""
    logarithms = np.log2(family.relaxed_cycles / family.relaxed_cycles.min())
    powers = np.floor(logarithms).astype(np.int64)
    # The joint orders and the items in all of them keep multiplier 1; the others double, the nearest to it first.
    order = np.argsort(powers - logarithms, kind="stable")[: np.count_nonzero(logarithms > powers)]
    multipliers = 2**powers
    setups = family.major + (family.setups / multipliers).sum()
    setups -= np.cumsum(np.r_[0, (family.setups / multipliers / 2)[order]])
    slopes = family.slopes @ multipliers + np.cumsum(np.r_[0, (family.slopes * multipliers)[order]])
    multipliers[order[: np.argmin(setups * slopes)]] *= 2
    return multipliers
