"""From setups to lots and their cost. A genome is T manufacturing bits and then T remanufacturing bits."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.dp_decoder import dp_lots
from metalot_problems.elsr.flow_decoder import flow_lots
from metalot_problems.elsr.greedy_decoder import greedy_lots
from metalot_problems.elsr.model import COST_MAKE, SETUP_MAKE

DECODERS = ("greedy", "dp", "flow")
GREEDY, DP, FLOW = range(3)


@compiled
def workspace(periods: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for the lots, and the decoders' scratch arrays."""
    return np.empty((2, periods)), np.zeros((6, 2 * periods + 2)), np.zeros((6, 2 * periods + 2), np.int64)


@compiled
def price(
    data: np.ndarray, decoder: int, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray
) -> float:
    """The holding-free cost, or infinity if the setups cannot meet demand. Unused setups cost nothing."""
    for mode in range(2):
        for period in range(lots.shape[1]):
            lots[mode, period] = 0.0
    if decoder == GREEDY:
        feasible = greedy_lots(data, setups, lots, reals, wholes)
    elif decoder == DP:
        feasible = dp_lots(data, setups, lots, reals, wholes)
    else:
        feasible = flow_lots(data, setups, lots, reals, wholes)
    if not feasible:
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
            cost += making + data[SETUP_MAKE + 1, period] * (remade > 0) + data[COST_MAKE + 1, period] * remade
    return cost


@compiled
def price_all(data: np.ndarray, decoder: int, population: np.ndarray) -> np.ndarray:
    lots, reals, wholes = workspace(data.shape[1] - 1)
    costs = np.empty(len(population))
    for row in range(len(population)):
        costs[row] = price(data, decoder, population[row], lots, reals, wholes)
    return costs
