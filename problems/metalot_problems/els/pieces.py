"""The least cost of ending a period with at least some stock, as a function made of line pieces.

A function is an array with a row for each piece: where it starts, its value just after that, and its slope. A piece
includes its right end, which is where the next row starts. The first piece is flat and starts at `ORIGIN`, below any
stock, and the last is infinite. The function never falls, so it can only jump upwards.
"""

import numpy as np

from metalot.plugin import compiled

START, VALUE, SLOPE = range(3)
ORIGIN = -1.0
# Lines that differ by this share are the same line.
_SAME = 1e-14


@compiled
def _at(pieces: np.ndarray, piece: int, stock: float) -> float:
    return pieces[piece, VALUE] + pieces[piece, SLOPE] * (stock - pieces[piece, START])


@compiled
def _append(pieces: np.ndarray, count: int, start: float, value: float, slope: float, sliver: float) -> int:
    """Add a piece unless it continues the last one, and return the count. A last one that is a sliver is dropped."""
    if count > 1 and start - pieces[count - 1, START] <= sliver:
        count -= 1
    if count and abs(slope - pieces[count - 1, SLOPE]) <= _SAME * slope:
        reached = _at(pieces, count - 1, start)
        if value == reached or abs(value - reached) < _SAME * min(value, reached):
            return count
    pieces[count, START], pieces[count, VALUE], pieces[count, SLOPE] = start, value, slope
    return count + 1


@compiled
def locate(pieces: np.ndarray, stock: float, dust: float) -> tuple[int, float]:
    """The piece that holds a stock, or that ends within `dust` below it, and the value there."""
    low, high = 0, len(pieces) - 1
    while low < high:
        middle = (low + high) // 2
        if pieces[middle + 1, START] < stock - dust:
            low = middle + 1
        else:
            high = middle
    return low, _at(pieces, low, stock)


@compiled
def with_lot(pieces: np.ndarray, setup: float, unit: float, capacity: float, sliver: float) -> np.ndarray:
    """The function after a lot of any size up to the capacity, or none.

    The best lot is either full, or starts from the right end of a piece.
    """
    full = np.empty((len(pieces), 3))
    for piece in range(len(pieces)):
        full[piece, START] = pieces[piece, START] + capacity if piece else ORIGIN
        full[piece, VALUE], full[piece, SLOPE] = pieces[piece, VALUE] + setup + unit * capacity, pieces[piece, SLOPE]
    return _lower(pieces, _lower(_from_ends(pieces, setup, unit, capacity, sliver), full, sliver), sliver)


@compiled
def end_of(pieces: np.ndarray, piece: int, unit: float, stock: float) -> float:
    """The cost of reaching `stock` from the right end of a piece, without the setup."""
    end = pieces[piece + 1, START]
    return _at(pieces, piece, end) + unit * (stock - end)


@compiled
def _from_ends(pieces: np.ndarray, setup: float, unit: float, capacity: float, sliver: float) -> np.ndarray:
    """A minimum over a sliding window. The queue holds the ends in reach that may yet be the best, the best first."""
    result, queue = np.empty((2 * len(pieces) + 1, 3)), np.empty(len(pieces), np.int64)
    result[0, START], result[0, VALUE], result[0, SLOPE] = ORIGIN, np.inf, 0.0
    count, front, back, piece = 1, 0, 0, 0
    while piece < len(pieces) - 1 or front < back:
        stock = pieces[piece + 1, START] if piece < len(pieces) - 1 else np.inf
        if front < back and pieces[queue[front] + 1, START] + capacity < stock:
            stock = pieces[queue[front] + 1, START] + capacity
            front += 1
        else:
            while front < back and end_of(pieces, queue[back - 1], unit, stock) >= _at(pieces, piece, stock):
                back -= 1
            queue[back] = piece
            back, piece = back + 1, piece + 1
        value = setup + end_of(pieces, queue[front], unit, stock) if front < back else np.inf
        count = _append(result, count, stock, value, unit if front < back else 0.0, sliver)
    return result[:count]


@compiled
def _lower(one: np.ndarray, other: np.ndarray, sliver: float) -> np.ndarray:
    """The lower envelope of two functions."""
    result = np.empty((2 * (len(one) + len(other)), 3))
    count, i, j, left = 0, 0, 0, ORIGIN
    while left < np.inf:
        end_one = one[i + 1, START] if i + 1 < len(one) else np.inf
        end_other = other[j + 1, START] if j + 1 < len(other) else np.inf
        right = min(end_one, end_other)
        lines = (_at(one, i, left), one[i, SLOPE]), (_at(other, j, left), other[j, SLOPE])
        (low, low_slope), (high, high_slope) = lines if lines[0] <= lines[1] else (lines[1], lines[0])
        count = _append(result, count, left, low, low_slope, sliver)
        if high < np.inf and high_slope < low_slope:
            run = (high - low) / (low_slope - high_slope)
            if left + run < right - sliver:
                count = _append(result, count, left + run, high + high_slope * run, high_slope, sliver)
        i, j, left = i + (end_one == right), j + (end_other == right), right
    return result[:count]


@compiled
def after_demand(
    pieces: np.ndarray, demand: float, holding: float, least: float, most: float, dust: float
) -> np.ndarray:
    """The function once the demand is met and the holding paid, for stocks from `least` to `most`."""
    result = np.empty((len(pieces) + 2, 3))
    top = pieces[len(pieces) - 1, START]
    first, value = locate(pieces, min(least + demand, top), dust)
    result[0, START], result[0, VALUE], result[0, SLOPE] = ORIGIN, value + holding * least, 0.0
    count, most = 1, max(least, min(most, top - demand))
    for piece in range(first, len(pieces) - 1):
        start = max(pieces[piece, START] - demand, least)
        if start >= most:
            break
        value = _at(pieces, piece, max(pieces[piece, START], least + demand)) + holding * start
        count = _append(result, count, start, value, pieces[piece, SLOPE] + holding, 0.0)
    return result[: _append(result, count, most, np.inf, 0.0, 0.0)]


@compiled
def coarsen(pieces: np.ndarray, kept: int) -> int:
    """Beyond the first `kept` pieces, replace ever wider runs by one line below them. In place; returns the count."""
    count = piece = min(kept, len(pieces) - 1)
    while piece < len(pieces) - 1:
        start, value, slope = pieces[piece, START], pieces[piece, VALUE], pieces[piece, SLOPE]
        reach = start + (start - pieces[1, START]) * 8 / kept
        piece += 1
        while piece < len(pieces) - 1 and pieces[piece + 1, START] <= reach:
            end = pieces[piece + 1, START]
            slope = min(slope, max(_at(pieces, piece, end) - value, 0.0) / (end - start))
            piece += 1
        pieces[count, START], pieces[count, VALUE], pieces[count, SLOPE] = start, value, slope
        count += 1
    pieces[count, START], pieces[count, VALUE], pieces[count, SLOPE] = pieces[piece, START], np.inf, 0.0
    return count + 1
