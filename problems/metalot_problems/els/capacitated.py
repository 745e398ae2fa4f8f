"""The optimum under a capacity, by a dynamic programme over the stock whose values are line pieces.

Pieces abound at stocks too high to be worth holding. So each pass keeps only the lowest ones exact, and puts a few
lines below the rest. That gives a bound and a plan, and the passes keep ever more until the two meet.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.els import pieces
from metalot_problems.els.decoder import cheapest_lots
from metalot_problems.els.net import NetItem

_FIRST_KEPT, _GROWTH = 32, 4
# Pieces worked on between two looks at the clock. Only the function at the start of each such block is stored.
_BLOCK_PIECES = 300_000
# The most pieces kept, summed over the stored functions: some hundreds of megabytes.
_MOST_STORED = 4_000_000


class Found(NamedTuple):
    production: np.ndarray
    bound: float
    proved: bool


class _Periods(NamedTuple):
    demand: np.ndarray
    setup: np.ndarray
    unit: np.ndarray
    holding: np.ndarray
    capacity: np.ndarray
    least_stock: np.ndarray
    most_stock: np.ndarray
    dust: float


def best_capacitated_plan(item: NetItem, run: Run, most_work: float) -> Found | None:
    """The best plan and bound of the passes that fit, or None. A pass's work is the periods times the pieces kept."""
    assert item.capacity is not None
    most = item.to_come if item.room is None else np.minimum(item.room, item.to_come)
    data = _Periods(item.demand, item.setup, item.unit, item.holding, item.capacity, item.least_stock, most, item.dust)
    best, kept = None, _FIRST_KEPT
    while kept * item.periods <= most_work and (done := _pass(data, kept, run)):
        setups, bound, exact = done
        production, bound = cheapest_lots(item, setups), (bound + item.constant) * (1 - 1e-12)
        if best is not None:
            production, bound = min(production, best.production, key=item.cost), max(bound, best.bound)
        cost = item.cost(production)
        best = Found(production, min(bound, cost), exact or cost <= bound * (1 + 1e-10))
        kept *= _GROWTH
        if best.proved or kept * item.periods / _block(kept, item.periods) > _MOST_STORED:
            break
    return best


def _block(kept: int, periods: int) -> int:
    return max(_BLOCK_PIECES // kept, math.isqrt(periods))


def _pass(data: _Periods, kept: int, run: Run) -> tuple[np.ndarray, float, bool] | None:
    """The setups, the bound, and whether no piece was lost. None if the run expires first."""
    periods, block = len(data.demand), _block(kept, len(data.demand))
    function, exact = np.array([[pieces.ORIGIN, 0, 0], [0, np.inf, 0]]), True
    entries, firsts = [], range(0, periods, block)
    for first in firsts:
        if run.expired():
            return None
        entries.append(function)
        functions, whole = _advance(data, function, first, min(first + block, periods), kept)
        function, exact = functions[-1], exact and whole
    setups, stock = np.zeros(periods, np.uint8), 0.0
    for first in reversed(firsts):
        if first != firsts[-1]:
            if run.expired():
                return None
            functions = _advance(data, entries[first // block], first, first + block, kept)[0]
        for period in reversed(range(first, first + len(functions) - 1)):
            setups[period], stock = _step_back(data, functions[period - first], period, stock)
    return setups, float(function[0, pieces.VALUE]), exact


@compiled
def _advance(data: _Periods, function: np.ndarray, first: int, stop: int, kept: int) -> tuple[list[np.ndarray], bool]:
    """The function on entering each period from `first` to `stop`, and whether no piece was lost."""
    functions, whole = [function], True
    for t in range(first, stop):
        if data.capacity[t] > 0:
            function = pieces.with_lot(function, data.setup[t], data.unit[t], data.capacity[t], data.dust / 16)
        limits = data.least_stock[t], data.most_stock[t]
        function = pieces.after_demand(function, data.demand[t], data.holding[t], limits[0], limits[1], data.dust)
        count = pieces.coarsen(function, kept) if len(function) > 2 * kept else len(function)
        whole &= count == len(function)
        function = function[:count].copy()
        functions.append(function)
    return functions, whole


@compiled
def _step_back(data: _Periods, entering: np.ndarray, t: int, stock: float) -> tuple[bool, float]:
    """Whether the cheapest way to end period `t` with this stock has a setup, and the stock that it enters with."""
    wanted, dust = max(stock, data.least_stock[t]) + data.demand[t], 2 * data.dust
    last, idle = pieces.locate(entering, wanted, dust)
    source = wanted - data.capacity[t]
    first, least = pieces.locate(entering, source, dust)
    least += data.unit[t] * data.capacity[t]
    for piece in range(first, last):
        cost = pieces.end_of(entering, piece, data.unit[t], wanted)
        if cost < least:
            source, least = entering[piece + 1, pieces.START], cost
    return (False, wanted) if idle <= least + data.setup[t] else (True, source)
