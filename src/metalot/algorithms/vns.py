import numpy as np

from metalot.algorithms.base import Size
from metalot.algorithms.local_search import LocalSearch, LocalSearchOptions


class VnsOptions(LocalSearchOptions):
    neighbourhoods: Size = 10
    """The widest shake, in moves. A failed descent widens it by one, and a success resets it."""


class VariableNeighbourhoodSearch(LocalSearch):
    """variable neighbourhood search: descent after ever wider shakes"""

    options_type = VnsOptions

    def next_start(self) -> np.ndarray:
        return self.shaken(1 + self.state.failed_descents % self.options.neighbourhoods)
