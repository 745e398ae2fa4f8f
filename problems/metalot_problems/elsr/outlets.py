"""The best lots for given setups where remanufacturing late is best, and spare returns need not or may not stay.

Each return has an outlet, whose cost is saved if it meets demand instead. A new demand can be given any return so
far: a spare one, or one that an earlier demand gives back. Both are offers with a price, and it takes the cheapest
for as long as that gains something.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import (
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    COST_SURPLUS,
    DEMANDED,
    DUST,
    RETURNED,
    SETUP_DISPOSE,
)

# Rows of the scratch arrays that `find_outlets` fills, by period. An outlet is an index into the flattened lots.
OUTLET_COST = OUTLET = 6
KEPT = -1
# The offers, with the cheapest last. An owner is a period of returns, or -1 minus the event of a demand.
_PRICE, _AMOUNT, _REMADE = range(3)
_EVENT, _OWNER, _MAKER, _REMAKER = range(4)


@compiled
def can_dispose(data: np.ndarray, setups: np.ndarray, period: int) -> bool:
    periods = data.shape[1] - 1
    return setups[2 * periods + period] != 0 if len(setups) == 3 * periods else data[SETUP_DISPOSE, period] == 0


@compiled
def find_outlets(data: np.ndarray, setups: np.ndarray, reals: np.ndarray, wholes: np.ndarray, surplus: bool) -> None:
    """The cheapest way out from each period on for a return that meets no demand, which may cost infinity.

    `surplus` says whether remanufacturing it counts as a way out.
    """
    periods = data.shape[1] - 1
    remaking = periods * (len(setups) > periods)
    cost, outlet = data[SETUP_DISPOSE, periods], KEPT
    for period in range(periods - 1, -1, -1):
        if surplus and setups[remaking + period] and data[COST_SURPLUS, period] < cost:
            cost, outlet = data[COST_SURPLUS, period], periods + period
        if data[COST_DISPOSE, period] < cost and can_dispose(data, setups, period):
            cost, outlet = data[COST_DISPOSE, period], 2 * periods + period
        reals[OUTLET_COST, period], wholes[OUTLET, period] = cost, outlet


@compiled
def outlet_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether the setups allow a plan."""
    periods = data.shape[1] - 1
    dust = data[DUST, 0]
    find_outlets(data, setups, reals, wholes, True)
    events = 0
    for period in range(periods):
        wholes[_EVENT, events] = period
        events += setups[period] | setups[periods + period]
    wholes[_EVENT, events] = periods
    if data[DEMANDED, wholes[_EVENT, 0]] > 0:
        return False
    maker, remaker, make_cost, size, arrived, returned = -1, -1, np.inf, 0, 0, 0.0
    for event in range(events + 1):
        period = wholes[_EVENT, event]
        if event == events or setups[periods + period]:
            remaker = min(period, periods - 1)
            for arrival in range(arrived, remaker + 1):
                # Returns with the same outlet make one offer.
                if arrival == remaker or wholes[OUTLET, arrival] != wholes[OUTLET, arrival + 1]:
                    amount, returned = data[RETURNED, arrival] - returned, data[RETURNED, arrival]
                    size = _offer(reals, wholes, size, -reals[OUTLET_COST, arrival], amount, arrival)
            arrived = remaker + 1
        if event == events:
            break
        if setups[period] and data[COST_MAKE, period] <= make_cost:
            maker, make_cost = period, data[COST_MAKE, period]
        wholes[_MAKER, event], wholes[_REMAKER, event], reals[_REMADE, event] = maker, remaker, 0.0
        demand = needed = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, period]
        gain = make_cost - data[COST_REMAKE, remaker]
        while needed > 0 and size and reals[_PRICE, size - 1] < gain:
            left = reals[_AMOUNT, size - 1] - needed
            reals[_AMOUNT, size - 1], needed = left, -left if left < -dust else 0.0
            size -= left <= dust
        if needed > 0 and maker < 0:
            return False
        size = _offer(reals, wholes, size, gain, demand - needed, -1 - event)
    for offer in range(size):
        owner, amount = wholes[_OWNER, offer], reals[_AMOUNT, offer]
        if owner < 0:
            reals[_REMADE, -1 - owner] = amount
        elif amount > dust and not send_to_outlet(lots, reals, wholes, owner, amount):
            return False
    for event in range(events):
        demand = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, wholes[_EVENT, event]]
        lots[1, wholes[_REMAKER, event]] += reals[_REMADE, event]
        lots[0, wholes[_MAKER, event]] += demand - reals[_REMADE, event]
    return True


@compiled
def send_to_outlet(lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray, period: int, amount: float) -> bool:
    """Add spare returns to the lot of their outlet, and say whether they have one."""
    outlet, periods = wholes[OUTLET, period], lots.shape[1]
    if outlet != KEPT:
        row = 1 + (outlet >= 2 * periods)
        lots[row, outlet - row * periods] += amount
    return reals[OUTLET_COST, period] < np.inf


@compiled
def _offer(reals: np.ndarray, wholes: np.ndarray, size: int, price: float, amount: float, owner: int) -> int:
    """Prices mostly fall over time, so a new offer belongs near the end."""
    if amount <= 0:
        return size
    slot = size
    while slot and reals[_PRICE, slot - 1] < price:
        reals[_PRICE, slot], reals[_AMOUNT, slot] = reals[_PRICE, slot - 1], reals[_AMOUNT, slot - 1]
        wholes[_OWNER, slot] = wholes[_OWNER, slot - 1]
        slot -= 1
    reals[_PRICE, slot], reals[_AMOUNT, slot], wholes[_OWNER, slot] = price, amount, owner
    return size + 1
