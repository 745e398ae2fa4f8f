"""From lots to a solution that can be trusted, however unequal the quantities are."""

import numpy as np

from metalot.errors import CheckError
from metalot.plugin import Solution
from metalot_problems._shared.unequal import (
    WIDEST_RATIO,
    ensure_small_demands_are_held,
    ensure_small_returns_are_held,
    too_unequal,
)
from metalot_problems.elsr.model import ReturnsInstance, lots_of, plain_cost, stocks
from metalot_problems.elsr.network import Network
from metalot_problems.elsr.precision import smallest_positive
from metalot_problems.elsr.rational import RationalModel

_MOST_RATIONAL_PERIODS = 200


def sound_solution(instance: ReturnsInstance, network: Network, lots: np.ndarray) -> Solution:
    """The solution with these three rows of lots. Raises TooUnequal if it holds only by ignoring a quantity."""
    solution, quantities = network.solution(lots), instance.quantities
    smallest, largest = smallest_positive(quantities), quantities.max()
    if largest <= WIDEST_RATIO * smallest:
        return solution
    try:
        ensure_true_cost(instance, solution)
    except CheckError:
        raise too_unequal(smallest, largest) from None
    lost = smallest < 16 * network.dust and network.periods <= _MOST_RATIONAL_PERIODS
    if lost and not RationalModel(instance).allows(network.setups_of(lots)):
        raise too_unequal(smallest, largest)
    return solution


def ensure_true_cost(instance: ReturnsInstance, solution: Solution) -> None:
    """Raises TooUnequal if the plan's stocks have too few digits for the small quantities in them."""
    (made, remade, disposed), (serviceables, returns) = lots_of(instance, solution), stocks(instance, solution)
    scales = plain_cost(instance, solution), instance.quantities.sum()
    ensure_small_demands_are_held(instance.demand, made + remade, serviceables, instance.holding_serviceable, *scales)
    ensure_small_returns_are_held(instance.returns, remade + disposed, returns, instance.holding_return, *scales)
