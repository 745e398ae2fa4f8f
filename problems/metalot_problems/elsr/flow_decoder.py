"""The best lots for given setups under any costs, by successive shortest paths.

The network is a ladder: a rail of returns, a rail of serviceables, and a rung at each remanufacturing setup.
Demands are routed in time order. A simple path to the last column can run backwards only along the rail where
it starts, so one backward and one forward sweep find the shortest.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import COST_DISPOSE, COST_MAKE, COST_REMAKE, DEMANDED, DUST, RETURNED, SETUP_DISPOSE
from metalot_problems.elsr.outlets import OUTLET_COST, can_dispose, find_outlets, send_to_outlet

# Rows of the scratch arrays. A name that ends in S has two: serviceables first, then returns.
_STOCKS, _DISTANCES, _UNUSED, _SPARE_WORTH = 0, 2, 4, 5
_EVENT, _SOURCES, _STEPS = 0, 1, 3
_FROM_SOURCE, _ALONG_RAIL, _OVER_RUNG = range(3)


@compiled
def flow_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether the setups can meet the demand."""
    periods = data.shape[1] - 1
    dust = DUST * (data[DEMANDED, periods] + data[RETURNED, periods])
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
    find_outlets(data, setups, reals, wholes)
    for event in range(events):
        reals[_SPARE_WORTH, event] = -min(reals[OUTLET_COST, wholes[_EVENT, event]], 4 * (events + 1) * dearest or 1.0)
    # Paths that start from a return without an outlet are longer, and so are their rounding errors.
    margin = 1e-12 * dearest * (1 if data[SETUP_DISPOSE, periods] == 0 else 1 + events / 20)
    for event in range(events):
        needed = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, wholes[_EVENT, event]]
        while needed > 0:
            if not _find_path(data, setups, lots, reals, wholes, event, dust, margin):
                return False
            amount = _follow_path(lots, reals, wholes, event, needed, False)
            _follow_path(lots, reals, wholes, event, amount, True)
            needed = needed - amount if needed - amount > dust else 0.0
    for event in range(events):
        spare = reals[_UNUSED, event]
        if spare > dust and not send_to_outlet(lots, reals, wholes, wholes[_EVENT, event], spare):
            return False
        if lots[1, wholes[_EVENT, event]] <= dust:
            lots[1, wholes[_EVENT, event]] = 0.0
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
) -> bool:
    """A step must gain more than `margin`, which keeps cycles of zero cost out of the path."""
    periods = data.shape[1] - 1
    remaking = periods * (len(setups) > periods)
    for event in range(last, -1, -1):
        period = wholes[_EVENT, event]
        reals[_DISTANCES, event] = data[COST_MAKE, period] if setups[period] else np.inf
        reals[_DISTANCES + 1, event] = reals[_SPARE_WORTH, event] if reals[_UNUSED, event] > dust else np.inf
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
            if remade < reals[_DISTANCES, event] - margin:
                reals[_DISTANCES, event], wholes[_STEPS, event] = remade, _OVER_RUNG
            elif lots[1, period] > dust and reals[_DISTANCES, event] < remade - margin:
                reals[_DISTANCES + 1, event] = reals[_DISTANCES, event] - data[COST_REMAKE, period]
                wholes[_STEPS + 1, event] = _OVER_RUNG
    return reals[_DISTANCES, last] < np.inf


@compiled
def _follow_path(
    lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray, event: int, amount: float, send: bool
) -> float:
    """Walk back from the demand to the source. Returns how much of `amount` fits; `send` also moves it."""
    rail, sent = 0, amount if send else 0.0
    while wholes[_STEPS + rail, event] != _FROM_SOURCE:
        if wholes[_STEPS + rail, event] == _ALONG_RAIL:
            event -= 1
            reals[_STOCKS + rail, event] += sent
        else:
            if rail:
                amount = min(amount, lots[1, wholes[_EVENT, event]])
            lots[1, wholes[_EVENT, event]] += -sent if rail else sent
            rail = 1 - rail
    source = wholes[_SOURCES + rail, event]
    for between in range(event, source):
        amount = min(amount, reals[_STOCKS + rail, between])
        reals[_STOCKS + rail, between] -= sent
    if rail:
        amount = min(amount, reals[_UNUSED, source])
        reals[_UNUSED, source] -= sent
    else:
        lots[0, wholes[_EVENT, source]] += sent
    return amount
