"""Data that do not vary: a lot's profit then depends only on how many periods it covers."""

import numpy as np

from metalot import Integer
from metalot.plugin import Encoding, Run, Solution
from metalot_problems.pricing.market import IDLE, SETUP, Market, best_offers
from metalot_problems.pricing.model import MOST_LISTED_PERIODS, DynamicInstance
from metalot_problems.pricing.partition import best_partition, even_split

# Prices of linear demand between two looks at the clock.
_STEPS = 4_000_000


def _running_profits(earnings: np.ndarray, setup: float) -> np.ndarray:
    """Running sums that keep what each addition rounds off (Knuth's two-sum), to stay concave over a million terms."""
    totals = np.cumsum(np.append(-setup, earnings))
    before, after = totals[:-1], totals[1:]
    taken = after - before
    return after + np.cumsum((before - (after - taken)) + (earnings - taken))


class Lots:
    """The prices, sales and earnings by the age of a lot, worked out only as far as they are needed."""

    def __init__(self, instance: DynamicInstance) -> None:
        self.instance, self.periods = instance, instance.horizon
        first = Market.of(instance, 1)
        self.setup, self.idle, self.effort = float(first.data[SETUP, 0]), float(first.data[IDLE, 0]), first.effort
        self.shelf_life = min(instance.shelf_life or self.periods, self.periods)
        # Where periods can go without sales, they may follow a lot that has expired.
        self.longest = self.periods if self.idle > -np.inf else self.shelf_life
        self._unsold = best_offers(first.effect, first.data, np.array([np.inf]))
        self._first = first
        self._table = np.empty((3, 0)), np.empty(0)

    def profits(self, length: int) -> np.ndarray:
        """The profit of a lot of each length from 1 to at least `length`."""
        offers, profits = self._table
        if length > len(profits):
            ages = np.arange(len(profits), min(length, self.longest))
            costs = np.where(ages < self.shelf_life, self.instance.unit[0] + ages * self.instance.holding[0], np.inf)
            offers = np.hstack([offers, best_offers(self._first.effect, self._first.data.repeat(len(ages), 1), costs)])
            profits = _running_profits(offers[2], self.setup)
            self._table = offers, profits
        return profits

    def best_pattern(self, run: Run) -> tuple[dict[int, int], bool]:
        """The number of lots by length, and whether that is proved best. Empty if no lot pays.

        Each further period earns no more than the one before, so the profit is concave in the length.
        """
        profits = self.profits(64)
        while True:
            ideal = 1 + int(np.argmax(profits / np.arange(1, len(profits) + 1)))
            futile = len(profits) > 1 and self._table[0][2, -1] <= self.idle and profits[-1] <= len(profits) * self.idle
            proved = futile or len(profits) >= min(2 * ideal, self.longest)
            if proved or run.expired():
                break
            profits = self.profits(len(profits) + min(3 * len(profits), _STEPS // self.effort))
        pattern = best_partition(-profits, self.periods)
        return (pattern if self.profit(pattern) > self.profit({}) else {}), proved

    def profit(self, pattern: dict[int, int]) -> float:
        if not pattern:
            return self.periods * self.idle
        profits = self.profits(max(pattern))
        return float(sum(count * profits[length - 1] for length, count in pattern.items()))

    def solution(self, pattern: dict[int, int]) -> Solution:
        """The plan by period or, for a horizon too long to list, as cycles that repeat."""
        self.profits(max(pattern, default=1))
        cycles: list[Solution] = []
        for length, repeats in (pattern or {1: self.periods}).items():
            price, sales, _ = self._table[0][:, :length] if pattern else self._unsold
            production = np.concatenate([[sales.sum()], np.zeros(length - 1)])
            cycles.append({"repeats": repeats, "price": price, "production": production, "sales": sales})
        if self.periods > MOST_LISTED_PERIODS:
            return {"cycles": cycles}
        names = ("price", "production", "sales")
        return {name: np.concatenate([np.tile(cycle[name], cycle["repeats"]) for cycle in cycles]) for name in names}


class LotCountEncoding(Encoding):
    """For a horizon too long for a gene a period: the number of lots, which share the periods evenly."""

    default_evaluations = 5000

    def __init__(self, lots: Lots) -> None:
        self.lots = lots
        # Where a lot would sell nothing, it is no lot at all.
        sells = lots.profits(1)[0] + lots.setup > lots.idle
        self.space = Integer([0 if lots.idle > -np.inf else -(-lots.periods // lots.longest)], [lots.periods * sells])

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([self.lots.profit(self._pattern(genome)) for genome in population])

    def decode(self, genome: np.ndarray) -> Solution:
        return self.lots.solution(self._pattern(genome))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        lengths = np.unique(np.geomspace(1, 1000, 30).astype(int))
        return self.space.confine(np.append(self.lots.periods // lengths, 0)[:, None])

    def _pattern(self, genome: np.ndarray) -> dict[int, int]:
        return even_split(self.lots.periods, int(genome[0])) if genome[0] else {}
