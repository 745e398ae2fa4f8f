"""Small steps for local search. Unlike a mutation, a move changes every row that can change."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metalot_operators import Mutation
from metalot_operators._shared import other_values, within
from metalot_operators.mutation import Creep, swap


def flip_one(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Flip one bit."""
    rows, length = population.shape
    neighbours = population.copy()
    neighbours[np.arange(rows), rng.integers(length, size=rows)] ^= True
    return neighbours


def exchange(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn one 1 off and one 0 on, which keeps a knapsack about as full."""
    keys = population + rng.random(population.shape)
    rows = np.arange(len(population))
    neighbours = population.copy()
    neighbours[rows, keys.argmax(axis=1)] = 0
    neighbours[rows, keys.argmin(axis=1)] = 1
    return neighbours


@dataclass(frozen=True, eq=False)
class Assign:
    """Give one gene any other of its values."""

    lower: np.ndarray
    upper: np.ndarray

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, columns = np.arange(len(population)), rng.integers(population.shape[1], size=len(population))
        neighbours = population.copy()
        neighbours[rows, columns] = other_values(
            population[rows, columns], self.lower[columns], self.upper[columns], rng
        )
        return neighbours


class AssignOrSwap(Assign):
    """Mostly assign; now and then exchange two genes that differ, which keeps how often each value is used."""

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        swapped = swap(population, rng)
        swaps = (rng.random(len(population)) < 0.3) & (swapped != population).any(axis=1)
        return np.where(swaps[:, None], swapped, super().__call__(population, rng))


@dataclass(frozen=True, eq=False)
class Step:
    """Move one gene, or now and then several, by a distance drawn on a logarithmic scale."""

    lower: np.ndarray
    upper: np.ndarray
    # The length by which steps are sized, where that is less than the gene's range.
    width: np.ndarray | None = None

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, length = population.shape
        moving = rng.random(population.shape) < rng.random((rows, 1)) ** 4
        moving[np.arange(rows), rng.integers(length, size=rows)] = True
        if population.dtype.kind != "f":
            return np.where(moving, Creep(self.lower, self.upper, rate=1.0)(population, rng), population)
        width = self.upper - self.lower if self.width is None else self.width
        # Squaring the draw favours long steps while still reaching a millionth of the range.
        scale = 0.3 * 10.0 ** (-6 * rng.random((rows, 1)) ** 2) * width
        stepped = population + moving * scale * rng.standard_normal(population.shape)
        return within(stepped, self.lower, self.upper, population.dtype)


@dataclass(frozen=True)
class OneOf:
    """Give each row one of several moves, at random. List a move twice to double its share."""

    moves: Sequence[Mutation]

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.integers(len(self.moves), size=len(population))
        neighbours = np.empty_like(population)
        for index, move in enumerate(self.moves):
            rows = np.flatnonzero(chosen == index)
            if len(rows):
                neighbours[rows] = move(population[rows], rng)
        return neighbours
