"""From a pair of plans to its supremum, and to demand in floats that comes as close to it as floats safely can."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from metalot_problems._shared.lot_rules import Number
from metalot_problems.worst_case.costs import ages, rational
from metalot_problems.worst_case.exact.programme import Pair
from metalot_problems.worst_case.exact.regions import Pieces, Region
from metalot_problems.worst_case.exact.simplex import Polytope

_MARGINS = [Fraction(1, 10**digits) for digits in (11, 9, 7)]


class PairProblem:
    """The linear-fractional programme of one pair of plans, in floats or in Fractions."""

    def __init__(self, pair: Pair, pieces: Pieces, exact: bool = False) -> None:
        self._pair, self._pieces = pair, pieces
        self._number = Fraction if exact else float
        self._region = Region(pair.pieces, pieces.cap and self._number(pieces.cap), exact)
        self._rival_ages = np.array(ages(pair.rival, self._region.size), self._region.ages.dtype)

    def supremum(self) -> Number:
        """By Dinkelbach's iteration on the closure of the region."""
        polytope, ratio = self._region.closure(), self._number(0)
        while True:
            polytope.maximum(self._gains(ratio))
            demand = polytope.vertex()
            cost = self._number(len(self._pair.pieces) + self._region.ages @ demand)
            reached = cost / (len(self._pair.rival) + self._rival_ages @ demand)
            if reached <= ratio:
                return ratio
            ratio = reached

    def attaining(self, supremum: Number) -> np.ndarray | None:
        """Demand in the region itself, and not only in its closure, that has the supremum."""
        level = len(self._pair.pieces) - supremum * len(self._pair.rival)
        depth, demand = self._region.deepest((-self._gains(supremum), level))
        return demand if depth > 0 else None

    def witness(self, supremum: Number) -> list[float]:
        """The first candidate on which the rule makes the pair's lots, in floats and in Fractions alike.

        The programme must be exact: a rounding error in place of a zero would release a setup that is due.
        """
        subject, demand = self._pieces.subject, []
        for point in self._candidates(supremum):
            demand = [max(0.0, float(amount)) for amount in point]
            if not self._pieces.uses_first or not demand[0]:
                demand[0] = float(self._region.scale)
            if subject.starts(demand) == subject.starts(rational(demand)) == self._region.starts:
                break
        return demand

    def _candidates(self, supremum: Number) -> Iterator[np.ndarray]:
        region = self._region
        # Stepping back from the ties as well keeps the witness true in anyone's floating-point code.
        for rows in (np.maximum(region.strict, region.tests), region.strict):
            for margin in _MARGINS:
                polytope = Polytope(region.matrix, region.limits - margin * rows)
                if not polytope.empty:
                    polytope.maximum(self._gains(supremum))
                    yield polytope.vertex()
        yield region.deepest()[1]

    def _gains(self, ratio: Number) -> np.ndarray:
        return self._region.ages - ratio * self._rival_ages
