"""Making a witness easy to read: zeros and round numbers wherever its figure holds."""

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from metalot.adversary.ranges import Ranges

_MOST_DIGITS = 8


def shrink(
    genome: np.ndarray, ranges: Ranges, holds: Callable[[np.ndarray], bool], going: Callable[[], bool]
) -> np.ndarray:
    """The simplest genome found that `holds`, while `going` allows more trials."""
    genome = genome.copy()

    def simplify(genes: np.ndarray, values: np.ndarray) -> None:
        """All these genes at once, and failing that each half, so that long series need few trials."""
        if not len(genes) or not going():
            return
        trial = genome.copy()
        trial[genes] = values[genes]
        if holds(trial):
            genome[genes] = values[genes]
        elif len(genes) > 1:
            simplify(genes[: len(genes) // 2], values)
            simplify(genes[len(genes) // 2 :], values)

    before = np.empty(0)
    while going() and not np.array_equal(before, genome):
        before = genome.copy()
        for digits in range(_MOST_DIGITS + 1):
            for rounding in (round, math.floor, math.ceil) if digits else (round,):
                values = ranges.confine(np.array([_rounded(value, digits, rounding) for value in genome.tolist()]))
                simpler = [
                    _length(new) < _length(old) for new, old in zip(values.tolist(), genome.tolist(), strict=True)
                ]
                simplify(np.flatnonzero(simpler), values)
    return genome


def _rounded(value: float, digits: int, rounding: Callable[[Decimal], int]) -> float:
    if not value or not digits:
        return 0.0
    exact = Decimal(repr(value))
    places = digits - 1 - exact.adjusted()
    return float(Decimal(rounding(exact.scaleb(places))).scaleb(-places))


def _length(value: float) -> int:
    """The significant digits, of which zero has none."""
    return len(Decimal(repr(value)).normalize().as_tuple().digits) if value else 0
