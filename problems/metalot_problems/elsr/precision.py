"""How far sums of quantities can be trusted."""

import numpy as np

EPSILON = float(np.finfo(float).eps)
# A plan is proved optimal if a bound that allows for rounding errors comes within this share of its cost.
PRECISION = 5e-7


def rounding_share(periods: int) -> float:
    """The share of a sum over the horizon that may be a rounding error, whether of the data or of the arithmetic."""
    return EPSILON * (4 + periods**0.5)


def sums_are_exact(quantities: np.ndarray) -> bool:
    """Whole numbers add up without any error."""
    return bool(quantities.sum() < 2**53 and (np.rint(quantities) == quantities).all())


def running_sum(terms: np.ndarray) -> np.ndarray:
    """Like `cumsum`, but each step's rounding error is added back, so that errors do not grow with the horizon."""
    sums = np.cumsum(terms)
    before = np.append(0.0, sums[:-1])
    added = sums - before
    return sums + np.cumsum((before - (sums - added)) + (terms - added))


def smallest_positive(quantities: np.ndarray) -> float:
    return float(quantities.min(initial=np.inf, where=quantities > 0))
