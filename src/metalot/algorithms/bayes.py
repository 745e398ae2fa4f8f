"""Bayesian optimisation: each step models the points so far, and asks `acquisition.py` for the next."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.algorithms.unit_box import UnitBox
from metalot.clock import stopwatch
from metalot.errors import InputError
from metalot.scores import USELESS, as_inequalities, order
from metalot.validation import Options

MOST_GENES = 200
# The model's cost grows with the cube of its points, so it keeps the best of them and the latest.
_MOST_POINTS, _LATEST = 200, 80


class BayesOptions(Options):
    batch: Annotated[int, Field(ge=1, le=256)] | None = None
    """Points a step, which `jobs` workers can share; by default 4, and more after 100 evaluations."""
    initial: Annotated[int, Field(ge=2, le=10_000)] | None = None
    """Points that are spread over the space before the model is used; by default about twice the genes."""


@dataclass
class BayesState(State):
    """`genomes` holds the points of the model in the order of their evaluation."""

    # For each of those points, constraints that must be at most 0.
    constraints: np.ndarray = empty()
    parameters: np.ndarray = empty()
    told: int = 0


class Bayes(Algorithm[BayesOptions, BayesState]):
    """Bayesian optimisation with a Gaussian process, for budgets of up to a few hundred evaluations"""

    options_type = BayesOptions
    state_type = BayesState
    spaces = ("binary", "integer", "real", "mixed", "choice")
    migrates = False
    uses_limits = True

    def prepare(self) -> None:
        if self.space.size > MOST_GENES:
            raise InputError(f"bayes takes up to {MOST_GENES} genes, not {self.space.size:,}; cmaes or ga take more")
        self.box = UnitBox(self.space)

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if not self.started:
            return Batch(self._first_design())
        count = self.options.batch or max(4, self.jobs, min(state.told // 20, 64))
        if np.count_nonzero(state.scores[:, 0] < USELESS) < 2:
            return Batch(self.encoding.sample(count, self.rng))
        with stopwatch.paused():
            from metalot.algorithms.acquisition import Acquisition

        acquisition = Acquisition(self.box, state.genomes, state.scores, state.constraints, self.encoding.noisy)
        state.parameters = acquisition.fit(state.parameters)
        return Batch(acquisition.proposals(count, state.told, self.rng))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        state.told += len(genomes)
        constraints = as_inequalities(scores, self.limits) if self.encoding.constrained else scores[:, :0]
        if self.started:
            genomes, scores = np.concatenate([state.genomes, genomes]), np.concatenate([state.scores, scores])
            # Where the number of constraints varies, the violation stands for them all.
            alike = state.constraints.shape[1] == constraints.shape[1]
            constraints = np.concatenate([state.constraints, constraints]) if alike else scores[:, :1]
        older = max(0, len(genomes) - _LATEST)
        kept = np.append(np.sort(order(scores[:older])[: _MOST_POINTS - _LATEST]), np.arange(older, len(genomes)))
        state.genomes, state.scores, state.constraints = genomes[kept], scores[kept], constraints[kept]

    def _first_design(self) -> np.ndarray:
        """The problem's starts, topped up with a Latin hypercube."""
        size, batch = self.space.size, self.options.batch or 4
        wanted = min(2 * size + 4, max(4, (self.budget or 2**62) // 4))
        count = self.options.initial or -(-wanted // batch) * batch
        starts = self.first_population(1)
        rest = max(0, count - len(starts))
        cells = self.rng.permuted(np.tile(np.arange(rest)[:, None], size), axis=0)
        return np.concatenate([starts, self.box.genomes((cells + self.rng.random(cells.shape)) / max(rest, 1))])
