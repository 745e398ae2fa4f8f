"""Distributions on the whole numbers. Only the stretch that carries mass is kept, so large means cannot underflow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from metalot.plugin import Numbers

MOST_PROBABILITIES = 100_000
# Tail entries below this share of the peak are dropped.
_NEGLIGIBLE = 1e-24
_MOST_DIRECT_PRODUCTS = 2e7


def _sums_to_one(probabilities: np.ndarray) -> np.ndarray:
    if len(probabilities) > MOST_PROBABILITIES:
        raise ValueError(f"has {len(probabilities):,} entries; the limit is {MOST_PROBABILITIES:,}")
    if abs(probabilities.sum() - 1) > 1.001e-6:
        raise ValueError(f"must sum to 1, not {probabilities.sum():.8g}")
    return probabilities


Probabilities = Annotated[Numbers, AfterValidator(_sums_to_one)]


def convolve(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of two arrays that are not negative. Short ones go term by term, which keeps their far tails accurate."""
    if len(one) * len(other) <= _MOST_DIRECT_PRODUCTS or min(len(one), len(other)) <= 64:
        return np.convolve(one, other)
    length = len(one) + len(other) - 1
    padded = 1 << (length - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(one, padded) * np.fft.rfft(other, padded), padded)[:length]
    sums[sums < 2e-15 * sums.max()] = 0
    return sums


@dataclass(frozen=True, eq=False)
class Pmf:
    """`mass[i]` is the probability of `first + i`. Adding two gives the sum of independent draws."""

    first: int
    mass: np.ndarray

    @classmethod
    def of(cls, weights: Any, first: int = 0) -> "Pmf":
        weights = np.asarray(weights, float)
        kept = np.flatnonzero(weights > _NEGLIGIBLE * weights.max())
        mass = weights[kept[0] : kept[-1] + 1]
        return cls(first + int(kept[0]), mass / mass.sum())

    @classmethod
    def poisson(cls, mean: float) -> "Pmf":
        """Built outwards from the mode by the ratios of neighbours."""
        mode, reach = int(mean), int(11 * math.sqrt(mean)) + 25
        above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
        below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / (mean or 1))
        return cls.of(np.concatenate([below[::-1], [1.0], above]), mode - len(below))

    @property
    def last(self) -> int:
        return self.first + len(self.mass) - 1

    @property
    def values(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1)

    @cached_property
    def mean(self) -> float:
        return self.first + float(self.mass @ np.arange(len(self.mass)))

    @property
    def variance(self) -> float:
        return float(self.mass @ (self.values - self.mean) ** 2)

    def __add__(self, other: "Pmf") -> "Pmf":
        return Pmf.of(convolve(self.mass, other.mass), self.first + other.first)

    def times(self, count: int) -> "Pmf":
        """The sum of `count` independent draws."""
        if count <= 1:
            return self if count else ZERO
        half = self.times(count // 2)
        return half + half + self if count % 2 else half + half

    def surplus(self, levels: np.ndarray) -> np.ndarray:
        """E(level - X)+ for each whole level."""
        return self._surpluses[self._places(levels)] + np.maximum(levels - self.last, 0)

    def shortfall(self, levels: np.ndarray) -> np.ndarray:
        """E(X - level)+ for each whole level."""
        return self._shortfalls[self._places(levels)] + np.maximum(self.first - levels, 0)

    def _places(self, levels: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(levels - self.first, 0), len(self.mass) - 1)

    @cached_property
    def _surpluses(self) -> np.ndarray:
        return np.concatenate([[0.0], self.mass[:-1].cumsum().cumsum()])

    @cached_property
    def _shortfalls(self) -> np.ndarray:
        return np.concatenate([self.mass[:0:-1].cumsum().cumsum()[::-1], [0.0]])


ZERO = Pmf(0, np.ones(1))


def compound_poisson(customers: float, sizes: Pmf) -> Pmf:
    """The demand of a Poisson number of customers, `customers` on average."""
    if sizes.last == 1:
        return Pmf.poisson(customers)
    halvings = _halvings(customers)
    demand = _compound(Pmf.poisson(customers / 2**halvings), sizes)
    return demand.times(2**halvings)


def part_way(customers: float, sizes: Pmf) -> Pmf:
    """The demand up to a uniformly random moment of an interval that brings `customers` on average."""
    halvings = 0 if sizes.last == 1 else _halvings(customers)
    counts = Pmf.poisson(customers / 2**halvings)
    # The time for which exactly n customers have come is proportional to the chance of more than n in all.
    more = np.concatenate([np.ones(counts.first), counts.mass[:0:-1].cumsum()[::-1]])
    if not len(more):
        return ZERO
    if sizes.last == 1:
        return Pmf.of(more)
    whole, part = _compound(counts, sizes), _compound(Pmf.of(more), sizes)
    for _ in range(halvings):
        # In an interval twice as long, the moment falls in either half.
        second_half = part + whole
        weights = np.zeros(max(part.last, second_half.last) + 1)
        weights[part.values] += part.mass
        weights[second_half.values] += second_half.mass
        part, whole = Pmf.of(weights), whole + whole
    return part


def _halvings(customers: float) -> int:
    """How often to halve an interval for a short series to cover its customers."""
    return max(0, math.ceil(math.log2(32 * customers))) if customers else 0


def _compound(counts: Pmf, sizes: Pmf) -> Pmf:
    """Horner's scheme, for counts that start at zero."""
    weights = counts.mass[-1:]
    for probability in counts.mass[-2::-1]:
        weights = np.concatenate([[probability], np.zeros(sizes.first - 1), convolve(weights, sizes.mass)])
    return Pmf.of(weights)
