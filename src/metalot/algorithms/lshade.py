"""L-SHADE (Tanabe and Fukunaga, 2014)."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.algorithms.de import trial_genomes
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.algorithms.unit_box import UnitBox
from metalot.scores import better, has_settled, order
from metalot.validation import Options

_MEMORY = 6
_LEADING_SHARE = 0.11
_ARCHIVE_SHARE = 1.4
_MOST_NUMBERS = 2**22


class LShadeOptions(Options):
    population: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    """Points at first; by default 18 for each gene, or fewer where the budget is too small for so many."""
    final_population: Annotated[int, Field(ge=4, le=1_000_000)] = 4
    """Points at the end of the budget. The population shrinks evenly to this."""


@dataclass
class LShadeState(State):
    # The size that the population began with, and the share of the budget that was spent then and is now.
    first_size: int = 0
    began: float = 0.0
    fraction: float = 0.0
    level: float = 0.0
    # Parents that lost to their trial.
    archive: np.ndarray = empty()
    # Rows of a weight F and a crossover rate CR: the means that worked lately, and those of the trials in hand.
    memory: np.ndarray = field(default_factory=lambda: np.full((_MEMORY, 2), 0.5))
    drawn: np.ndarray = empty()
    updates: int = 0


class LShade(Algorithm[LShadeOptions, LShadeState]):
    """L-SHADE: differential evolution that remembers what worked, with a population that shrinks"""

    options_type = LShadeOptions
    state_type = LShadeState
    spaces = ("integer", "real", "mixed")

    def prepare(self) -> None:
        self.box = UnitBox(self.space)

    def ask(self, fraction: float) -> Batch:
        if self.started and (fraction < self.state.began or has_settled(self.state.scores)):
            self.state, self.seeds = LShadeState(), self.state.genomes[:0]
        state, rng = self.state, self.rng
        state.fraction = fraction
        if not self.started:
            state.first_size, state.began = self._first_size(fraction), fraction
            return Batch(self.first_population(state.first_size))
        self._shrink()
        points, count = state.genomes.astype(float), len(state.genomes)
        state.drawn = self._draw_parameters(count)
        pool = np.concatenate([points, state.archive])
        ranges = max(2, round(_LEADING_SHARE * count)), count - 1, len(pool) - 1
        leaders, ones, others = (rng.random((count, 3)) * ranges).astype(int).T
        ones = (np.arange(1, count + 1) + ones) % count
        others = (ones + 1 + others) % len(pool)
        mutants = points + state.drawn[:, :1] * (points[leaders] - points + points[ones] - pool[others])
        return Batch(trial_genomes(self.box, points, mutants, state.drawn[:, 1:], rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, state.first_size)
            state.level, state.archive = first_level(scores), np.empty((0, self.space.size))
            return
        new, old = self._eased(scores), self._eased(state.scores)
        won = better(new, old)
        if won.any():
            self._remember(state.drawn[won], new[won], old[won])
            state.archive = np.concatenate([state.archive, state.genomes[won]])
        kept = ~better(old, new)
        state.genomes[kept], state.scores[kept] = genomes[kept], scores[kept]

    def _first_size(self, fraction: float) -> int:
        genes, left = self.space.size, (1 - fraction) * (self.budget or self.encoding.default_evaluations)
        affordable = min(18 * genes, int(left / (100 + 5 * genes)), _MOST_NUMBERS // genes)
        return self.options.population or max(affordable, 20)

    def _progress(self) -> float:
        return (self.state.fraction - self.state.began) / max(1 - self.state.began, 1e-9)

    def _eased(self, scores: np.ndarray) -> np.ndarray:
        return relaxed(scores, self.state.level, self._progress())

    def _shrink(self) -> None:
        """Drop the worst points and random ones of the archive. The rest stand in order, the best first."""
        state = self.state
        last = min(self.options.final_population, state.first_size)
        kept = order(self._eased(state.scores))[
            : round(state.first_size + self._progress() * (last - state.first_size))
        ]
        state.genomes, state.scores = state.genomes[kept], state.scores[kept]
        state.archive = state.archive[self.rng.permutation(len(state.archive))[: int(_ARCHIVE_SHARE * len(kept))]]

    def _draw_parameters(self, count: int) -> np.ndarray:
        drawn = self.state.memory[(_MEMORY * self.rng.random(count)).astype(int)]
        # A Cauchy weight, given that it is positive, by inverting its distribution.
        least = np.arctan(-10 * drawn[:, 0])
        drawn[:, 0] += 0.1 * np.tan(least + self.rng.random(count) * (np.pi / 2 - least))
        drawn[:, 1] += 0.1 * self.rng.standard_normal(count)
        return np.minimum(np.maximum(drawn, 1e-9), 1.0)

    def _remember(self, drawn: np.ndarray, new: np.ndarray, old: np.ndarray) -> None:
        """Store the winners' parameters as Lehmer means, weighted by their gains where those can be compared."""
        gains = np.ones(len(drawn))
        if not old[:, 0].any():
            with np.errstate(all="ignore"):
                shares = (old[:, 1] - new[:, 1]) / (old[:, 1] - new[:, 1]).max()
            gains = shares if np.isfinite(shares).all() else gains
        self.state.memory[self.state.updates % _MEMORY] = gains @ drawn**2 / (gains @ drawn)
        self.state.updates += 1
