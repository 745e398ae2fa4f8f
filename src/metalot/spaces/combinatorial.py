"""Bit strings, orderings and subsets."""

from collections.abc import Set
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.spaces.base import Space, whole_count


class Binary(Space):
    """Genes that are each 0 or 1.

    Args:
        size: The number of genes.
    """

    kind = "binary"
    dtype = np.uint8

    def __init__(self, size: int) -> None:
        self.size = whole_count(size, "Binary")
        self.lower, self.upper = np.zeros(size, np.uint8), np.ones(size, np.uint8)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(2, size=(count, self.size), dtype=np.uint8)


class Permutation(Space):
    """An ordering of 0 to `size` - 1.

    Args:
        size: The number of things to order.
    """

    kind = "permutation"
    dtype = np.int64

    def __init__(self, size: int) -> None:
        self.size = whole_count(size, "Permutation")
        self.lower, self.upper = np.zeros(size, np.int64), np.full(size, size - 1)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(self.size), (count, 1)), axis=1)

    def confine(self, population: np.ndarray) -> np.ndarray:
        return np.argsort(np.argsort(population, axis=1, kind="stable"), axis=1)


class Subset(Space):
    """`size` different numbers from 0 to `items` - 1. A point is a sorted array of them.

    Args:
        items: The number of things to choose from.
        size: How many of them are chosen.
    """

    kind = "subset"
    dtype = np.int64

    def __init__(self, items: int, size: int) -> None:
        self.items, self.size = whole_count(items, "Subset", "items"), whole_count(size, "Subset")
        if size > items:
            raise InputError(f"Subset: cannot choose {size} of {items} items; the number of items comes first")
        if items > 2**53:
            raise InputError(f"Subset: items must be at most 2**53, not {items}")
        self.lower, self.upper = np.zeros(size, np.int64), np.full(size, items - 1, np.int64)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.items <= 4 * self.size:
            return np.sort(Permutation(self.items).sample(count, rng)[:, : self.size], axis=1)
        # Drawing repeats again favours no item, and needs no memory for those that are left out.
        members = rng.integers(self.items, size=(count, self.size))
        while True:
            members.sort(axis=1)
            repeated = members[:, 1:] == members[:, :-1]
            if not repeated.any():
                return members
            members[:, 1:][repeated] = rng.integers(self.items, size=np.count_nonzero(repeated))

    def confine(self, population: np.ndarray) -> np.ndarray:
        places = np.arange(self.size)
        left_out_below = np.sort(super().confine(population), axis=1) - places
        return np.clip(np.maximum.accumulate(left_out_below, axis=1), 0, self.items - self.size) + places

    def _stack(self, points: Any, single: bool) -> np.ndarray:
        if isinstance(points, Set | list | tuple):
            points = [list(point) if isinstance(point, Set) else point for point in points]
        return np.sort(super()._stack(points, single), axis=1)

    def __repr__(self) -> str:
        return f"Subset({self.items}, {self.size})"
