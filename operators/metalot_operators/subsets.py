"""Operators for subsets of a fixed size. A genome is a sorted row of different numbers below `items`."""

from dataclasses import dataclass

import numpy as np

from metalot_operators._shared import require_rate


def common(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Crossover: the members that both parents have, filled up at random from those that only one has."""
    pooled = np.sort(np.hstack([mothers, fathers]), axis=1)
    keys = rng.random(pooled.shape)
    shared = pooled[:, 1:] == pooled[:, :-1]
    keys[:, :-1][shared], keys[:, 1:][shared] = -1.0, 2.0
    chosen = np.argsort(keys, axis=1, kind="stable")[:, : mothers.shape[1]]
    return np.sort(np.take_along_axis(pooled, chosen, axis=1), axis=1)


@dataclass(frozen=True)
class Exchange:
    """Move: replace one member by an item from outside."""

    items: int

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, size = population.shape
        neighbours = population.copy()
        if size < self.items:
            outsiders = rng.integers(self.items - size, size=rows)
            members_below = (population - np.arange(size) <= outsiders[:, None]).sum(axis=1)
            neighbours[np.arange(rows), rng.integers(size, size=rows)] = outsiders + members_below
            neighbours.sort(axis=1)
        return neighbours


@dataclass(frozen=True)
class Replace:
    """Mutation: one exchange for each member with probability `rate`, by default one a genome on average."""

    items: int
    rate: float | None = None

    def __post_init__(self) -> None:
        require_rate(self.rate)

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, size = population.shape
        exchanges = rng.binomial(size, min(0.5, 1 / size) if self.rate is None else self.rate, (rows,))
        mutants = population.copy()
        for done in range(np.max(exchanges, initial=0)):
            mutants[exchanges > done] = Exchange(self.items)(mutants[exchanges > done], rng)
        return mutants
