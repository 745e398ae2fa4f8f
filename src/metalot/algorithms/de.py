from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, Share, State, empty
from metalot.scores import better, order
from metalot.validation import Options

_LEARNING_RATE = 0.1
_LEADING_SHARE = 0.15


class DeOptions(Options):
    population: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    """Points in the population; by default 15 and one for each gene, up to 100."""
    strategy: Literal["current-to-pbest", "rand", "best"] = "current-to-pbest"
    """The point that a difference of two others is added to."""
    weight: Annotated[float, Field(gt=0, le=2)] | None = None
    """The scale F of that difference; learnt during the run if not given."""
    crossover_rate: Share | None = None
    """The share CR of genes taken from the mutant; learnt during the run if not given."""
    restart: bool = False
    """Begin anew whenever half the population has settled on the best value."""


@dataclass
class DeState(State):
    mean_weight: float = 0.6
    mean_rate: float = 0.5
    weights: np.ndarray = empty()
    rates: np.ndarray = empty()


class DifferentialEvolution(Algorithm):
    """differential evolution, with the parameter learning of JADE"""

    options_type = DeOptions
    state_type = DeState
    spaces = ("integer", "real", "mixed")

    def prepare(self) -> None:
        self.size = self.options.population or min(15 + self.space.size, 100)

    def ask(self, fraction: float) -> Batch:
        if self.options.restart and self.started and self._settled():
            self.state = DeState()
        if not self.started:
            return Batch(self.first_population(self.size))
        points, rng = self.state.genomes.astype(float), self.rng
        count, length = points.shape
        self._draw_parameters(count)
        mutants = self._mutants(points)
        # A gene that leaves its range goes half-way to the bound, so that points do not pile up on it.
        mutants = np.where(mutants < self.space.lower, (points + self.space.lower) / 2, mutants)
        mutants = np.where(mutants > self.space.upper, (points + self.space.upper) / 2, mutants)
        crossed = rng.random(points.shape) < self.state.rates
        crossed[np.arange(count), rng.integers(length, size=count)] = True
        trials = np.where(crossed, mutants, points)
        if self.space.kind == "integer":
            trials = np.floor(trials + rng.random(points.shape))  # rounding at random reaches both neighbours
        return Batch(self.space.confine(trials))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, self.size)
            return
        won = better(scores, state.scores)
        if won.any():
            weights = state.weights[won]
            state.mean_weight += _LEARNING_RATE * float((weights**2).sum() / weights.sum() - state.mean_weight)
            state.mean_rate += _LEARNING_RATE * float(state.rates[won].mean() - state.mean_rate)
        kept = ~better(state.scores, scores)
        state.genomes[kept], state.scores[kept] = genomes[kept], scores[kept]

    def _settled(self) -> bool:
        ranked = self.state.scores[order(self.state.scores)]
        return bool(np.allclose(ranked[len(ranked) // 2], ranked[0], rtol=1e-12, atol=0))

    def _draw_parameters(self, count: int) -> None:
        state, options, shape = self.state, self.options, (count, 1)
        state.weights = np.clip(np.abs(state.mean_weight + 0.1 * self.rng.standard_cauchy(shape)), 0.05, 1)
        state.rates = np.clip(self.rng.normal(state.mean_rate, 0.1, shape), 0, 1)
        if options.weight is not None:
            state.weights[:] = options.weight
        if options.crossover_rate is not None:
            state.rates[:] = options.crossover_rate

    def _mutants(self, points: np.ndarray) -> np.ndarray:
        count, rng, weights = len(points), self.rng, self.state.weights
        one = rng.integers(count, size=count)
        step = weights * (points[one] - points[(one + rng.integers(1, count, size=count)) % count])
        if self.options.strategy == "rand":
            return points[rng.permutation(count)] + step
        ranked = order(self.state.scores)
        if self.options.strategy == "best":
            return points[ranked[0]] + step
        leaders = ranked[rng.integers(max(2, int(_LEADING_SHARE * count)), size=count)]
        return points + weights * (points[leaders] - points) + step
