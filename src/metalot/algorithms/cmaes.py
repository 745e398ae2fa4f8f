from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.clock import stopwatch
from metalot.scores import order
from metalot.validation import Options

_MOST_GROWTH = 512
# The attributes of DEAP's strategy that an update changes.
_LEARNT = ("centroid", "sigma", "C", "B", "diagD", "pc", "ps", "update_count")


class CmaEsOptions(Options):
    population: Annotated[int, Field(ge=4, le=100_000)] | None = None
    """Points a generation at first; by default 4 + 3 ln(genes)."""
    sigma: Annotated[float, Field(gt=0, le=1)] = 0.2
    """The first step size, as a share of each gene's range."""
    growth: Annotated[float, Field(ge=1, le=10)] = 2.0
    """The factor on the population at each restart (IPOP)."""


@dataclass
class CmaEsState(State):
    population: int = 0
    samples: np.ndarray = empty()
    recent_best: np.ndarray = empty()
    centroid: np.ndarray = empty()
    sigma: float = 0.0
    C: np.ndarray = empty()
    B: np.ndarray = empty()
    diagD: np.ndarray = empty()
    pc: np.ndarray = empty()
    ps: np.ndarray = empty()
    update_count: int = 0


class _Sample(list[float]):
    fitness: int


class CmaEs(Algorithm):
    """CMA-ES with restarts that grow the population"""

    options_type = CmaEsOptions
    state_type = CmaEsState
    spaces = ("integer", "real")
    migrates = False

    def prepare(self) -> None:
        self.first_size = self.options.population or int(4 + 3 * np.log(self.space.size))
        # Whole genes get half a unit beyond each bound, so that the end values are as likely as the others.
        margin = 0.5 if self.space.kind == "integer" else 0.0
        self.origin = self.space.lower - margin
        self.width = self.space.upper + margin - self.origin
        self.strategy: Any = None

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if not self.started:
            return Batch(self.first_population(self.first_size))
        noise = self.rng.standard_normal((state.population, self.space.size))
        state.samples = state.centroid + state.sigma * (noise * state.diagD) @ state.B.T
        # The strategy roams freely, and mirrors at the bounds fold its samples into the box.
        folded = 1 - np.abs(state.samples % 2 - 1)
        return Batch(self.space.confine(self.origin + folded * self.width))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, first = self.state, not self.started
        self.keep_best(genomes, scores, 1)
        if first:
            self._begin((state.genomes[0] - self.origin) / np.where(self.width, self.width, 1), self.first_size)
            return
        self._update(order(scores))
        window = 10 + 30 * self.space.size // state.population
        state.recent_best = np.vstack([state.recent_best, state.scores])[-window:]
        if self._converged(window):
            grown = min(int(state.population * self.options.growth), _MOST_GROWTH * self.first_size)
            self._begin(self.rng.random(self.space.size), grown)

    def _begin(self, centroid: np.ndarray, population: int) -> None:
        state, size = self.state, self.space.size
        state.population, state.centroid, state.sigma = population, centroid, self.options.sigma
        state.C, state.B, state.diagD = np.eye(size), np.eye(size), np.ones(size)
        state.pc, state.ps, state.update_count, state.recent_best = np.zeros(size), np.zeros(size), 0, np.empty((0, 2))

    def _update(self, ranked: np.ndarray) -> None:
        state = self.state
        if self.strategy is None or self.strategy.lambda_ != state.population:
            with stopwatch.paused():
                from deap.cma import Strategy
            self.strategy = Strategy(state.centroid, state.sigma, lambda_=state.population)
        samples = [_Sample(row) for row in state.samples[ranked].tolist()]
        for rank, sample in enumerate(samples):
            sample.fitness = -rank
        vars(self.strategy).update({name: getattr(state, name) for name in _LEARNT})
        with np.errstate(all="ignore"):  # a degenerate matrix leads to a restart
            self.strategy.update(samples)
        vars(state).update({name: getattr(self.strategy, name) for name in _LEARNT})
        # One memory layout, as after loading a checkpoint, so that products round in the same way.
        state.B, state.sigma = np.ascontiguousarray(state.B), float(state.sigma)

    def _converged(self, window: int) -> bool:
        state = self.state
        longest, shortest = state.sigma * state.diagD.max(), state.sigma * state.diagD.min()
        if not 1e-13 < longest < 1e3 or not longest < 1e7 * shortest:
            return True
        level = np.isclose(state.recent_best, state.recent_best[0], rtol=1e-12, atol=0)
        return len(state.recent_best) == window and bool(level.all())
