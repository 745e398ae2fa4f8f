"""The ways to cover the demand between two periods that end without serviceables.

With usual costs and no capacity, such an interval has at most one lot of each kind (Lemmas 7.7 and 7.10). Stock is
never carried into a period where a new setup would cost less than carrying it, which rules out most intervals and
narrows the rest. A plan is a path of intervals whose running total of returns stays within what has arrived.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metalot_problems.elsr.network import (
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    DEMANDED,
    RETURNED,
    SETUP_DISPOSE,
    SETUP_MAKE,
    SETUP_REMAKE,
    Network,
)

_MAKE, _REMAKE = 0, 1
_FIRST_REACH = 8
_CANDIDATES_A_BATCH = 250_000
# Limits are widened by this share, so that rounding never rules out a tie.
_LEEWAY = 1e-9


class Intervals(NamedTuple):
    """One entry for each interval. Those that start in period t are `first[t]` to `first[t + 1]`."""

    first: np.ndarray
    start: np.ndarray
    # The period after the interval. A disposal is an interval without periods, and these come first.
    end: np.ndarray
    # The period of its manufacturing lot, and the gene of the lot that takes returns; -1 for none.
    maker: np.ndarray
    taker: np.ndarray
    # The returns that it can take, and the most that may have been taken in all afterwards.
    least: np.ndarray
    most: np.ndarray
    ceiling: np.ndarray
    # Its holding-free cost, as a line in the returns that it takes.
    fixed: np.ndarray
    slope: np.ndarray


def all_intervals(network: Network, most: int) -> Intervals | None:
    """The intervals among which an optimal plan lies, or None if they need not hold one or there are over `most`."""
    if network.has_capacity or not network.remaking_late_is_best:
        return None
    found, complete = _widest(network, most)
    if not complete:
        return None
    if network.surplus_can_pay:
        found = np.hstack([found, _surplus_lots(network)])
    disposals = _disposals(network, found, most) if network.may_dispose else found[:, :0]
    return None if disposals is None else _priced(network, np.hstack([disposals, found]))


def short_intervals(network: Network, most: int) -> Intervals:
    """About `most` intervals at most, without the longest if need be, and without disposal or surplus."""
    return _priced(network, _widest(network, most)[0])


def _widest(network: Network, most: int) -> tuple[np.ndarray, bool]:
    """Rows of start, end, maker, taker, least and most, and whether no longer interval is of any use."""
    periods, found = network.periods, None
    # The first pass is kept whatever its size, so it is a shorter one where it might find too many.
    reach = _FIRST_REACH if 2 * periods * _FIRST_REACH**2 <= most else _FIRST_REACH // 2
    while True:
        reach = min(reach, periods)
        # Few candidates survive, and trying one is far cheaper than what a programme does with an interval.
        if found is not None and periods * reach**2 > 30 * most:
            return found, False
        size = max(1, _CANDIDATES_A_BATCH // reach**2)
        batches, goes_on = [], False
        for first in range(0, periods, size):
            for batch, longer in _batch(network, first, min(size, periods - first), reach):
                batches.append(batch)
                goes_on |= longer
            if found is not None and sum(batch.shape[1] for batch in batches) > most:
                return found, False
        idle = np.flatnonzero(np.diff(network.data[DEMANDED]) == 0)
        found = np.hstack([_rows(idle, idle + 1, -1, -1, 0, 0), *batches])
        if reach == periods or not goes_on:
            return found, True
        reach *= 2


def _batch(network: Network, first: int, count: int, reach: int) -> Iterator[tuple[np.ndarray, bool]]:
    """The intervals of up to `reach` periods from `count` starts, and whether longer ones may exist.

    The axes are the start, and the distances from it to the second lot and to the end.
    """
    data, periods = network.data, network.periods
    starts, offsets = np.arange(first, min(first + count + reach, periods)), np.arange(reach + 1)
    ends = np.minimum(starts[:, None] + offsets, periods)
    inside = (starts[:, None] + offsets <= periods)[:count]
    demanded = data[DEMANDED, ends] - data[DEMANDED, starts, None]
    # An interval ends on a demand; periods without one are intervals of their own.
    closes = inside & (np.diff(demanded[:count], prepend=0) > 0)
    carried = [_most_carried(data, mode, starts, ends) for mode in (_MAKE, _REMAKE)]
    returned = data[RETURNED, starts, None] + network.dust
    seconds = np.minimum(np.arange(count)[:, None] + offsets, len(starts) - 1)
    for lead in (_MAKE, _REMAKE):
        own, other = demanded[:count], 1 - lead
        largest = np.minimum.accumulate(carried[lead][:count] + own, axis=1) + network.dust
        largest = np.minimum(largest, returned[:count]) if lead == _REMAKE else largest
        alone = inside[:, 1:] & (own[:, 1:] <= largest[:, :-1])
        row, length = np.nonzero(alone & closes[:, 1:])
        start, lot = starts[row], lead * own[row, length + 1]
        lots = (start, -1) if lead == _MAKE else (-1, periods + start)
        yield _rows(start, start + length + 1, *lots, lot, lot), bool(alone[:, -1].any())

        # What each of two lots can supply from the second one's period on.
        room = np.minimum((largest - own)[:, :, None], _after_splits(carried[lead][:count], own))
        second_room = _split_limits(carried[other], demanded).min(axis=1)
        second_room = np.minimum(second_room, returned) if other == _REMAKE else second_room
        lengths = offsets - offsets[:, None]
        second_room = second_room[seconds[:, :, None], np.maximum(lengths, 0)]
        shared = own[:, None, :] - own[:, :, None]
        fits = inside[:, None, :] & (lengths > 0) & (room >= 0) & (room + second_room + network.dust >= shared)
        fits[:, 0] &= lead == _MAKE
        row, gap, length = at = np.nonzero(fits & closes[:, None, :])
        start, most = starts[row], np.minimum(room[at], shared[at])
        least = np.clip(shared[at] - second_room[at], 0, most)
        if lead == _MAKE:
            pairs = _rows(start, start + length, start, periods + start + gap, shared[at] - most, shared[at] - least)
        else:
            ahead = own[row, gap]
            pairs = _rows(start, start + length, start + gap, periods + start, ahead + least, ahead + most)
        yield pairs, bool(fits[:, :, -1].any())


def _most_carried(data: np.ndarray, mode: int, starts: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """How much of a lot from each start can be carried into each period before a new setup there is cheaper."""
    unit = data[COST_MAKE + mode]
    saving = unit[starts, None] - unit[periods] - 1e-15 * np.abs(unit[starts, None])
    most = np.full(periods.shape, np.inf)
    with np.errstate(over="ignore"):
        return np.divide(data[SETUP_MAKE + mode, periods] * (1 + _LEEWAY), saving, out=most, where=saving > 0)


def _split_limits(carried: np.ndarray, demanded: np.ndarray) -> np.ndarray:
    """By start, period and end: the limit that a new setup in that period puts on a lot that outlasts it."""
    binds = (carried + demanded)[:, :, None] < demanded[:, None, :]
    return np.where(binds, carried[:, :, None], np.inf)


def _after_splits(carried: np.ndarray, demanded: np.ndarray) -> np.ndarray:
    """The tightest of those limits from each period on."""
    return np.minimum.accumulate(_split_limits(carried, demanded)[:, ::-1], axis=1)[:, ::-1]


def _surplus_lots(network: Network) -> np.ndarray:
    """A plan that ends with serviceables ends with one lot, which remanufactures more than is demanded."""
    periods, (demanded, returned) = network.periods, network.data[[DEMANDED, RETURNED], :-1]
    rest = network.data[DEMANDED, -1] - demanded
    starts = np.flatnonzero(rest < returned)
    return _rows(starts, periods, -1, periods + starts, rest[starts], returned[starts])


def _disposals(network: Network, found: np.ndarray, most: int) -> np.ndarray | None:
    """Returns are taken oldest first, so a disposal counts at the start or the end of the interval that it falls in."""
    periods = network.periods
    start, end, _, taker = found[:4].astype(np.int64)
    turn = np.where(taker >= 0, taker - periods, start)
    earliest, latest = np.arange(periods + 1), np.arange(periods + 1)
    np.minimum.at(earliest, end, turn)
    np.maximum.at(latest, start, turn)
    counts = latest - earliest
    if counts.sum() > most:
        return None
    at = np.repeat(np.arange(periods + 1), counts)
    period = earliest[at] + np.arange(len(at)) - (counts.cumsum() - counts)[at]
    return _rows(at, at, -1, 2 * periods + period, 0, network.data[RETURNED, period])


def _rows(*columns: np.ndarray | int) -> np.ndarray:
    rows = np.empty((len(columns), np.size(columns[0])))
    for row, column in zip(rows, columns, strict=True):
        row[:] = column
    return rows


def _priced(network: Network, found: np.ndarray) -> Intervals:
    data, periods = network.data, network.periods
    found = found[:, np.argsort(found[0], kind="stable")]
    start, end, maker, taker = found[:4].astype(np.int64)
    makes, takes, disposes, period = maker >= 0, taker >= 0, taker >= 2 * periods, taker % periods
    making = makes * data[COST_MAKE, maker]
    setup = np.where(disposes, data[SETUP_DISPOSE, period], data[SETUP_REMAKE, period])
    setup *= takes & ((network.kinds > 1) | (maker != period))
    fixed = setup + makes * data[SETUP_MAKE, maker] + making * (data[DEMANDED, end] - data[DEMANDED, start])
    slope = takes * (np.where(disposes, data[COST_DISPOSE, period], data[COST_REMAKE, period]) - making)
    ceiling = np.where(takes, data[RETURNED, period], data[RETURNED, -1])
    first = np.searchsorted(start, np.arange(periods + 2))
    return Intervals(first, start, end, maker, taker, found[4].copy(), found[5].copy(), ceiling, fixed, slope)
