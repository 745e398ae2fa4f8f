"""Compiled local search on setups."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.decoders import Decoder, price, workspace

_FLIP, _SWAP_MODE, _TRADE_MODES, _MERGE, _SPLIT = range(5)
# The other moves shift this many setups in a row by this many periods; the last ones move all kinds together.
_SHIFTS = np.array(
    [(count, step, 0) for count in (1, 2, 3, 5, 10_000) for step in (-1, 1)]
    + [(1, -2, 0), (1, 2, 0)]
    + [(count, step, 1) for count in (2, 3, 4, 6) for step in (-1, 1)]
)
_MOVES = _SPLIT + 1 + len(_SHIFTS)


@compiled
def descend(data: np.ndarray, decoder: Decoder, genome: np.ndarray, gene: int, budget: int) -> tuple[float, int]:
    """Take improving moves, from `gene` round the genome, until none is left. Changes `genome` in place.

    Returns its holding-free cost and the evaluations spent.
    """
    periods = data.shape[1] - 1
    lots, reals, wholes = workspace(periods)
    cost, spent = price(data, decoder, genome, lots, reals, wholes), 1
    trial = genome.copy()
    idle = 0
    while idle < len(genome) and spent < budget:
        idle += 1
        for move in range(_MOVES if genome[gene] else 1):
            for other in range(len(genome)):
                trial[other] = genome[other]
            if spent >= budget or not _apply(trial, periods, gene, move):
                continue
            trial_cost, spent = price(data, decoder, trial, lots, reals, wholes), spent + 1
            if trial_cost < cost - 1e-13 * abs(trial_cost):
                cost, idle = trial_cost, 0
                for other in range(len(genome)):
                    genome[other] = trial[other]
                break
        gene = (gene + 1) % len(genome)
    return cost, spent


@compiled
def _apply(genome: np.ndarray, periods: int, gene: int, move: int) -> bool:
    """Make a move at a gene, and say whether it exists there. All but the flip start from a setup."""
    period = gene % periods
    # Where the genes of this kind of setup start, and those of its alternative. A joint setup has none.
    own = gene - period
    other = abs(periods - own) if len(genome) > periods else own
    if own == other and move in (_SWAP_MODE, _TRADE_MODES):
        return False
    if move == _FLIP:
        genome[gene] ^= 1
        return True
    if move == _SWAP_MODE:
        genome[gene], genome[other + period] = 0, 1
        return True
    if move > _SPLIT:
        count, step, both = _SHIFTS[move - _SPLIT - 1]
        return not (both and own == other) and _shift(genome, periods, period, own, count, step, both)
    following = period + 1
    row = other if move == _TRADE_MODES else own
    while following < periods and not genome[row + following]:
        following += 1
    if move == _SPLIT:
        # Two setups take the place of one, a third of the way to its neighbours on either side.
        previous = period - 1
        while previous >= 0 and not genome[own + previous]:
            previous -= 1
        earlier = period - (period - previous + 1) // 3 if previous >= 0 else period
        genome[gene], genome[own + earlier], genome[own + period + (following - period) // 3] = 0, 1, 1
        return following - period >= 3
    if following == periods:
        return False
    genome[gene] = genome[row + following] = 0
    if move == _MERGE:
        genome[own + (period + following) // 2] = 1
    else:
        genome[other + period] = genome[own + following] = 1
    return True


@compiled
def _shift(genome: np.ndarray, periods: int, first: int, row: int, count: int, step: int, both: int) -> bool:
    other = abs(periods - row)
    last, found = first, 0
    for period in range(first, periods):
        if genome[row + period] or (both and genome[other + period]):
            last, found = period, found + 1
            if found == count:
                break
    if first + step < 0 or last + step >= periods or found < min(count, 6):
        return False
    for start in range(0 if both else row, len(genome) if both else row + 1, periods):
        # From the leading end, so that no setup is moved twice.
        for index in range(last - first + 1):
            gene = start + (last - index if step > 0 else first + index)
            if genome[gene]:
                genome[gene], genome[gene + step] = 0, 1
    return True
