"""What a capacity adds to a search and to the bounds."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.decoders import FLOW, price_all
from metalot_problems.elsr.network import (
    CAPACITY,
    COST_MAKE,
    COST_REMAKE,
    COST_SURPLUS,
    DEMANDED,
    DUST,
    RETURNED,
    SETUP_DISPOSE,
    SETUP_MAKE,
    SETUP_REMAKE,
    Network,
)


@compiled
def open_missing_setups(data: np.ndarray, population: np.ndarray) -> None:
    """Wherever a genome's setups cannot keep up with the demand, let the latest periods with room manufacture."""
    periods = data.shape[1] - 1
    remaking = periods * (population.shape[1] > periods)
    idle, room = np.empty(periods, np.int64), np.empty(periods)
    for row in range(len(population)):
        count, produced, remade = 0, 0.0, 0.0
        for period in range(periods):
            lot = data[CAPACITY, period]
            if not population[row, period]:
                lot = min(lot, data[RETURNED, period] - remade) if population[row, remaking + period] else 0.0
                idle[count], room[count] = period, data[CAPACITY, period] - lot
                count, remade = count + (room[count] > 0), remade + lot
            produced += lot
            while count and produced < data[DEMANDED, period + 1] - data[DUST, 0] * (produced > 0):
                count -= 1
                population[row, idle[count]], produced = 1, produced + room[count]


def full_lots_bound(network: Network) -> float:
    """The holding-free cost if each unit paid only its share of a full period's setup."""
    data = network.data.copy()
    setups = data[[SETUP_MAKE, SETUP_REMAKE]]
    shares = np.divide(setups, data[CAPACITY], out=np.zeros_like(setups), where=data[CAPACITY] > 1e-6 * network.flow)
    data[[COST_MAKE, COST_REMAKE]] += shares
    data[COST_SURPLUS] += shares[1]
    data[[SETUP_MAKE, SETUP_REMAKE]] = 0
    data[SETUP_DISPOSE, data[SETUP_DISPOSE] < np.inf] = 0
    cost = price_all(data, FLOW, np.ones((1, 2 * network.periods), np.uint8))[0]
    # The decoder passes over savings that may be rounding errors.
    error = 1e-11 * network.periods * network.flow * (network.dearest + shares.max())
    return cost - error if cost < np.inf else -np.inf
