"""The setups as a genome. Each period then takes its cheapest lot, and the best price for that cost."""

import numpy as np

from metalot import Binary
from metalot.plugin import Encoding, Improved, Solution, compiled
from metalot_operators.crossover import two_point
from metalot_operators.moves import exchange, flip_one
from metalot_problems.pricing.effect import Effect
from metalot_problems.pricing.market import IDLE, SETUP, Market, assign_lots, margin

# Periods priced between two looks at the clock, about 10 ms.
_STEPS = 1_000_000
_MOST_REMEMBERED = 2_000_000
_WEIGHTS = (1.0, 1.4, 0.7, 2.0, 0.5, 3.0, 0.3, 6.0, 0.0)
# Besides the flip, a move shifts this many setups in a row by this many periods.
_SHIFTS = np.array([(count, step) for count in (1, 2, 4) for step in (-1, 1)])


class SetupEncoding(Encoding):
    releases_gil = True

    def __init__(self, market: Market) -> None:
        self.market, periods = market, market.periods
        # A period's margin by the age of its lot, filled in as the search meets them.
        self.margins = np.full((periods, min(market.shelf_life, _MOST_REMEMBERED // periods)), np.nan)
        self.space = Binary(periods)
        self.moves, self.crossover = (flip_one, exchange), two_point
        self.chunk = max(1, _STEPS // (periods * (1 + market.effort // 20)))
        self.default_evaluations = min(1000 * periods, 150 * _STEPS // periods)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        scratch = np.empty((2, self.market.periods), np.int64)
        rows = np.ascontiguousarray(population)
        return np.array([_profit(*self.market, self.margins, row, scratch) for row in rows])

    def decode(self, genome: np.ndarray) -> Solution:
        return self.market.plan(np.ascontiguousarray(genome))

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        """Part-period balancing with several weights on the setup cost, and no setups but those that are forced."""
        balanced = [balanced_setups(*self.market, weight) for weight in _WEIGHTS[: self.chunk]]
        return np.array([*balanced, np.zeros(self.market.periods, np.uint8)])

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        density = 0.02 + 0.9 * rng.random((count, 1)) ** 2
        return (rng.random((count, self.market.periods)) < density).view(np.uint8)

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, budget = genome.copy(), min(max_evaluations, self.chunk or 1)
        profit, spent = _climb(*self.market, self.margins, genome, int(rng.integers(len(genome))), budget)
        return Improved(genome, profit, spent)


@compiled
def balanced_setups(effect: Effect, data: np.ndarray, shelf_life: int, weight: float) -> np.ndarray:
    """Start a lot once the margin forgone by selling old stock, or none, outweighs a setup."""
    setups, lot, forgone = np.zeros(data.shape[1], np.uint8), -shelf_life, 0.0
    for period in range(len(setups)):
        stocked = margin(effect, data, lot, period) if period - lot < shelf_life else -np.inf
        forgone += max(margin(effect, data, period, period) - max(stocked, data[IDLE, period]), 0.0)
        if forgone > weight * data[SETUP, period] or (forgone > 0 and stocked == -np.inf):
            setups[period], lot, forgone = 1, period, 0.0
    return setups


@compiled
def _profit(
    effect: Effect, data: np.ndarray, shelf_life: int, margins: np.ndarray, setups: np.ndarray, scratch: np.ndarray
) -> float:
    """A setup that sells nothing is not charged."""
    assign_lots(data, shelf_life, setups, scratch[0], scratch[1])
    total, charged = 0.0, -1
    for period in range(len(setups)):
        lot, earned = scratch[0, period], -np.inf
        if lot >= 0:
            remembered = period - lot < margins.shape[1]
            earned = margins[period, period - lot] if remembered else np.nan
            if np.isnan(earned):
                earned = margin(effect, data, lot, period)
                if remembered:
                    margins[period, period - lot] = earned
        if earned > data[IDLE, period]:
            total += earned - data[SETUP, lot] * (lot != charged)
            charged = lot
        else:
            total += data[IDLE, period]
    return total


@compiled
def _climb(
    effect: Effect, data: np.ndarray, shelf_life: int, margins: np.ndarray, genome: np.ndarray, gene: int, budget: int
) -> tuple[float, int]:
    """Take improving moves, from `gene` round the genome, until none is left. Changes `genome` in place."""
    periods = len(genome)
    scratch, trial = np.empty((2, periods), np.int64), genome.copy()
    profit, spent, idle = _profit(effect, data, shelf_life, margins, genome, scratch), 1, 0
    while idle < periods and spent < budget:
        idle += 1
        for move in range(min(1 + len(_SHIFTS) * genome[gene], budget - spent)):
            for period in range(periods):
                trial[period] = genome[period]
            if move:
                _shift(genome, trial, gene, _SHIFTS[move - 1, 0], _SHIFTS[move - 1, 1])
            else:
                trial[gene] ^= 1
            found, spent = _profit(effect, data, shelf_life, margins, trial, scratch), spent + 1
            if found > profit + 1e-13 * abs(found):
                profit, idle = found, 0
                for period in range(periods):
                    genome[period] = trial[period]
                break
        gene = (gene + 1) % periods
    return profit, spent


@compiled
def _shift(genome: np.ndarray, trial: np.ndarray, first: int, count: int, step: int) -> None:
    end = first
    while end < len(genome) and count:
        count -= genome[end]
        trial[end] = 0
        end += 1
    for period in range(first, end):
        if genome[period] and 0 <= period + step < len(genome):
            trial[period + step] = 1
