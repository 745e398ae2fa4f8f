"""A space as the methods for numbers see it: each gene scaled so that its usual range runs from 0 to 1."""

import numpy as np

from metalot.spaces import Space


class UnitBox:
    """`low` and `high` are the bounds. They are 0 and 1, except that an unbounded gene reaches far beyond those."""

    def __init__(self, space: Space) -> None:
        self.space = space
        kinds = space.gene_kinds
        self.whole = kinds != "real"
        self.choices = kinds == "choice"
        # Genes whose values are labels, so that a step along them means nothing.
        self.unordered = np.isin(kinds, ("choice", "permutation", "subset"))
        self.free = space.lower < space.upper
        # Whole genes get half a unit beyond each bound, so that the end values are as likely as the others.
        margin = 0.5 * self.whole
        lower, upper = space.lower - margin, space.upper + margin
        self.width = np.where(self.free | self.whole, space.width + 2 * margin, 1.0)
        self.origin = lower if space.start is None else np.clip(space.start - self.width / 2, lower, upper - self.width)
        self.low, self.high = (lower - self.origin) / self.width, (upper - self.origin) / self.width
        self._real = not self.whole.any()

    def units(self, genomes: np.ndarray) -> np.ndarray:
        return (genomes - self.origin) / self.width

    def genomes(self, units: np.ndarray) -> np.ndarray:
        """The nearest genomes inside the space."""
        values = self.origin + units * self.width
        if self._real:  # quicker than `confine`; unlike `maximum`, `fmax` replaces NaN
            return np.minimum(np.fmax(values, self.space.lower), self.space.upper)
        return self.space.confine(values)

    def with_choices_from(self, donors: np.ndarray, genomes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The genomes with each Choice gene copied from a donor, or now and then drawn afresh."""
        fresh = rng.random(genomes.shape) < min(0.1, 0.5 / np.count_nonzero(self.choices))
        return np.where(self.choices, np.where(fresh, self.space.sample(len(genomes), rng), donors), genomes)
