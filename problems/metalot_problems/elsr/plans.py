"""From lots to a solution that can be trusted, however unequal the quantities are."""

import numpy as np

from metalot import InputError
from metalot.errors import CheckError
from metalot.plugin import Solution
from metalot_problems.elsr.model import ReturnsInstance, plain_cost
from metalot_problems.elsr.network import Network
from metalot_problems.elsr.precision import smallest_positive
from metalot_problems.elsr.rational import RationalModel

_WIDEST_RATIO = 1e9
_MOST_RATIONAL_PERIODS = 200


class TooUnequal(InputError):
    """A quantity is lost in the rounding errors of the others, and that matters to the plan."""


def sound_solution(instance: ReturnsInstance, network: Network, lots: np.ndarray) -> Solution:
    """The solution with these three rows of lots. Raises TooUnequal if it holds only by ignoring a quantity."""
    solution, quantities = network.solution(lots), instance.quantities
    smallest, largest = smallest_positive(quantities), quantities.max()
    if largest <= _WIDEST_RATIO * smallest:
        return solution
    try:
        plain_cost(instance, solution)
    except CheckError:
        pass
    else:
        lost = smallest < 16 * network.dust and network.periods <= _MOST_RATIONAL_PERIODS
        if not lost or RationalModel(instance).allows(network.setups_of(lots)):
            return solution
    raise TooUnequal(
        f"the quantities range from {smallest:g} to {largest:g}, and the plan depends on the smallest; "
        f"the limit is a ratio of {_WIDEST_RATIO:g}, so round those up or set them to 0"
    )
