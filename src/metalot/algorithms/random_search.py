import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Size, State
from metalot.validation import Options


class RandomOptions(Options):
    population: Size = 100
    """Points drawn at each step."""


class RandomSearch(Algorithm[RandomOptions, State]):
    """independent random points, as a control"""

    options_type = RandomOptions
    migrates = False

    def ask(self, fraction: float) -> Batch:
        count = self.options.population
        return Batch(self.encoding.sample(count, self.rng) if self.started else self.first_population(count))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        self.keep_best(genomes, scores, 1)
