"""A policy as a genome: the group quantity, each item's can-order gap, and how much lower its reorder point lies."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from metalot import Integer
from metalot.plugin import Encoding, Options, Solution
from metalot_problems._shared.reorder_policies import best_rq
from metalot_problems._shared.stocked_item import Item
from metalot_problems.stochastic_jrp.model import NEVER, GroupInstance
from metalot_problems.stochastic_jrp.simulator import Scenario, simulate

# Whether a family has a group quantity, can-order levels and reorder points.
_PARTS = {"can-order": (False, True, True), "s-q": (True, False, False), "combined": (True, True, True)}
_CYCLE_FACTORS = (1.25, 1, 1.6, 0.8, 2, 0.6, 3)
# Simulated customers between two looks at the clock, and in a search with no budget.
_CHUNK_CUSTOMERS, _DEFAULT_CUSTOMERS = 5e6, 5e8


class PolicyOptions(Options):
    policy: Literal["can-order", "s-q", "combined"] = "combined"
    """The family to search. In combined, a reorder point or the group's demand triggers a can-order replenishment."""
    search_customers: Annotated[int, Field(ge=100, le=10_000_000)] | None = None
    """The simulated customers that every policy is priced on; by default 200,000, or more for a large group."""


class PolicyEncoding(Encoding):
    releases_gil = True

    def __init__(
        self,
        group: GroupInstance,
        items: list[Item],
        options: PolicyOptions,
        seed: int,
        simulated: Callable[[Solution, int], Solution],
    ) -> None:
        """`simulated` adds the figures of fresh replications to a policy."""
        self.group, self.family, self.seed, self.simulated, count = group, options.policy, seed, simulated, len(items)
        cycles = 200 * group.arrival_rate.sum() * group.cycle
        customers = options.search_customers or int(np.clip(max(10_000 * count, cycles), 200_000, 1_000_000))
        self.scenario = Scenario.draw(group, items, customers, seed)
        self.lots = np.array([high - low for low, high, _ in map(best_rq, items)])
        self.free = np.repeat(_PARTS[self.family], [1, count, count])
        self.least = np.repeat([1, 1, 0], [1, count, count])
        longest = self._guess(5, 4)
        longest[1 : count + 1] = 3 * self.lots + longest[count + 1 :]
        longest[1:] *= np.tile(group.arrival_rate > 0, 2)
        self.space = Integer(self.least[self.free], np.maximum(np.ceil(longest), self.least)[self.free])
        self.moves, self.mutation = (self.adjust,), self.adjust
        self.chunk = max(1, int(_CHUNK_CUSTOMERS / customers))
        self.default_evaluations = min(100 * (self.space.size + 1), max(200, int(_DEFAULT_CUSTOMERS / customers)))

    def _guess(self, cycle_factor: float, deviations: float) -> np.ndarray:
        """An item joins an order half a cycle before its own would be due, and forces one after unusual demand."""
        group = self.group
        cycle = cycle_factor * group.cycle
        demands, spread = group.demand_rates * cycle, deviations * np.sqrt(group.variance_rates * cycle)
        can = np.maximum(self.lots - demands / 2, 1)
        return np.concatenate([[demands.sum()], can, np.maximum(self.lots + demands / 2, demands) - can + spread])

    def _rule(self, genome: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
        genes, (has_quantity, _, has_points) = self.least.copy(), _PARTS[self.family]
        genes[self.free] = genome
        can, lower = genes[1:].reshape(2, -1)
        return int(genes[0]) if has_quantity else NEVER, can, can + lower if has_points else np.full(len(can), NEVER)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        levels = np.empty(len(self.lots), np.int64)
        return np.array([simulate(self.scenario, *self._rule(genome), levels) for genome in population])

    def decode(self, genome: np.ndarray) -> Solution:
        (quantity, can, must), levels = self._rule(genome), np.empty(len(self.lots), np.int64)
        cost = simulate(self.scenario, quantity, can, must, levels)
        policy = {"group_quantity": quantity, "can_order": levels - can, "reorder_point": levels - must}
        kept = {name: policy[name] for name, has in zip(policy, _PARTS[self.family], strict=True) if has}
        return self.simulated({"policy": self.family, **kept, "order_up_to": levels}, self.seed) | {"search_cost": cost}

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        guesses = [self._guess(factor, deviations) for factor in _CYCLE_FACTORS for deviations in (1.5, 0.5, 3)]
        genomes = self.space.confine(np.array(guesses)[:, self.free])
        return genomes[np.sort(np.unique(genomes, axis=0, return_index=True)[1])]

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        guesses = np.array([self._guess(*rng.uniform((0.5, 0), (3, 3))) for _ in range(count)])[:, self.free]
        return self.space.confine(guesses * rng.lognormal(0, 0.2, guesses.shape))

    def adjust(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Step one gap, shift a can-order level but not its reorder point, or stretch one kind of gene."""
        genes = np.tile(self.least.astype(float), (len(population), 1))
        genes[:, self.free] = population
        count = len(self.lots)
        for row, kind, gene in zip(
            genes, rng.random(len(genes)), rng.choice(np.flatnonzero(self.free), len(genes)), strict=True
        ):
            sign = rng.choice((-1, 1))
            if kind < 0.25:
                part = rng.choice(np.flatnonzero(_PARTS[self.family]))
                stretched = row[max(0, 1 + (part - 1) * count) : 1 + part * count]
                stretched += sign * np.ceil(stretched * rng.uniform(0, 0.15) - (part > 0) * rng.random(len(stretched)))
                continue
            step = sign * np.ceil((1 + 0.4 * row[gene]) * rng.random() ** 2)
            row[gene] += step
            if kind > 0.5 and 0 < gene <= count:
                row[gene + count] -= step
        return self.space.confine(genes[:, self.free])
