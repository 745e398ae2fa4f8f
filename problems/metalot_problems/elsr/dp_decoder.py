"""The O(T³) dynamic programme of section 7.4 for given production periods.

An event is one setup, with remanufacturing first in a period that has both. By itself it covers the demand up
to the next event. A plan is a series of return regeneration intervals, each with at most one connected pair of
events that trade units, and then a tail without such a pair.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import (
    COST_MAKE,
    DEMANDED,
    DUST,
    RETURNED,
    SETUP_MAKE,
)

# A state is the first event not yet covered. Its row says whether the event before is a connected manufacturing lot.
_COSTS, _OWN_DEMAND, _RETURNS_USED = 0, 2, 3
_PERIOD, _REMAKES, _PARENTS = 0, 1, 2


@compiled
def dp_lots(data: np.ndarray, setups: np.ndarray, lots: np.ndarray, reals: np.ndarray, wholes: np.ndarray) -> bool:
    """Fill `lots`, which arrives as zeros, and say whether a plan of this structure exists."""
    periods = data.shape[1] - 1
    events = 0
    for period in range(periods):
        for remakes in (1, 0):
            wholes[_PERIOD, events], wholes[_REMAKES, events] = period, remakes
            events += setups[remakes * periods + period]
    wholes[_PERIOD, events], wholes[_REMAKES, events] = periods, 1
    if data[DEMANDED, wholes[_PERIOD, 0]] > 0:
        return False
    for event in range(events):
        reals[_OWN_DEMAND, event] = data[DEMANDED, wholes[_PERIOD, event + 1]] - data[DEMANDED, wholes[_PERIOD, event]]
        reals[_COSTS, event + 1] = reals[_COSTS + 1, event + 1] = np.inf
    reals[_COSTS, 0], reals[_COSTS + 1, 0] = 0.0, np.inf
    best, state = np.inf, 0
    for first in range(events + 1):
        for kind in range(2):
            if reals[_COSTS + kind, first] < np.inf:
                cost = _extend(data, reals, wholes, first, kind, events)
                if cost < best:
                    best, state = cost, 2 * first + kind
    if best == np.inf:
        return False
    for event in range(events):
        lots[wholes[_REMAKES, event], wholes[_PERIOD, event]] = reals[_OWN_DEMAND, event]
    dust = data[DUST, 0]
    while state:
        end, kind = state >> 1, state & 1
        state, pair = wholes[_PARENTS + kind, end], wholes[_PARENTS + 2 + kind, end]
        if pair >= 0:
            for event in (pair, pair + 1):
                remakes, period = wholes[_REMAKES, event], wholes[_PERIOD, event]
                lots[remakes, period] += (2 * remakes - 1) * reals[_RETURNS_USED + kind, end]
                lots[remakes, period] *= lots[remakes, period] > dust
    return True


@compiled
def _extend(data: np.ndarray, reals: np.ndarray, wholes: np.ndarray, first: int, kind: int, events: int) -> float:
    """Try every interval that starts in this state (7.2), and return the cost with the tail instead (7.3)."""
    dust = data[DUST, 0]
    # `remade` and `cost` are those of the plan in which no events trade.
    remade = data[RETURNED, wholes[_PERIOD, first - 1 - kind]] if first else 0.0
    cost = reals[_COSTS + kind, first]
    # The best pair that takes more returns (Lemma 7.13) or fewer (Lemma 7.12), the change in unit cost there,
    # and the least stock of returns before the pair and from it on.
    more, more_cost, more_before, more_after = -1, np.inf, 0.0, 0.0
    fewer, fewer_cost, fewer_before, fewer_after = -1, np.inf, 0.0, 0.0
    least, spare, earlier_least = np.inf, 0.0, np.inf
    for event in range(first, events):
        remakes, period, own = wholes[_REMAKES, event], wholes[_PERIOD, event], reals[_OWN_DEMAND, event]
        if own > 0:
            cost += data[SETUP_MAKE + remakes, period] + data[COST_MAKE + remakes, period] * own
        if event > first and wholes[_REMAKES, event - 1] != remakes:
            before = wholes[_PERIOD, event - 1]
            change = data[COST_MAKE + 1 - remakes, before] - data[COST_MAKE + remakes, period]
            # A period with both setups is the connected pair of its interval.
            change = -np.inf if before == period else change
            if remakes and change < fewer_cost:
                fewer, fewer_cost, fewer_before, fewer_after = event - 1, change, least, np.inf
            if not remakes and change < more_cost:
                more, more_cost, more_before, more_after = event - 1, change, earlier_least, spare
        if not remakes:
            continue
        remade += own
        spare = data[RETURNED, period] - remade
        earlier_least, least = least, min(least, spare)
        more_after, fewer_after = min(more_after, spare), min(fewer_after, spare)
        for ends_connected in range(2 - wholes[_REMAKES, event + 1]):
            total, pair, before_pair, after_pair = cost, -1, least, spare
            if ends_connected:
                following, covered = wholes[_PERIOD, event + 1], reals[_OWN_DEMAND, event + 1]
                if spare < -dust or more_cost == -np.inf:
                    continue
                if covered > 0:
                    total += data[SETUP_MAKE, following] + data[COST_MAKE, following] * covered
                pair, before_pair = event, earlier_least
            elif spare > dust:
                pair, before_pair, after_pair = more, more_before, more_after
            elif spare < -dust:
                pair, before_pair, after_pair = fewer, fewer_before, fewer_after
            if before_pair < -dust or after_pair < spare - dust or (pair < 0 and abs(spare) > dust):
                continue
            for trader in range(pair, pair + 2 if pair >= 0 else pair):
                mode, when, lot = wholes[_REMAKES, trader], wholes[_PERIOD, trader], reals[_OWN_DEMAND, trader]
                shift = (2 * mode - 1) * spare
                total += data[SETUP_MAKE + mode, when] * (int(lot + shift > dust) - int(lot > 0))
                total += data[COST_MAKE + mode, when] * shift if lot + shift >= -dust else np.inf
            end = event + 1 + ends_connected
            if total < reals[_COSTS + ends_connected, end]:
                reals[_COSTS + ends_connected, end], reals[_RETURNS_USED + ends_connected, end] = total, spare
                wholes[_PARENTS + ends_connected, end] = 2 * first + kind
                wholes[_PARENTS + 2 + ends_connected, end] = pair
    return cost if least >= -dust else np.inf
