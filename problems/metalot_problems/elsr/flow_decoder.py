"""The best lots for given setups under any costs, by successive shortest paths.

The network is a ladder: a rail of returns, a rail of serviceables, and a rung at each remanufacturing setup.
Demands are routed in time order. A simple path to the last column can run backwards only along the rail where
it starts, so one backward and one forward sweep find the shortest.

A capacity limits the rung and the manufacturing lot together. A full period can still manufacture a unit in place of
one that it remanufactures, which makes it a source of returns.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import (
    CAPACITY,
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    COST_SURPLUS,
    DEMANDED,
    DUST,
    RETURNED,
    SETUP_DISPOSE,
)
from metalot_problems.elsr.outlets import OUTLET_COST, can_dispose, find_outlets, send_to_outlet

# Rows of the scratch arrays. A name that ends in S has two: serviceables first, then returns.
_STOCKS, _DISTANCES, _UNUSED, _SPARE_WORTH = 0, 2, 4, 5
_EVENT, _SOURCES, _STEPS, _FREES = 0, 1, 3, 5
_FROM_SOURCE, _ALONG_RAIL, _OVER_RUNG = range(3)


@compiled
def flow_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether the setups can meet the demand."""
    periods = data.shape[1] - 1
    dust = data[DUST, 0]
    remaking, events, returned, dearest = periods * (len(setups) > periods), 0, 0.0, 0.0
    for period in range(periods):
        if setups[period] or setups[remaking + period] or can_dispose(data, setups, period):
            wholes[_EVENT, events] = period
            reals[_UNUSED, events], returned = data[RETURNED, period] - returned, data[RETURNED, period]
            reals[_STOCKS, events] = reals[_STOCKS + 1, events] = 0.0
            dearest = max(
                dearest, data[COST_MAKE, period], abs(data[COST_REMAKE, period]), abs(data[COST_DISPOSE, period])
            )
            events += 1
    wholes[_EVENT, events] = periods
    if data[DEMANDED, wholes[_EVENT, 0]] > 0:
        return False
    if data[SETUP_DISPOSE, periods] == np.inf and data[RETURNED, periods] > returned + dust:
        return False
    # Taking a return for demand saves the cost of its outlet. One without an outlet outweighs any path.
    find_outlets(data, setups, reals, wholes, False)
    for event in range(events):
        reals[_SPARE_WORTH, event] = -min(reals[OUTLET_COST, wholes[_EVENT, event]], 4 * (events + 1) * dearest or 1.0)
    # Paths that start from a return without an outlet are longer, and so are their rounding errors.
    margin = 1e-12 * dearest * (1 if data[SETUP_DISPOSE, periods] == 0 else 1 + events / 20)
    for event in range(events):
        needed = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, wholes[_EVENT, event]]
        while needed > 0:
            if _find_path(data, setups, lots, reals, wholes, event, dust, margin) == np.inf:
                return False
            amount = _send(data, lots, reals, wholes, event, needed)
            needed = needed - amount if needed - amount > dust else 0.0
    # A surplus is further demand at the end, which is met for as long as that saves something.
    while events and data[COST_SURPLUS, 0] < np.inf:
        if _find_path(data, setups, lots, reals, wholes, events - 1, dust, margin) >= -margin:
            break
        _send(data, lots, reals, wholes, events - 1, np.inf)
    for event in range(events):
        spare = reals[_UNUSED, event]
        if spare > dust and not send_to_outlet(lots, reals, wholes, wholes[_EVENT, event], spare):
            return False
    return True


