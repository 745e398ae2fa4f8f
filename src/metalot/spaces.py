"""Search spaces: what a genome is, how to draw one, and how a user's function sees it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from metalot.errors import InputError

_LARGEST_WHOLE = 2**53


class Space(ABC):
    kind: ClassVar[str]
    dtype: ClassVar[type]
    size: int
    lower: np.ndarray
    upper: np.ndarray

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """A population of uniformly random genomes."""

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

    def genomes(self, points: Any, source: str, confine: bool = False) -> np.ndarray:
        """The population for points that a user gave. They must lie in the space, unless `confine` moves them."""
        try:
            given = np.atleast_2d(self._stack(points))
        except (TypeError, ValueError, KeyError) as error:
            raise InputError(f"{source}: not points of {self!r}: {error}") from None
        if given.ndim != 2 or given.shape[1] != self.size:
            raise InputError(f"{source}: each point needs {self.size} genes, but the shape is {given.shape}")
        population = self.confine(given)
        for row in np.flatnonzero((population != given).any(axis=1) & (not confine))[:1]:
            raise InputError(f"{source}: point {row + 1} lies outside {self!r}: {given[row].tolist()}")
        return population

    def _stack(self, points: Any) -> np.ndarray:
        return np.array(points, dtype=float)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size})"


class Binary(Space):
    """`size` genes, each 0 or 1."""

    kind = "binary"
    dtype = np.uint8

    def __init__(self, size: int) -> None:
        self.size = _count(size, "Binary")
        self.lower, self.upper = np.zeros(size, np.uint8), np.ones(size, np.uint8)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(2, size=(count, self.size), dtype=np.uint8)


class _Box(Space):
    def __init__(self, lower: Any, upper: Any, size: int | None = None) -> None:
        name = type(self).__name__
        shape = 1 if size is None else _count(size, name)
        try:
            low, high, _ = np.broadcast_arrays(np.array(lower, float), np.array(upper, float), np.empty(shape))
        except (TypeError, ValueError):
            raise InputError(f"{name}: lower and upper must be numbers, or lists of one length") from None
        if low.ndim != 1 or not low.size:
            raise InputError(f"{name}: lower and upper must be numbers or flat, non-empty lists")
        with np.errstate(over="ignore", invalid="ignore"):
            faults = {"must be finite": ~np.isfinite(high - low), "has lower above upper": low > high}
        if self.dtype is np.int64:
            faults["must be whole"] = (low != np.rint(low)) | (high != np.rint(high))
            faults["must lie within ±2**53"] = np.maximum(-low, high) > _LARGEST_WHOLE
        for cause, genes in faults.items():
            for gene in np.flatnonzero(genes)[:1]:
                raise InputError(f"{name}: the range [{low[gene]:g}, {high[gene]:g}] of gene {gene + 1} {cause}")
        self.size, self.lower, self.upper = len(low), low.astype(self.dtype), high.astype(self.dtype)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.lower.min():g}..{self.upper.max():g}, size={self.size})"


class Integer(_Box):
    """Whole genes from `lower` to `upper` inclusive: lists, or numbers repeated `size` times."""

    kind = "integer"
    dtype = np.int64

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(self.lower, self.upper, size=(count, self.size), endpoint=True)


class Real(_Box):
    """Real genes from `lower` to `upper`: lists, or numbers repeated `size` times."""

    kind = "real"
    dtype = np.float64

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(self.lower, self.upper, size=(count, self.size))


class Permutation(Space):
    """An ordering of 0 to `size` - 1."""

    kind = "permutation"
    dtype = np.int64

    def __init__(self, size: int) -> None:
        self.size = _count(size, "Permutation")
        self.lower, self.upper = np.zeros(size, np.int64), np.full(size, size - 1)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(self.size), (count, 1)), axis=1)

    def confine(self, population: np.ndarray) -> np.ndarray:
        return np.argsort(np.argsort(population, axis=1, kind="stable"), axis=1)


class Mixed(Space):
    """Named parts, each a space of its own. A point is a dict of arrays; a genome is all parts as floats."""

    kind = "mixed"
    dtype = np.float64

    def __init__(self, **parts: Space) -> None:
        if not parts or any(not isinstance(part, Space) or isinstance(part, Mixed) for part in parts.values()):
            raise InputError("Mixed: give one or more named Binary, Integer, Real or Permutation parts")
        self.parts = parts
        self.lower = np.concatenate([part.lower for part in parts.values()], dtype=float)
        self.upper = np.concatenate([part.upper for part in parts.values()], dtype=float)
        self.size = len(self.lower)
        self._cuts = np.cumsum([part.size for part in parts.values()])[:-1]

    def split(self, population: np.ndarray) -> list[np.ndarray]:
        """Each part's own population."""
        return [block.astype(part.dtype) for part, block in self._blocks(population)]

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.hstack([part.sample(count, rng) for part in self.parts.values()], dtype=float)

    def confine(self, population: np.ndarray) -> np.ndarray:
        return np.hstack([part.confine(block) for part, block in self._blocks(population)], dtype=float)

    def points(self, population: np.ndarray) -> dict[str, np.ndarray]:
        blocks = [part.points(block) for part, block in self._blocks(population)]
        return dict(zip(self.parts, blocks, strict=True))

    def each_point(self, population: np.ndarray) -> list[dict[str, np.ndarray]]:
        blocks = self.points(population)
        return [{name: block[row] for name, block in blocks.items()} for row in range(len(population))]

    def _blocks(self, population: np.ndarray) -> list[tuple[Space, np.ndarray]]:
        return list(zip(self.parts.values(), np.split(population, self._cuts, axis=1), strict=True))

    def _stack(self, points: Any) -> np.ndarray:
        if isinstance(points, Mapping):
            return np.hstack([np.atleast_2d(points[name]) for name in self.parts], dtype=float)
        return np.vstack([self._stack(point) for point in points])

    def __repr__(self) -> str:
        return f"Mixed({', '.join(f'{name}={part!r}' for name, part in self.parts.items())})"


def _count(size: Any, name: str) -> int:
    if isinstance(size, bool) or not isinstance(size, int | np.integer) or size < 1:
        raise InputError(f"{name}: size must be a whole number from 1, not {size!r}")
    return int(size)
