"""The genetic algorithm of section 7.5.1."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot import InputError
from metalot.plugin import Algorithm, Batch, Options, State
from metalot_operators import crossover, selection

_MOST_GENES_A_BATCH = 2**21


class ThesisGaOptions(Options):
    pool: Annotated[int, Field(ge=1, le=100)] = 6
    """Solutions in the pool for each period: 2, 4 and 6 give the thesis's GA2, GA4 and GA6."""
    iterations: Annotated[int, Field(ge=1)] | None = None
    """The most iterations; by default the number of periods."""


@dataclass
class ThesisGaState(State):
    """An iteration's pairs come in batches, so the parents stay apart from the best so far."""

    parents: np.ndarray | None = None
    pairs_done: int = 0
    iteration: int = 0


class ThesisGa(Algorithm):
    """the thesis's genetic algorithm: every pair is recombined, and nothing mutates"""

    options_type = ThesisGaOptions
    state_type = ThesisGaState
    migrates = False
    ends_by_itself = True

    def prepare(self) -> None:
        self.periods = self.space.size // 2
        if self.encoding.network.kinds != 2:  # type: ignore[attr-defined]
            raise InputError("thesis-ga: cannot honour setup_disposal; use search or exact")
        self.size = max(2, self.options.pool * self.periods)

    def ask(self, fraction: float) -> Batch:
        if not self.started:
            return Batch(self.start_pool())
        done, parents = self.state.pairs_done, self.state.parents
        mothers, fathers = selection.all_pairs(self.size, done, done + _MOST_GENES_A_BATCH // self.space.size)
        return Batch(crossover.uniform(parents.take(mothers, axis=0), parents.take(fathers, axis=0), self.rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if self.started:
            state.pairs_done += len(genomes)
            genomes, scores = np.concatenate([state.genomes, genomes]), np.concatenate([state.scores, scores])
        self.keep_best(genomes, scores, self.size)
        if state.pairs_done == self.size * (self.size - 1) // 2:
            state.pairs_done, state.iteration = 0, state.iteration + 1
        if not state.pairs_done:
            state.parents = state.genomes

    def finished(self) -> str | None:
        state = self.state
        if state.iteration >= (self.options.iterations or self.periods):
            return "iterations"
        level = state.iteration and not state.pairs_done and state.scores[0, 1] == state.scores[-1, 1]
        return "converged" if level else None

    def start_pool(self) -> np.ndarray:
        """Ever more setups at random, half of each kind, and then the two pure solutions."""
        drawn, periods = self.size - 2, self.periods
        counts = -(-2 * periods * np.arange(1, drawn + 1) // max(drawn, 1))
        by_kind = np.stack([(counts + 1) // 2, counts // 2], axis=1)
        setups = self.rng.permuted(np.arange(periods) < by_kind[:, :, None], axis=2)
        pure = np.repeat(np.eye(2, dtype=bool), periods, axis=1)
        return np.concatenate([setups.reshape(drawn, 2 * periods), pure]).view(np.uint8)
