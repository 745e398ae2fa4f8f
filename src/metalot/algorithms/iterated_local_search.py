from metalot.algorithms.base import Size
from metalot.algorithms.local_search import LocalSearch, LocalSearchOptions


class IteratedOptions(LocalSearchOptions):
    strength: Size = 4
    """Random moves in the kick between two descents."""


class IteratedLocalSearch(LocalSearch[IteratedOptions]):
    """descent, repeated from a kicked copy of the best point"""

    options_type = IteratedOptions

    def kicks(self) -> tuple[int, int]:
        return self.options.strength, self.options.strength
