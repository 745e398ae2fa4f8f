"""The ways to cover the demand between two periods that end without serviceables.

Such an interval has at most one lot of each kind (Lemmas 7.7 and 7.10). Stock is never carried into a period
where a new setup would cost less than carrying it, which rules out most intervals and narrows the rest.
"""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.network import COST_MAKE, DEMANDED, RETURNED, SETUP_MAKE

# The columns of an interval: the period after it, its two setups (-1 for none), the least and the most that it
# remanufactures, and its cost as a line in that quantity.
END, MAKER, REMAKER, LEAST, MOST, FIXED, SLOPE = range(7)
_MAKE, _REMAKE = 0, 1
_SPLITS_TRIED = 12


@compiled
def intervals_from(data: np.ndarray, start: int, reach: int, found: np.ndarray) -> int:
    """Write the intervals of at most `reach` periods into `found`. Returns their count, or -1 if it is full."""
    limit = min(data.shape[1] - 1, start + reach)
    count = 0
    if data[DEMANDED, start + 1] == data[DEMANDED, start]:
        count = _put(data, found, count, start, start + 1, -1, -1, 0.0, 0.0)
    for lead in range(2):
        # The most of the first lot that may still be in stock when `second` begins.
        room = data[RETURNED, start] if lead == _REMAKE else np.inf
        for second in range(start, limit + 1):
            if second > start:
                room -= data[DEMANDED, second] - data[DEMANDED, second - 1]
                if room < -1e-9 * data[DEMANDED, second]:
                    break
                alone = data[DEMANDED, second] - data[DEMANDED, start]
                # An interval ends on a demand; periods without one are intervals of their own.
                if data[DEMANDED, second] > data[DEMANDED, second - 1]:
                    maker, remaker = (start, -1) if lead == _MAKE else (-1, start)
                    count = _put(data, found, count, start, second, maker, remaker, lead * alone, lead * alone)
                if second < limit:
                    room = min(room, _most_carried(data, lead, start, second))
            if lead == _MAKE or second > start:
                count = _with_second_lot(data, found, count, lead, start, second, limit, max(room, 0.0))
            if count > len(found):
                return -1
    return count


@compiled
def _with_second_lot(
    data: np.ndarray, found: np.ndarray, count: int, lead: int, start: int, second: int, limit: int, room: float
) -> int:
    """The intervals in which the first lot and another in period `second` share the demand from there on."""
    ahead = data[DEMANDED, second] - data[DEMANDED, start]
    second_room = data[RETURNED, second] if lead == _MAKE else np.inf
    for end in range(second + 1, limit + 1):
        if data[DEMANDED, end] == data[DEMANDED, end - 1]:
            continue
        for split in range(end - 1, second, -1 - (end - second) // _SPLITS_TRIED):
            later = data[DEMANDED, end] - data[DEMANDED, split]
            first_cap, second_cap = (
                _most_carried(data, lead, start, split),
                _most_carried(data, 1 - lead, second, split),
            )
            if later > first_cap:
                room = min(room, first_cap)
            if later > second_cap:
                second_room = min(second_room, second_cap)
        shared = data[DEMANDED, end] - data[DEMANDED, second]
        if room + second_room < shared * (1 - 1e-9):
            break
        least, most = max(shared - second_room, 0.0), min(room, shared)
        if lead == _MAKE:
            count = _put(data, found, count, start, end, start, second, shared - most, shared - least)
        else:
            count = _put(data, found, count, start, end, second, start, ahead + least, ahead + most)
    return count


@compiled
def _most_carried(data: np.ndarray, mode: int, source: int, period: int) -> float:
    saving = data[COST_MAKE + mode, source] - data[COST_MAKE + mode, period]
    return data[SETUP_MAKE + mode, period] / saving * (1 + 1e-9) if saving > 0 else np.inf


@compiled
def _put(
    data: np.ndarray,
    found: np.ndarray,
    count: int,
    start: int,
    end: int,
    maker: int,
    remaker: int,
    least: float,
    most: float,
) -> int:
    if count < len(found):
        fixed = slope = 0.0
        if maker >= 0:
            fixed = data[SETUP_MAKE, maker] + data[COST_MAKE, maker] * (data[DEMANDED, end] - data[DEMANDED, start])
            slope = -data[COST_MAKE, maker]
        if remaker >= 0:
            fixed += data[SETUP_MAKE + 1, remaker]
            slope += data[COST_MAKE + 1, remaker]
        found[count, END], found[count, MAKER], found[count, REMAKER] = end, maker, remaker
        found[count, LEAST], found[count, MOST], found[count, FIXED], found[count, SLOPE] = least, most, fixed, slope
    return count + 1
