from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, Share, State, empty
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.algorithms.unit_box import UnitBox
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
    level: float = 0.0
    fraction: float = 0.0


def trial_genomes(
    box: UnitBox, points: np.ndarray, mutants: np.ndarray, rates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Binomial crossover of each point with its mutant, inside the space."""
    space, (count, length) = box.space, points.shape
    # A gene that leaves its range goes half-way to the bound, so that points do not pile up on it.
    mutants = np.where(mutants < space.lower, (points + space.lower) / 2, mutants)
    mutants = np.where(mutants > space.upper, (points + space.upper) / 2, mutants)
    if box.choices.any():
        mutants = box.with_choices_from(points[rng.permutation(count)], mutants, rng)
    crossed = rng.random(points.shape) < rates
    crossed[np.arange(count), rng.integers(length, size=count)] = True
    trials = np.where(crossed, mutants, points)
    if space.kind == "integer":
        trials = np.floor(trials + rng.random(points.shape))  # rounding at random reaches both neighbours
    return space.confine(trials)


class DifferentialEvolution(Algorithm[DeOptions, DeState]):
    """differential evolution, with the parameter learning of JADE"""

    options_type = DeOptions
    state_type = DeState
    spaces = ("integer", "real", "mixed")
    uses_limits = True

    def prepare(self) -> None:
        self.box = UnitBox(self.space)
        self.size = self.options.population or min(15 + self.space.size, 100)

    def ask(self, fraction: float) -> Batch:
        if self.options.restart and self.started and self._settled():
            self.state = DeState()
        self.state.fraction = fraction
        if not self.started:
            return Batch(self.first_population(self.size))
        points = self.state.genomes.astype(float)
        self._draw_parameters(len(points))
        return Batch(trial_genomes(self.box, points, self._mutants(points), self.state.rates, self.rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, self.size)
            # Inequalities alone leave room to move in, and there strict ranking converges sooner.
            state.level = first_level(scores) if self.limits and self.limits.equalities.size else 0.0
            return
        new, old = (relaxed(side, state.level, state.fraction) for side in (scores, state.scores))
        won = better(new, old)
        if won.any():
            weights = state.weights[won]
            state.mean_weight += _LEARNING_RATE * float((weights**2).sum() / weights.sum() - state.mean_weight)
            state.mean_rate += _LEARNING_RATE * float(state.rates[won].mean() - state.mean_rate)
        kept = ~better(old, new)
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
        ranked = order(relaxed(self.state.scores, self.state.level, self.state.fraction))
        if self.options.strategy == "best":
            return points[ranked[0]] + step
        leaders = ranked[rng.integers(max(2, int(_LEADING_SHARE * count)), size=count)]
        return points + weights * (points[leaders] - points) + step
