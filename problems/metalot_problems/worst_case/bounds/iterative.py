"""W'(T, n): demand that makes the first setup equally costly wherever a rule places it (sections 3.3.2 to 3.3.6)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metalot.errors import InputError
from metalot_problems._shared.lot_rules import Number
from metalot_problems.worst_case.bounds.arguments import ensure_within
from metalot_problems.worst_case.costs import ages, prefix_costs, prefix_optima, rational

MOST_PERIODS = 1000
_MOST_UNKNOWNS = 40
_MOST_ITERATIONS = 60

# The lot starts of a rival plan for each horizon from the first unknown demand on.
Rivals = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class IterativeBound:
    """Every on-line rule reaches `ratio` on some prefix of `demand`, which is zero from period 2 until `first`."""

    periods: int
    first: int
    ratio: float
    demand: list[float]
    iterations: int


def first_setup_ratio(demand: Sequence[Number]) -> Number:
    """R(d, T): the least ratio at the moment of a rule's second setup, or at the end if it makes none."""
    one_lot, optima = prefix_costs([0], demand), prefix_optima(demand)[0]
    setting_up = ((before + 1) / least for before, least in zip(one_lot, optima[1:], strict=False))
    return min([one_lot[-1] / optima[-1], *setting_up])


def iterative_bound(periods: int, first: int | None = None) -> IterativeBound:
    """W'(periods, first), or without `first` the best over it. The ratio is recomputed in rational arithmetic."""
    ensure_within("periods", periods, 3, MOST_PERIODS)
    earliest = max(2, periods - _MOST_UNKNOWNS)
    if first is not None:
        ensure_within("first", first, earliest, periods - 1)
        return _fewest_iterations(periods, first)
    best = _fewest_iterations(periods, periods - 1)
    # The bound rises to one peak as the first demand comes earlier.
    while best.first > earliest and (earlier := _fewest_iterations(periods, best.first - 1)).ratio > best.ratio:
        best = earlier
    return best


def _fewest_iterations(periods: int, first: int) -> IterativeBound:
    """Try each guess (3.9)-(3.10) for the horizon from which a second setup, in period `first`, is optimal."""
    found, most = None, _MOST_ITERATIONS
    for switch in range(periods, first, -1):
        guess = tuple((0,) if horizon < switch else (0, first - 1) for horizon in range(first, periods + 1))
        if settled := iterate(periods, guess, most):
            found, most = settled, settled[1] - 1
    if found is None:
        raise InputError(f"W'({periods}, {first}) is beyond the precision of floats; take a later first period")
    demand = [max(amount, 0.0) for amount in found[0]]
    return IterativeBound(periods, first, float(first_setup_ratio(rational(demand))), demand, found[1])


def iterate(periods: int, rivals: Rivals, most: int = _MOST_ITERATIONS) -> tuple[list[float], int] | None:
    """Table 3.3: the demand whose optimal plans are those that it was fitted to, and the fits that took."""
    for iteration in range(1, most + 1):
        demand = least_squares(periods, rivals)
        if demand is None:
            return None
        optimal = tuple(prefix_optima(demand)[1][-len(rivals) :])
        if optimal == rivals:
            return demand, iteration
        rivals = optimal
    return None


def least_squares(periods: int, rivals: Rivals) -> list[float] | None:
    """The demand at which setting up in any period has one ratio r to that horizon's rival.

    The residuals, own cost less r times the rival's, are linear in the demand, with one equation too many. Their
    least sum of squares is zero just where r is an eigenvalue of the two cost matrices, so r needs no search.
    """
    from scipy.linalg import eigvals

    count = len(rivals)
    origin = periods - count
    own, theirs = np.tril(np.tile(np.arange(origin, periods, dtype=float), (count, 1)), -1), np.zeros((count, count))
    for row, plan in enumerate(rivals):
        theirs[row, : row + 1] = ages([0, *(start - origin + 1 for start in plan[1:])], row + 2)[1:]
        before_setup = row + 1 if len(plan) == 1 else plan[1] - origin
        theirs[row, :before_setup] += origin - 1
    # The last demand is 1 / (T - 1) by Lemma 3.3, which turns the last column into the constants.
    own[:, -1], theirs[:, -1] = 2, theirs[:, -1] / (periods - 1) + [len(plan) for plan in rivals]
    fits = []
    for ratio in eigvals(own, theirs):
        if abs(ratio.imag) < 1e-9 and 1 < ratio.real < 2:
            residuals = own - ratio.real * theirs
            fits.append(np.linalg.lstsq(residuals[:, :-1], -residuals[:, -1])[0])
    if not fits:
        return None
    # A poor guess can call for slightly negative demand, which later iterations mend.
    return [1.0, *[0.0] * (origin - 1), *max(fits, key=np.min).tolist(), 1 / (periods - 1)]
