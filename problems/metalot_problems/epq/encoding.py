"""A policy as a genome: the logarithm of the cycle, and the share of the swing that is stock."""

import math

import numpy as np

from metalot import Real
from metalot.plugin import Encoding, Solution, compiled
from metalot_problems.epq.cycles import cycle_range
from metalot_problems.epq.model import EpqInstance
from metalot_problems.epq.pieces import Costs, rate_and_area


class PolicyEncoding(Encoding):
    def __init__(self, instance: EpqInstance, costs: Costs, lines: tuple[np.ndarray, np.ndarray]) -> None:
        self.instance, self.costs, self.lines = instance, costs, lines
        backorder = instance.backorder or 0.0
        shortest, longest, _ = cycle_range(
            instance,
            lambda quantity: float(self.lot_cost(np.array([quantity]))[0]),
            lambda level: rate_and_area(costs.holding, level)[0],
            (lambda level: backorder * level) if backorder else None,
            least_price=lines[0][-1],
        )
        self.space = Real([math.log(shortest), 0 if backorder else 1], [math.log(longest), 1])
        self.chunk = max(1, 1_000_000 // len(lines[0]))

    def lot_cost(self, quantities: np.ndarray) -> np.ndarray:
        return (quantities[:, None] * self.lines[0] + self.lines[1]).min(axis=1)

    def average_cost(self, levels: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        held = _areas(self.costs.holding, levels)
        short = _areas(self.costs.backlog, self.costs.swing * cycles - levels)
        lot_costs = self.lot_cost(self.costs.demand_rate * cycles)
        return np.sum(list(self.instance.cost_parts(levels, cycles, lot_costs, held, short).values()), axis=0)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        cycles = np.exp(population[:, 0])
        return self.average_cost(population[:, 1] * (self.costs.swing * cycles), cycles)

    def decode(self, genome: np.ndarray) -> Solution:
        cycle = math.exp(genome[0])
        return self.instance.policy(genome[1] * (self.costs.swing * cycle), cycle)


@compiled
def _areas(table: np.ndarray, levels: np.ndarray) -> np.ndarray:
    areas = np.empty(len(levels))
    for index in range(len(levels)):
        areas[index] = rate_and_area(table, levels[index])[1]
    return areas
