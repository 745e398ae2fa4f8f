"""Changing genes at random. A `rate` is per gene, and defaults to one gene a genome."""

from dataclasses import dataclass, field

import numpy as np

from metalot_operators._shared import other_values, pick_genes, require, require_rate, segments, within


@dataclass(frozen=True)
class BitFlip:
    """Turn 0 into 1 and 1 into 0."""

    rate: float | None = None

    def __post_init__(self) -> None:
        require_rate(self.rate)

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        mutants = population.copy()
        mutants.reshape(-1)[pick_genes(population.shape, self.rate, rng)] ^= True
        return mutants


@dataclass(frozen=True, eq=False)
class _Bounded:
    lower: np.ndarray
    upper: np.ndarray
    rate: float | None = None
    # The length by which steps are sized, where that is less than the gene's range.
    width: np.ndarray | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_rate(self.rate)

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows, columns = np.divmod(pick_genes(population.shape, self.rate, rng), population.shape[1])
        lower, upper = self.lower[columns], self.upper[columns]
        genes = population[rows, columns]
        if self.width is None:
            changed = self._change(genes, lower, upper, rng)
        else:
            width = self.width[columns]
            first = np.maximum(np.minimum(genes - width / 2, upper - width), lower)
            changed = self._change(genes, first, first + width, rng)
        mutants = population.copy()
        mutants[rows, columns] = within(changed, lower, upper, population.dtype)
        return mutants

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError


class Reset(_Bounded):
    """Draw the gene anew between its bounds."""

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(lower, upper) if genes.dtype.kind == "f" else rng.integers(lower, upper + 1)


class Reassign(_Bounded):
    """Give a gene any other of its values, for genes whose values have no order."""

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return other_values(genes, lower, upper, rng)


class Creep(_Bounded):
    """Step a whole gene up or down; small steps are the most likely, and any step is possible."""

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        steps = np.floor((upper - lower + 1.0) ** (rng.random(len(genes)) ** 2))
        upwards = (genes == lower) | ((rng.random(len(genes)) < 0.5) & (genes < upper))
        return genes + np.where(upwards, steps, -steps)


@dataclass(frozen=True, eq=False)
class Gaussian(_Bounded):
    """Add normal noise whose deviation is `sigma` times the gene's range."""

    sigma: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.sigma > 0, "sigma must be positive")

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return genes + rng.normal(0, self.sigma, len(genes)) * (upper - lower)


@dataclass(frozen=True, eq=False)
class Polynomial(_Bounded):
    """Deb's polynomial mutation; a larger `eta` takes smaller steps."""

    eta: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.eta >= 0, "eta must not be negative")

    def _change(self, genes: np.ndarray, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        draws = rng.uniform(-1, 1, len(genes))
        return genes + np.sign(draws) * (1 - np.abs(draws) ** (1 / (self.eta + 1))) * (upper - lower)


def swap(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Exchange two genes."""
    first, last = segments(population.shape, rng)
    columns = np.arange(population.shape[1])
    sources = np.where(columns == first, last, np.where(columns == last, first, columns))
    return np.take_along_axis(population, sources, axis=1)


def inversion(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Reverse a stretch: the 2-opt move of a tour."""
    first, last = segments(population.shape, rng)
    columns = np.arange(population.shape[1])
    sources = np.where((first <= columns) & (columns <= last), first + last - columns, columns)
    return np.take_along_axis(population, sources, axis=1)


def insertion(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Take one gene out and put it back elsewhere."""
    first, last = segments(population.shape, rng)
    columns = np.arange(population.shape[1])
    turn = 2 * rng.integers(2, size=first.shape) - 1
    rotated = first + (columns - first + turn) % (last - first + 1)
    sources = np.where((first <= columns) & (columns <= last), rotated, columns)
    return np.take_along_axis(population, sources, axis=1)


def scramble(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Shuffle a stretch."""
    first, last = segments(population.shape, rng)
    columns = np.arange(population.shape[1])
    inside = (first <= columns) & (columns <= last)
    keys = np.where(inside, first + rng.random(population.shape), columns)
    return np.take_along_axis(population, np.argsort(keys, axis=1), axis=1)


def none(population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Leave every genome as it is."""
    return population.copy()
