from metalot.algorithms.base import Size
from metalot.algorithms.local_search import LocalSearch, LocalSearchOptions


class VnsOptions(LocalSearchOptions):
    neighbourhoods: Size = 10
    """The widest shake, in moves. A failed descent widens it by one, and a success resets it."""


class VariableNeighbourhoodSearch(LocalSearch[VnsOptions]):
    """variable neighbourhood search: descent after ever wider shakes"""

    options_type = VnsOptions

    def kicks(self) -> tuple[int, int]:
        return 1, self.options.neighbourhoods
