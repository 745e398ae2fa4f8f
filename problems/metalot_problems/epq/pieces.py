"""Piecewise-linear costs, and the best policy on each line of the production cost (Algorithm 3.2)."""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems.epq.model import EpqInstance

# The rows of a cost rate: where each piece starts, its slope, and the rate and its integral up to there.
START, SLOPE, RATE, AREA = range(4)
# The columns of `best_on_lines`.
ORDER_UP_TO, CYCLE, COST, BOUND = range(4)
NO_BACKORDERS = np.empty((4, 0))


class Costs(NamedTuple):
    """Everything but the production cost. `backlog` is the cost rate of a shortage, by its size."""

    setup: float
    demand_rate: float
    swing: float
    carrying_charge: float
    holding: np.ndarray
    backlog: np.ndarray

    @classmethod
    def of(cls, instance: EpqInstance) -> "Costs":
        backlog = cost_rate(np.zeros(1), np.array([instance.backorder])) if instance.backorder else NO_BACKORDERS
        numbers = (instance.setup, instance.demand_rate, instance.swing, instance.carrying_charge)
        return cls._make((*map(float, numbers), cost_rate(*instance.holding_pieces()), backlog))


def cost_rate(starts: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    table, widths = np.zeros((4, len(starts))), np.diff(starts)
    table[START], table[SLOPE] = starts, slopes
    table[RATE, 1:] = np.cumsum(slopes[:-1] * widths)
    table[AREA, 1:] = np.cumsum((table[RATE, :-1] + table[RATE, 1:]) / 2 * widths)
    return table


@compiled
def rate_and_area(table: np.ndarray, level: float) -> tuple[float, float]:
    """The cost rate at a level, and its integral from 0."""
    low, high = 0, table.shape[1]
    if not high:
        return 0.0, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[START, middle] <= level else (low, middle)
    beyond = level - table[START, low]
    rate = table[RATE, low] + table[SLOPE, low] * beyond
    return rate, table[AREA, low] + (table[RATE, low] + rate) / 2 * beyond


@compiled
def _balanced_piece(own: np.ndarray, own_charge: float, other: np.ndarray, other_charge: float, levels: float) -> int:
    """The piece in which one side's rate meets the other's, when the two sides share `levels` units."""
    low, high = 0, own.shape[1]
    while high - low > 1:
        middle = (low + high) // 2
        start, rest = own[START, middle], levels - own[START, middle]
        below = (
            rest > 0 and own[RATE, middle] + own_charge * start <= rate_and_area(other, rest)[0] + other_charge * rest
        )
        low, high = (middle, high) if below else (low, middle)
    return low


@compiled
def best_level(costs: Costs, unit_cost: float, cycle: float) -> float:
    """The order-up-to level at which the highest stock and the deepest backlog cost the same rate (equation 3.4)."""
    levels, charge, up, down = costs.swing * cycle, costs.carrying_charge * unit_cost, costs.holding, costs.backlog
    if not down.shape[1]:
        return levels
    one, two = _balanced_piece(up, charge, down, 0.0, levels), _balanced_piece(down, 0.0, up, charge, levels)
    start, steepness = up[START, one], up[SLOPE, one] + charge + down[SLOPE, two]
    excess = down[RATE, two] + down[SLOPE, two] * (levels - start - down[START, two]) - up[RATE, one] - charge * start
    level = start + excess / steepness if steepness > 0 else max(start, levels - _end(down, two))
    return min(max(level, start), _end(up, one), levels)


@compiled
def _end(table: np.ndarray, piece: int) -> float:
    return table[START, piece + 1] if piece + 1 < table.shape[1] else math.inf


@compiled
def _on_line(costs: Costs, slope: float, intercept: float, cycle: float) -> tuple[float, float, float]:
    """The best level, one cycle's cost without slope × quantity, and the derivative of that cost."""
    spread = intercept / (costs.demand_rate * cycle)
    level, levels = best_level(costs, slope + spread, cycle), costs.swing * cycle
    rate, held = rate_and_area(costs.holding, level)
    interest = costs.carrying_charge * (slope + spread) * level
    inventory = (interest * level / 2 + held + rate_and_area(costs.backlog, levels - level)[1]) / costs.swing
    derivative = interest + rate - costs.carrying_charge * spread * level * level / levels / 2
    return level, costs.setup + intercept + inventory, derivative


@compiled
def best_on_lines(costs: Costs, lines: np.ndarray, precision: float) -> np.ndarray:
    """A policy, its cost and a lower bound, for each row of (slope, intercept, shortest cycle, longest cycle).

    A cycle's cost is convex in its length, so equation 3.8 changes sign once, and a tangent gives the bound.
    """
    found = np.empty((len(lines), 4))
    for line in range(len(lines)):
        slope, intercept, low, high = lines[line, 0], lines[line, 1], lines[line, 2], lines[line, 3]
        cycle = math.sqrt(low * high)
        while high - low > precision and low < cycle < high:
            _, total, derivative = _on_line(costs, slope, intercept, cycle)
            low, high = (low, cycle) if derivative * cycle > total else (cycle, high)
            cycle = math.sqrt(low * high)
        level, total, derivative = _on_line(costs, slope, intercept, cycle)
        least = min((total + derivative * (low - cycle)) / low, (total + derivative * (high - cycle)) / high)
        found[line, ORDER_UP_TO], found[line, CYCLE] = level, cycle
        found[line, COST] = slope * costs.demand_rate + total / cycle
        found[line, BOUND] = slope * costs.demand_rate + max(least, 0.0)
    return found
