"""From setups to lots and their cost.

A genome is T manufacturing bits, T remanufacturing bits and, where disposal has a fixed cost, T bits for that. With a
joint setup it is T bits in all.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.dp_decoder import dp_lots
from metalot_problems.elsr.flow_decoder import flow_lots
from metalot_problems.elsr.greedy_decoder import greedy_lots
from metalot_problems.elsr.network import COST_DISPOSE, COST_MAKE, SETUP_DISPOSE, SETUP_MAKE
from metalot_problems.elsr.outlets import outlet_lots

# A decoder is chosen by its type, so that numba compiles only the one that is used: it drops branches on None.
Decoder = tuple[bool | None, bool | None, bool | None, bool | None]
GREEDY: Decoder = (True, None, None, None)
DP: Decoder = (None, True, None, None)
FLOW: Decoder = (None, None, True, None)
OUTLETS: Decoder = (None, None, None, True)
DECODERS = {"greedy": GREEDY, "dp": DP, "flow": FLOW}


@compiled
def workspace(periods: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for the lots, and the decoders' scratch arrays."""
    return np.zeros((3, periods)), np.zeros((7, 2 * periods + 2)), np.zeros((7, 2 * periods + 2), np.int64)


@compiled
def price(
    data: np.ndarray, decoder: Decoder, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray
) -> float:
    """The holding-free cost, or infinity if the setups cannot meet demand. Unused setups cost nothing."""
    may_dispose, joint = data[SETUP_DISPOSE, 0] < np.inf, len(setups) == lots.shape[1]
    for mode in range(2 + may_dispose):
        for period in range(lots.shape[1]):
            lots[mode, period] = 0.0
    if not _fill(data, setups, lots, reals, wholes, *decoder):
        return np.inf
    # Each decoder leaves the periods with a setup in its first row, in order and ending with the horizon.
    cost, previous = 0.0, -1
    for event in range(wholes.shape[1]):
        period = wholes[0, event]
        if period == lots.shape[1]:
            break
        if period != previous:
            made, remade, previous = lots[0, period], lots[1, period], period
            making = data[SETUP_MAKE, period] * (made > 0) + data[COST_MAKE, period] * made
            charged = (remade > 0) & ((made <= 0) | (not joint))
            cost += making + data[SETUP_MAKE + 1, period] * charged + data[COST_MAKE + 1, period] * remade
    for period in range(lots.shape[1] * may_dispose):
        cost += data[SETUP_DISPOSE, period] * (lots[2, period] > 0) + data[COST_DISPOSE, period] * lots[2, period]
    return cost


@compiled
def _fill(
    data: np.ndarray,
    setups: np.ndarray,
    lots: np.ndarray,
    reals: np.ndarray,
    wholes: np.ndarray,
    greedy: bool | None,
    dp: bool | None,
    flow: bool | None,
    outlets: bool | None,
) -> bool:
    if greedy is not None:
        return greedy_lots(data, setups, lots, reals, wholes)
    if dp is not None:
        return dp_lots(data, setups, lots, reals, wholes)
    if flow is not None:
        return flow_lots(data, setups, lots, reals, wholes)
    if outlets is not None:
        return outlet_lots(data, setups, lots, reals, wholes)
    return False


@compiled
def price_all(data: np.ndarray, decoder: Decoder, population: np.ndarray) -> np.ndarray:
    lots, reals, wholes = workspace(data.shape[1] - 1)
    costs = np.empty(len(population))
    for row in range(len(population)):
        costs[row] = price(data, decoder, population[row], lots, reals, wholes)
    return costs
