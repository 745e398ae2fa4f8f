"""The best lots for given setups in O(T log T), where remanufacturing late is best.

Demand is made at the cheapest open manufacturing period so far, or remade at the latest open remanufacturing
period. Remaking gains the difference, and is limited only by the returns up to that period. Those limits are
nested, so it is optimal to take every gain and, when over a limit, to give back the smallest gains so far.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import COST_MAKE, COST_REMAKE, DEMANDED, DUST, RETURNED

_GAIN, _REMADE = 0, 1
_EVENT, _HEAP, _MAKER, _REMAKER = range(4)


@compiled
def greedy_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether the setups can meet the demand."""
    periods = data.shape[1] - 1
    dust = data[DUST, 0]
    remaking, events = periods * (len(setups) > periods), 0
    for period in range(periods):
        wholes[_EVENT, events] = period
        events += setups[period] | setups[remaking + period]
    wholes[_EVENT, events] = periods
    if data[DEMANDED, wholes[_EVENT, 0]] > 0:
        return False
    maker, remaker, make_cost, remade, size = -1, -1, np.inf, 0.0, 0
    for event in range(events):
        period = wholes[_EVENT, event]
        # Selections rather than branches, since no processor can predict a genome.
        cheaper = (setups[period] != 0) & (data[COST_MAKE, period] <= make_cost)
        maker += cheaper * (period - maker)
        make_cost = data[COST_MAKE, maker] if maker >= 0 else np.inf
        remaker += setups[remaking + period] * (period - remaker)
        demand = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, period]
        wholes[_MAKER, event], wholes[_REMAKER, event], reals[_REMADE, event] = maker, remaker, 0.0
        gain = make_cost - data[COST_REMAKE, remaker] if remaker >= 0 else -1.0
        # On a tie the later setup serves, so that a setup in the genome is used where it costs nothing more.
        if demand == 0 or gain < 0 or (gain == 0 and maker > remaker):
            continue
        reals[_GAIN, event], reals[_REMADE, event] = gain, demand
        remade += demand
        slot, size = size, size + 1
        while slot and reals[_GAIN, wholes[_HEAP, (slot - 1) >> 1]] >= gain:
            wholes[_HEAP, slot] = wholes[_HEAP, (slot - 1) >> 1]
            slot = (slot - 1) >> 1
        wholes[_HEAP, slot] = event
        while remade > data[RETURNED, remaker] + dust:
            least, excess = wholes[_HEAP, 0], remade - data[RETURNED, remaker]
            if wholes[_MAKER, least] < 0:
                return False
            if reals[_REMADE, least] > excess + dust:
                reals[_REMADE, least] -= excess
                remade = data[RETURNED, remaker]
                break
            remade -= reals[_REMADE, least]
            reals[_REMADE, least] = 0.0
            slot, size = 0, size - 1
            last = wholes[_HEAP, size]
            while 2 * slot + 1 < size:
                child = 2 * slot + 1
                if child + 1 < size and reals[_GAIN, wholes[_HEAP, child + 1]] < reals[_GAIN, wholes[_HEAP, child]]:
                    child += 1
                if reals[_GAIN, wholes[_HEAP, child]] >= reals[_GAIN, last]:
                    break
                wholes[_HEAP, slot], slot = wholes[_HEAP, child], child
            wholes[_HEAP, slot] = last
    for event in range(events):
        demand = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, wholes[_EVENT, event]]
        lots[1, wholes[_REMAKER, event]] += reals[_REMADE, event]
        lots[0, wholes[_MAKER, event]] += demand - reals[_REMADE, event]
    return True
