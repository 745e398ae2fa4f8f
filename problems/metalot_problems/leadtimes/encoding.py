"""The planned leadtimes as a genome, in strides."""

from collections.abc import Callable

import numpy as np

from metalot import Integer
from metalot.plugin import Encoding, Solution
from metalot_problems.leadtimes.line import Line


class PlanEncoding(Encoding):
    def __init__(self, line: Line, solution: Callable[[np.ndarray], Solution]) -> None:
        self.line, self.solution = line, solution
        self.space = Integer(0, line.upper // line.stride)
        self.centre = self.space.confine(line.round_up(line.newsvendor_ticks)[None] // line.stride)
        self.scales = np.maximum(line.spreads / line.stride, 4)
        self.moves, self.mutation = (self.shift_dates,), self.shift_dates
        self.chunk = max(1, line.batch // len(line))
        self.default_evaluations = int(np.clip(1e7 / line.spreads.sum(), 1000, 1000 * len(line)))

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return self.line.costs(population * self.line.stride)

    def decode(self, genome: np.ndarray) -> Solution:
        return self.solution(genome * self.line.stride)

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return self.centre

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.space.confine(self.centre + 0.1 * self.scales * rng.standard_normal((count, len(self.line))))

    def shift_dates(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Give one stage more or less time, and in half of the plans take it from a stage nearby."""
        count, stages = len(population), len(self.line)
        rows, chosen = np.arange(count), rng.integers(stages, size=count)
        amounts = rng.choice([-1, 1], count) * ((self.scales[chosen] / 2) ** rng.random(count) ** 2).astype(np.int64)
        partners = chosen + rng.geometric(0.6, count)
        paired = (rng.random(count) < 0.5) & (partners < stages)
        moved = population.copy()
        moved[rows, chosen] += amounts
        moved[rows[paired], partners[paired]] -= amounts[paired]
        return self.space.confine(moved)
