"""The best lots for given setups under any costs, by successive shortest paths.

The network is a ladder: a rail of returns, a rail of serviceables, and a rung at each remanufacturing setup.
Demands are routed in time order. A simple path to the last column can run backwards only along the rail where
it starts, so one backward and one forward sweep find the shortest.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.model import COST_MAKE, COST_REMAKE, DEMANDED, DUST, RETURNED

# Rows of the scratch arrays. A name that ends in S has two: serviceables first, then returns.
_STOCKS, _DISTANCES, _UNUSED, _SURPLUS_GAIN = 0, 2, 4, 5
_EVENT, _SOURCES, _STEPS, _SURPLUS_AT = 0, 1, 3, 5
_FROM_SOURCE, _ALONG_RAIL, _OVER_RUNG = range(3)


@compiled
def flow_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether the setups can meet the demand."""
    periods = data.shape[1] - 1
    dust = DUST * (data[DEMANDED, periods] + data[RETURNED, periods])
    events, returned, dearest = 0, 0.0, 0.0
    for period in range(periods):
        if setups[period] or setups[periods + period]:
            wholes[_EVENT, events] = period
            reals[_UNUSED, events], returned = data[RETURNED, period] - returned, data[RETURNED, period]
            reals[_STOCKS, events] = reals[_STOCKS + 1, events] = 0.0
            dearest = max(dearest, data[COST_MAKE, period], abs(data[COST_REMAKE, period]))
            events += 1
    wholes[_EVENT, events] = periods
    if data[DEMANDED, wholes[_EVENT, 0]] > 0:
        return False
    # A return that meets no demand is still worth remanufacturing where that has a negative cost.
    gain, best = 0.0, -1
    for event in range(events - 1, -1, -1):
        period = wholes[_EVENT, event]
        if setups[periods + period] and -data[COST_REMAKE, period] > gain:
            gain, best = -data[COST_REMAKE, period], period
        reals[_SURPLUS_GAIN, event], wholes[_SURPLUS_AT, event] = gain, best
    for event in range(events):
        needed = data[DEMANDED, wholes[_EVENT, event + 1]] - data[DEMANDED, wholes[_EVENT, event]]
        while needed > 0:
            if not _find_path(data, setups, lots, reals, wholes, event, dust, 1e-12 * dearest):
                return False
            amount = _follow_path(lots, reals, wholes, event, needed, False)
            _follow_path(lots, reals, wholes, event, amount, True)
            needed = needed - amount if needed - amount > dust else 0.0
    for event in range(events):
        if wholes[_SURPLUS_AT, event] >= 0:
            lots[1, wholes[_SURPLUS_AT, event]] += reals[_UNUSED, event]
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
    for event in range(last, -1, -1):
        period = wholes[_EVENT, event]
        reals[_DISTANCES, event] = data[COST_MAKE, period] if setups[period] else np.inf
        reals[_DISTANCES + 1, event] = reals[_SURPLUS_GAIN, event] if reals[_UNUSED, event] > dust else np.inf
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
        if setups[periods + period]:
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
