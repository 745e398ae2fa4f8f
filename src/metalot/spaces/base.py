"""What all spaces share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from metalot.errors import InputError


class Space(ABC):
    """A set to search. A method sees genomes, rows of `size` numbers, and a user's function sees points.

    `kind`, `dtype`, `lower`, `upper`, `width` and `start` all describe the genome, whose bounds are always finite.
    """

    kind: str
    """What the genes are, which decides the operators and methods that fit."""
    dtype: type
    """The type of a genome's array."""
    size: int
    """The number of genes."""
    lower: np.ndarray
    """The least value of each gene."""
    upper: np.ndarray
    """The greatest value of each gene."""
    start: np.ndarray | None = None
    """The genome to begin at, where the space names one."""
    converts: bool = False
    """Whether a point holds other values than its genome, so that only `points` can tell what they are."""

    @property
    def width(self) -> np.ndarray:
        """For each gene, the length of the stretch that `sample` covers. Steps should be sized by it."""
        return np.subtract(self.upper, self.lower, dtype=float)

    @property
    def gene_kinds(self) -> np.ndarray:
        """The kind of each gene, which in a mixed space is that of its part."""
        return np.full(self.size, self.kind)

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """A population of `count` random genomes: uniform, or around `start` if there is one."""

    def confine(self, population: np.ndarray) -> np.ndarray:
        """The nearest genomes inside the space."""
        if population.dtype.kind == "f":
            population = np.where(np.isnan(population), self.lower, population)
            population = population if self.dtype is np.float64 else np.rint(population)
        return np.clip(population, self.lower, self.upper).astype(self.dtype, copy=False)

    def points(self, population: np.ndarray) -> Any:
        """A fresh copy of the population in the form that a vectorised function takes."""
        return population.astype(np.float64 if self.dtype is np.float64 else np.int64)

    def each_point(self, population: np.ndarray) -> Any:
        """A fresh copy of each genome in the form that a plain function takes."""
        return self.points(population)

    def identity(self) -> list[Any]:
        """JSON data that tells this space from any other."""
        return [self.kind, self.lower.tolist(), self.upper.tolist()]

    def genomes(self, points: Any, source: str, confine: bool = False) -> np.ndarray:
        """The population for one point or several that a user gave, with `source` to name them in an error.

        They must lie in the space, unless `confine` moves them there.
        """
        try:
            given = self._stack(list(points) if isinstance(points, Iterator) else points, False)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{source}: not points of {self!r}: {error}") from None
        population, outside = self._encode(given)
        for row in np.flatnonzero(outside & (not confine))[:1]:
            raise InputError(f"{source}: point {row + 1} lies outside {self!r}: {given[row].tolist()}")
        return population

    def _stack(self, points: Any, single: bool) -> np.ndarray:
        """A row of numbers for each point. With `single`, what could be one point or several is one."""
        if isinstance(points, Mapping):
            raise TypeError("only the points of a Mixed space are dicts")
        given = np.array(points, dtype=float)
        if given.shape == (0,) or (self.size == 1 and given.ndim < 2):
            return given.reshape(-1, self.size)
        if given.ndim not in (1, 2) or given.shape[-1] != self.size:
            raise ValueError(f"each point needs {self.size} genes, but the shape is {given.shape}")
        return np.atleast_2d(given)

    def _encode(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest genomes for the rows of `_stack`, and which rows lay outside the space."""
        population = self.confine(given)
        return population, (population != given).any(axis=1)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size})"


def whole_count(value: object, space: str, name: str = "size") -> int:
    """The argument `name` of a space, which counts something."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{space}: {name} must be a whole number from 1, not {value!r}")
    return int(value)
