"""Algorithm 3.1: any concave production cost and any cost rate, through piecewise-linear approximations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot import InputError
from metalot.plugin import validate
from metalot_problems.epq import pieces
from metalot_problems.epq.cycles import Function, cycle_range
from metalot_problems.epq.model import Production

_MOST_PIECES = 500_000
# The first grid has this many points in each doubling, over this many doublings.
_POINTS, _DOUBLINGS = 4, 40
_ROUNDING = 1e-12
# Where a piece is cut. At simple fractions, a regular staircase could pass for a line.
_CUTS = (math.sqrt(0.5), math.exp(-1))


class _General(Production):
    production_cost: Callable[[float], float]
    cost_rate: Callable[[float], float]
    backorders: bool
    tolerance: Annotated[float, Field(ge=1e-9, le=0.1)]


@dataclass(frozen=True)
class Policy:
    """`cost` is the policy's own, under the true functions. The optimum lies between `bound` and `cost`."""

    order_up_to: float
    cycle: float
    quantity: float
    cost: float
    bound: float
    # Of the production cost and of the cost rate, in the last approximation.
    pieces: tuple[int, int]


def solve_general(
    *,
    setup: float,
    demand_rate: float,
    production_cost: Function,
    cost_rate: Function,
    production_rate: float | None = None,
    carrying_charge: float = 0.0,
    backorders: bool = True,
    tolerance: float = 1e-6,
) -> Policy:
    """A policy whose cost exceeds the optimum by at most the share `tolerance`.

    `production_cost(quantity)` is concave and never falls. `cost_rate(net_stock)` is the cost for a unit of time apart
    from interest; it never falls as the stock or the backlog (a negative stock) grows. Both are 0 at 0.
    """
    data = validate(_General, locals(), "solve_general", "argument")
    lot_cost = _guarded("production_cost", production_cost, 1)
    holding, backlog = (_guarded("cost_rate", cost_rate, side) for side in (1, -1))
    for name, function in (("production_cost", lot_cost), ("cost_rate", holding)):
        if function(0.0):
            raise InputError(f"{name}: must be 0 at 0, not {function(0.0):g}; a fixed cost belongs in setup")
    shortest, longest, ceiling = cycle_range(data, lot_cost, holding, backlog if data.backorders else None)
    sides, bound = (holding, backlog)[: 1 + data.backorders], 0.0
    # A rough round gives a bound, which tells the later ones how large an error is negligible.
    for accuracy in (0.01, *(data.tolerance / 8**step for step in range(1, 5))):
        negligible = min(data.setup, bound / data.carrying_charge if data.carrying_charge else math.inf)
        quantities, lot_costs = _approximate(
            "production_cost", lot_cost, data.demand_rate * longest, accuracy, negligible or data.setup
        )
        lines = _chords(quantities, lot_costs, data.demand_rate, shortest)
        tables = [pieces.NO_BACKORDERS] * 2
        for side, function in enumerate(sides):
            # At the optimum, neither the highest stock nor the deepest backlog costs twice the average.
            levels, rates = _approximate(
                "cost_rate", function, data.swing * longest, accuracy, bound or data.setup / longest, 4 * ceiling
            )
            tables[side] = pieces.cost_rate(levels[:-1], np.maximum(np.diff(rates), 0) / np.diff(levels))
        costs = pieces.Costs(data.setup, data.demand_rate, data.swing, data.carrying_charge, *tables)
        optima = pieces.best_on_lines(costs, lines, 0.0)
        level, cycle, estimate, _ = map(float, optima[optima[:, pieces.COST].argmin()])
        held = _integral(holding, level, tables[0])
        short = _integral(backlog, data.swing * cycle - level, tables[1]) if data.backorders else 0.0
        cost = sum(data.cost_parts(level, cycle, lot_cost(data.demand_rate * cycle), held, short).values())
        # Chords lie below a concave cost, so only the cost rate can be overstated: by its own share and the bound's.
        bound = min(estimate, cost) * (1 - 3 * accuracy)
        if cost - bound <= data.tolerance * bound:
            counts = len(lines), sum(table.shape[1] for table in tables)
            return Policy(level, cycle, data.demand_rate * cycle, cost, bound, counts)
    raise InputError(f"tolerance: {data.tolerance:g} was not reached; the functions are too rough")


