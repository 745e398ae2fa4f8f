"""Choosing parents. Costs may be negative, equal or infinite."""

from dataclasses import dataclass

import numpy as np

from metalot_operators._shared import require


@dataclass(frozen=True)
class Tournament:
    """The best of `size` random rows."""

    size: int = 2

    def __post_init__(self) -> None:
        require(isinstance(self.size, int) and self.size >= 1, "size must be a whole number from 1")

    def __call__(self, costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        entrants = (rng.random((self.size, count)) * float(len(costs))).astype(np.intp)
        winners = entrants[0]
        for turn in range(1, self.size):
            rivals = entrants[turn]
            winners = np.where(costs[rivals] < costs[winners], rivals, winners)
        return winners


@dataclass(frozen=True)
class Rank:
    """Linear ranking: the best row is drawn `pressure` times as often as the average one."""

    pressure: float = 1.8

    def __post_init__(self) -> None:
        require(1 <= self.pressure <= 2, "pressure must lie between 1 and 2")

    def __call__(self, costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        weights = np.linspace(self.pressure, 2 - self.pressure, len(costs))
        return np.argsort(costs, kind="stable")[_spin(weights, rng.random(count))]


@dataclass(frozen=True)
class Truncation:
    """Uniformly among the best `share` of the rows."""

    share: float = 0.5

    def __post_init__(self) -> None:
        require(0 < self.share <= 1, "share must be above 0 and at most 1")

    def __call__(self, costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        kept = max(1, round(self.share * len(costs)))
        return np.argsort(costs, kind="stable")[rng.integers(kept, size=count)]


def roulette(costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """In proportion to how much better than the worst a row is."""
    return _spin(_advantage(costs), rng.random(count))


def stochastic_universal(costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Roulette with evenly spaced pointers, so each row gets close to its expected share."""
    return rng.permutation(_spin(_advantage(costs), (rng.random() + np.arange(count)) / count))


def random(costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniformly, whatever the cost."""
    return rng.integers(len(costs), size=count)


def all_pairs(count: int, start: int = 0, stop: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Both members of every unordered pair of `count` rows, or of the pairs numbered `start` to `stop`."""
    total = count * (count - 1) // 2
    numbers = np.arange(start, total if stop is None else min(stop, total))
    later = ((1 + np.sqrt(1 + 8 * numbers)) / 2).astype(np.intp)
    return numbers - later * (later - 1) // 2, later


def _advantage(costs: np.ndarray) -> np.ndarray:
    if np.isneginf(costs).any():
        return np.isneginf(costs).astype(float)
    finite = np.isfinite(costs)
    if not finite.any():
        return np.ones(len(costs))
    # Halved so that the distance between huge costs of opposite sign cannot overflow.
    margins = np.where(finite, costs[finite].max() / 2 - costs / 2, 0.0)
    if margins.max() == 0:
        return finite.astype(float)
    return margins / margins.max() + finite / len(costs)


def _spin(weights: np.ndarray, pointers: np.ndarray) -> np.ndarray:
    edges = np.cumsum(weights)
    return np.minimum(np.searchsorted(edges, pointers * edges[-1], side="right"), len(weights) - 1)