@compiled
def _find_path(
    data: np.ndarray,
    setups: np.ndarray,
    lots: np.ndarray,
    reals: np.ndarray,
    wholes: np.ndarray,
    last: int,
    dust: float,
    margin: float,
) -> float:
    """The length of the shortest path. A step must gain more than `margin`, which keeps cycles of zero cost out."""
    periods = data.shape[1] - 1
    remaking = periods * (len(setups) > periods)
    for event in range(last, -1, -1):
        period = wholes[_EVENT, event]
        make = data[COST_MAKE, period] if setups[period] else np.inf
        reals[_DISTANCES, event] = make if _room(data, lots, period) > dust else np.inf
        reals[_DISTANCES + 1, event] = reals[_SPARE_WORTH, event] if reals[_UNUSED, event] > dust else np.inf
        freed = make - data[COST_REMAKE, period] if lots[1, period] > dust else np.inf
        wholes[_FREES, event] = freed < reals[_DISTANCES + 1, event] - margin
        if wholes[_FREES, event]:
            reals[_DISTANCES + 1, event] = freed
        for rail in range(2):
            wholes[_SOURCES + rail, event], wholes[_STEPS + rail, event] = event, _FROM_SOURCE
            later = reals[_DISTANCES + rail, event + 1] if reals[_STOCKS + rail, event] > dust else np.inf
            if later < reals[_DISTANCES + rail, event] - margin:
                reals[_DISTANCES + rail, event] = later
                wholes[_SOURCES + rail, event] = wholes[_SOURCES + rail, event + 1]
    for event in range(last + 1):
        for rail in range(2):
            if event and reals[_DISTANCES + rail, event - 1] < reals[_DISTANCES + rail, event] - margin:
                reals[_DISTANCES + rail, event] = reals[_DISTANCES + rail, event - 1]
                wholes[_STEPS + rail, event] = _ALONG_RAIL
        period = wholes[_EVENT, event]
        if setups[remaking + period]:
            remade = reals[_DISTANCES + 1, event] + data[COST_REMAKE, period]
            if remade < reals[_DISTANCES, event] - margin and _room(data, lots, period) > dust:
                reals[_DISTANCES, event], wholes[_STEPS, event] = remade, _OVER_RUNG
            elif lots[1, period] > dust and reals[_DISTANCES, event] < remade - margin:
                reals[_DISTANCES + 1, event] = reals[_DISTANCES, event] - data[COST_REMAKE, period]
                wholes[_STEPS + 1, event] = _OVER_RUNG
    return reals[_DISTANCES, last]


@compiled
def _room(data: np.ndarray, lots: np.ndarray, period: int) -> float:
    return data[CAPACITY, period] - lots[0, period] - lots[1, period]


@compiled
def _send(data: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray, last: int, amount: float) -> float:
    """Move as much of `amount` as fits along the path, and return that. The first walk only measures it."""
    fits, sent, dust = amount, 0.0, data[DUST, 0]
    for _ in range(2):
        rail, event = 0, last
        while wholes[_STEPS + rail, event] != _FROM_SOURCE:
            period = wholes[_EVENT, event]
            if wholes[_STEPS + rail, event] == _ALONG_RAIL:
                event -= 1
                reals[_STOCKS + rail, event] += sent
            else:
                fits = min(fits, lots[1, period] if rail else _room(data, lots, period))
                lots[1, period] = _less(lots[1, period], sent, dust) if rail else lots[1, period] + sent
                rail = 1 - rail
        source = wholes[_SOURCES + rail, event]
        for between in range(event, source):
            fits = min(fits, reals[_STOCKS + rail, between])
            reals[_STOCKS + rail, between] -= sent
        period = wholes[_EVENT, source]
        if rail and not wholes[_FREES, source]:
            fits = min(fits, reals[_UNUSED, source])
            reals[_UNUSED, source] -= sent
        else:
            fits = min(fits, lots[1, period] if rail else _room(data, lots, period))
            lots[0, period] += sent
            lots[1, period] = _less(lots[1, period], sent, dust) if rail else lots[1, period]
        sent = sent or fits
    return sent


@compiled
def _less(lot: float, amount: float, dust: float) -> float:
    return lot - amount if lot - amount > dust else 0.0