def _guarded(name: str, function: Callable[[float], Any], side: int) -> Function:
    def guarded(size: float) -> float:
        try:
            value = function(side * size)
        except OverflowError:
            return math.inf
        try:
            if float(value) >= 0:
                return float(value)
        except (TypeError, ValueError):
            pass
        raise InputError(f"{name}: must be a number from 0, but at {side * size:g} it is {value!r}")

    return guarded


def _approximate(
    name: str, function: Function, reach: float, accuracy: float, negligible: float, highest: float = math.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Points from 0 to `reach`, or to the first value above `highest`, and the function's values at them.

    A piece is cut in three until its chord is, at both cuts, within `accuracy` of the value or of `negligible`.
    """
    grid = [(0.0, 0.0)]
    for step in range(_POINTS * _DOUBLINGS, -1, -1):
        point = reach * 2 ** (-step / _POINTS)
        grid.append((point, function(point)))
        if grid[-1][1] > highest:
            break
    done, waiting = grid[:1], grid[:0:-1]
    while waiting and done[-1][1] <= highest:
        (left, low), (right, high) = done[-1], waiting[-1]
        if high < low * (1 - _ROUNDING) - _ROUNDING * negligible:
            raise InputError(f"{name}: must not fall away from 0, but does between sizes {left:g} and {right:g}")
        if high == math.inf and right - left <= _ROUNDING * right:
            raise InputError(f"{name}: must be finite, but is not at size {right:g}")
        cuts = [(point, function(point)) for point in (left + share * (right - left) for share in _CUTS)]
        error = max(abs(value - low - (high - low) * (point - left) / (right - left)) for point, value in cuts)
        # A jump never fits, but soon lies in a piece too narrow to matter.
        narrow = high < math.inf and right - left <= max(accuracy / 100, _ROUNDING) * max(right, _ROUNDING * reach)
        if narrow or error <= accuracy * max(low, negligible):
            done.append(waiting.pop())
        else:
            waiting += cuts
        if len(done) > _MOST_PIECES:
            raise InputError(f"tolerance: {name} needs over {_MOST_PIECES:,} pieces; ask for less")
    points, values = np.array(done).T
    return points, values


def _chords(quantities: np.ndarray, costs: np.ndarray, demand_rate: float, shortest: float) -> np.ndarray:
    """The lines of `best_on_lines`, each confined to the cycles of its own piece."""
    widths = np.diff(quantities)
    slopes = np.diff(costs) / widths
    noise = _ROUNDING * costs[2:] / np.minimum(widths[:-1], widths[1:]) + 1e-6 * slopes[1:]
    for piece in np.flatnonzero((np.diff(slopes) > noise) & (quantities[2:] > shortest * demand_rate))[:1] + 1:
        raise InputError(
            f"production_cost: is not concave: the piece from {quantities[piece]:g} to {quantities[piece + 1]:g} "
            f"costs {slopes[piece]:g} a unit after {slopes[piece - 1]:g}"
        )
    cycles = quantities / demand_rate
    lines = np.column_stack(
        [slopes, costs[:-1] - slopes * quantities[:-1], np.maximum(cycles[:-1], shortest), cycles[1:]]
    )
    return lines[cycles[1:] >= shortest]


def _integral(function: Function, level: float, table: np.ndarray) -> float:
    """Gauss's rule on each piece, since the pieces have already found the function's kinks and jumps."""
    nodes, weights = (part.tolist() for part in np.polynomial.legendre.leggauss(3))
    starts = table[pieces.START]
    return math.fsum(
        (right - left) / 2 * weight * function((left + right + node * (right - left)) / 2)
        for left, right in pairwise([*starts[starts < level].tolist(), level])
        for node, weight in zip(nodes, weights, strict=True)
    )
