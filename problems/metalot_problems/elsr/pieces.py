"""The dynamic programme over intervals for any quantities, forwards in time.

The cost of reaching a period is piecewise linear in the returns taken so far, and is kept as its pieces. A coarse grid
bounds the cost to go, and a piece is dropped where the two add up to more than a limit. The start is a little wider
than a point, which forgives rounding errors and gives every piece a width.
"""

from typing import Any, NamedTuple

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsr.grid import Grid
from metalot_problems.elsr.intervals import Intervals
from metalot_problems.elsr.network import RETURNED
from metalot_problems.elsr.precision import EPSILON

# The columns of a piece: its range, a point on its line and the slope, and the piece and interval that it comes from.
_LOW, _HIGH, _X, _Y, _SLOPE, _PARENT, _INTERVAL = range(7)
# Rows that are never written take no memory.
_MOST_PIECES = 2_000_000
_MOST_A_PERIOD = 60_000
# numba would compile a kernel once more for each literal that it is given.
_ZERO: Any = np.int64(0)
_ONE: Any = np.int64(1)


class Reached(NamedTuple):
    """The best path under a limit. Without one, `setups` is None."""

    setups: np.ndarray | None
    cost: float
    # The pieces that were extended by an interval.
    work: float


def best_path(
    grid: Grid, to_go: np.ndarray, limit: float, most_work: float, run: Run, sample: int = 0
) -> Reached | None:
    """Three rows of setups and their holding-free cost, or None if the work, the memory or the run ends first.

    With `sample`, a period keeps only that many pieces, evenly spread, and the path need not be the best.
    """
    network, intervals, periods = grid.network, grid.intervals, grid.network.periods
    width = max(network.dust / 2, 2 * EPSILON * network.flow) or 1e-300
    margin = network.noise / periods / 8
    arriving = np.lexsort((intervals.start, intervals.end))
    bounds = np.searchsorted(intervals.end[arriving], np.arange(periods + 2))

    pieces = np.empty((_MOST_PIECES, 7))
    work, used = 0.0, 0
    # The first row of each period's pieces, and the one after its last.
    spans = np.zeros((periods + 1, 2), np.int64)
    for period in range(periods + 1):
        rows = arriving[bounds[period] : bounds[period + 1]]
        disposals = rows[intervals.start[rows] == period]
        guide = to_go[grid.offsets[period] : grid.offsets[period + 1]]
        for batch in (rows[: len(rows) - len(disposals)], *disposals[:, None]):
            begin, end = spans[period]
            known = pieces[begin:end] if end or period else np.array([[-width, width, 0, 0, 0, -1, -1]])
            work += np.diff(spans[intervals.start[batch]]).sum()
            if work > most_work or run.expired():
                return None
            found = _extended(known, pieces, spans, intervals, batch, width, margin)
            found = found[: _trim(found, guide, grid.cell, limit, margin if network.may_keep_returns else -np.inf)]
            found = found[:: 1 + len(found) // sample] if sample else found
            if len(found) > _MOST_A_PERIOD or used + len(found) > len(pieces):
                return None
            pieces[used : used + len(found)], spans[period] = found, (used, used + len(found))
            used += len(found)
    last = pieces[spans[-1, 0] : spans[-1, 1]]
    low = np.maximum(last[:, _LOW], -np.inf if network.may_keep_returns else network.data[RETURNED, -1] - width)
    ends = last[:, _Y] + last[:, _SLOPE] * (np.array([low, last[:, _HIGH]]) - last[:, _X])
    costs = np.where(low <= last[:, _HIGH], ends.min(axis=0), np.inf)
    if not len(costs) or costs.min() == np.inf or costs.min() > limit:
        return Reached(None, np.inf, work)
    setups, piece = np.zeros(3 * periods + 1, np.uint8), last[costs.argmin()]
    while piece[_PARENT] >= 0:
        setups[[intervals.maker[int(piece[_INTERVAL])], intervals.taker[int(piece[_INTERVAL])]]] = 1
        piece = pieces[int(piece[_PARENT])]
    return Reached(setups[:-1].reshape(3, periods), float(costs.min()), work)


@compiled
def _extended(
    known: np.ndarray,
    pieces: np.ndarray,
    spans: np.ndarray,
    intervals: Intervals,
    rows: np.ndarray,
    width: float,
    margin: float,
) -> np.ndarray:
    """The lower envelope of `known` and of each of these intervals after each piece at its start."""
    # The envelope has a gap of free rows where it last changed, since the next change is mostly close by.
    envelope, gap, after = known, len(known), len(known)
    scratch = np.empty((0, 7))
    for row in rows:
        first, last = spans[intervals.start[row], 0], spans[intervals.start[row], 1]
        candidates = _after(pieces[first:last], intervals.least[row], intervals.most[row], intervals.slope[row])
        for index in range(len(candidates)):
            new = candidates[index]
            new[_HIGH], new[_Y] = min(new[_HIGH], intervals.ceiling[row] + width), new[_Y] + intervals.fixed[row]
            new[_PARENT], new[_INTERVAL] = first + new[_PARENT], row
            if new[_HIGH] > new[_LOW]:
                count = len(envelope) - after + gap
                if after - gap < 2 * count + 3:
                    envelope, gap, after = _closed_up(envelope, gap, after, 4 * count + 64), count, 5 * count + 64
                    scratch = np.empty((len(envelope), 7))
                gap, after = _insert(envelope, gap, after, new, scratch, margin)
    return _closed_up(envelope, gap, after, _ZERO)


@compiled
def _after(pieces: np.ndarray, least: float, most: float, slope: float) -> np.ndarray:
    """Two new pieces for each one: its cheaper end with any amount taken, and all of it with the cheaper amount.

    The first kind are parallel and overlap, so each is cut off where a lower one begins or ends.
    """
    count = len(pieces)
    new, lower, size = np.empty((2 * count, 7)), np.empty(count, np.int64), 0
    for row in range(count):
        steep = pieces[row, _SLOPE] > slope
        end, amount = (pieces[row, _LOW], most) if steep else (pieces[row, _HIGH], least)
        cost, ranged, shifted = _value(pieces, row, end), new[row], new[count + row]
        shifted[_LOW], shifted[_HIGH] = pieces[row, _LOW] + amount, pieces[row, _HIGH] + amount
        shifted[_X], shifted[_Y], shifted[_SLOPE] = end + amount, cost + slope * amount, pieces[row, _SLOPE]
        ranged[_LOW], ranged[_HIGH], ranged[_X], ranged[_Y], ranged[_SLOPE] = end + least, end + most, end, cost, slope
        ranged[_PARENT] = shifted[_PARENT] = row
        while size and _value(new, lower[size - 1], end) > cost:
            size -= 1
            new[lower[size], _HIGH] = min(new[lower[size], _HIGH], end + least)
        if size:
            ranged[_LOW] = max(ranged[_LOW], new[lower[size - 1], _X] + most)
        lower[size], size = row, size + 1
    return new


@compiled
def _closed_up(envelope: np.ndarray, gap: int, after: int, room: int) -> np.ndarray:
    """A copy without the gap, and with free rows at its end."""
    copy = np.empty((len(envelope) - after + gap + room, 7))
    _copy(envelope, _ZERO, copy, _ZERO, gap)
    _copy(envelope, after, copy, gap, len(envelope) - after)
    return copy


@compiled
def _copy(source: np.ndarray, first: int, target: np.ndarray, at: int, count: int) -> None:
    """Rows may overlap, so they are copied from the end that moves away."""
    for index in range(count):
        row = count - 1 - index if at > first else index
        for column in range(7):
            target[at + row, column] = source[first + row, column]


@compiled
def _value(pieces: np.ndarray, row: int, x: float) -> float:
    return pieces[row, _Y] + pieces[row, _SLOPE] * (x - pieces[row, _X])


@compiled
def _insert(
    envelope: np.ndarray, gap: int, after: int, new: np.ndarray, scratch: np.ndarray, margin: float
) -> tuple[int, int]:
    """Lower a sorted envelope by one piece wherever that gains more than `margin`. Returns where its gap then is."""
    free = after - gap
    first, last, count = 0, len(envelope) - free, len(envelope) - free
    while first < last:
        middle = (first + last) // 2
        is_before = envelope[middle + free * (middle >= gap), _HIGH] <= new[_LOW]
        first, last = (middle + 1, last) if is_before else (first, middle)
    written, changed, covered = _ZERO, False, new[_LOW]
    while covered < new[_HIGH]:
        row = last + free * (last >= gap)
        if last == count or envelope[row, _LOW] > covered:
            end = new[_HIGH] if last == count else min(envelope[row, _LOW], new[_HIGH])
            written, changed, covered = _append(scratch, written, new, covered, end), True, end
            continue
        old, end = envelope[row], min(envelope[row, _HIGH], new[_HIGH])
        left = _value(envelope, row, covered) - new[_Y] - new[_SLOPE] * (covered - new[_X])
        right = _value(envelope, row, end) - new[_Y] - new[_SLOPE] * (end - new[_X])
        if max(left, right) > margin:
            crossing = min(covered + (end - covered) * left / (left - right), end) if left * right < 0 else end
            low, high = (crossing, end) if left * right < 0 and left < 0 else (covered, crossing)
            written = _append(scratch, written, old, old[_LOW], low)
            written = _append(scratch, written, new, low, high)
            written, changed = _append(scratch, written, old, high, old[_HIGH]), True
        else:
            written = _append(scratch, written, old, old[_LOW], old[_HIGH])
        covered, last = old[_HIGH], last + 1
    if not changed:
        return gap, after
    _copy(envelope, after, envelope, gap, first - gap)
    _copy(envelope, last, envelope, last + free, gap - last)
    _copy(scratch, _ZERO, envelope, first, written)
    return first + written, last + free


@compiled
def _append(rows: np.ndarray, count: int, piece: np.ndarray, low: float, high: float) -> int:
    """Add a part of a piece, joined to the last row if it continues that."""
    if high <= low:
        return count
    joins = count > 0 and rows[count - 1, _HIGH] == low
    for column in range(_X, 7):
        joins = joins and rows[count - 1, column] == piece[column]
    if joins:
        rows[count - 1, _HIGH] = high
        return count
    for column in range(7):
        rows[count, column] = piece[column]
    rows[count, _LOW], rows[count, _HIGH] = low, high
    return count + 1


@compiled
def _trim(pieces: np.ndarray, to_go: np.ndarray, cell: float, limit: float, margin: float) -> int:
    """Cut each piece to the cells in which it may lead to a plan within the limit, and return how many are left.

    Where spare returns may stay, a piece must also cost `margin` less than all that have taken fewer.
    """
    count, top, cheapest = _ZERO, len(to_go) - 1, np.inf
    for row in range(len(pieces)):
        least = min(_value(pieces, row, pieces[row, _LOW]), _value(pieces, row, pieces[row, _HIGH]))
        if least >= cheapest - margin:
            continue
        cheapest = min(cheapest, least)
        low, high = np.inf, -np.inf
        for index in range(max(int(pieces[row, _LOW] / cell), 0), min(int(pieces[row, _HIGH] / cell), top) + 1):
            left = max(pieces[row, _LOW], index * cell if index else -np.inf)
            right = min(pieces[row, _HIGH], (index + 1) * cell)
            before, after = to_go[index], to_go[min(index + 1, top)]
            rise = after - before if max(before, after) < np.inf else 0.0
            before = before if before < np.inf else after
            at_left = _value(pieces, row, left) + rise * (left / cell - index)
            at_right = _value(pieces, row, right) + rise * (right / cell - index)
            if before < np.inf and before + min(at_left, at_right) <= limit:
                low, high = min(low, left), right
        if high > low:
            _copy(pieces, row, pieces, count, _ONE)
            pieces[count, _LOW], pieces[count, _HIGH], count = low, high, count + 1
    return count
