from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, Size, State
from metalot.algorithms.operator_choice import Choice, operator
from metalot.validation import Options

_CALIBRATION_MOVES = 32


class AnnealingOptions(Options):
    chains: Size | None = None
    """Walks that advance side by side; by default 1 to 32, as the budget allows."""
    move: Choice = None
    """The step to a neighbour."""
    acceptance: Choice = None
    """The rule for taking a worse neighbour."""
    temperature: Annotated[float, Field(gt=0)] | None = None
    """The first temperature; by default a third of the mean worsening in the first moves."""
    cooling: Annotated[float, Field(gt=0, le=1)] = 1e-3
    """The last temperature as a share of the first, reached as the budget ends."""


@dataclass
class AnnealingState(State):
    fraction: float = 0.0
    worsening_sum: float = 0.0
    worsenings: int = 0


class Annealing(Algorithm):
    """simulated annealing, cooled over the budget"""

    options_type = AnnealingOptions
    state_type = AnnealingState

    def prepare(self) -> None:
        self.move = operator("move", self.options.move, self.encoding)
        self.accept = operator("acceptance", self.options.acceptance, self.encoding)
        # Where evaluation is compiled, a step costs the same for one chain as for many.
        length = 2_000 if self.encoding.releases_gil else 10_000
        self.chains = self.options.chains or (min(max(self.budget // length, 1), 32) if self.budget else 8)

    def ask(self, fraction: float) -> Batch:
        self.state.fraction = fraction
        return Batch(self.move(self.state.genomes, self.rng) if self.started else self.first_population(self.chains))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, self.chains)
            return
        level = scores[:, 0] == state.scores[:, 0]
        differs = level & (scores[:, 1] != state.scores[:, 1])
        worsening = np.subtract(scores[:, 1], state.scores[:, 1], out=np.zeros(len(scores)), where=differs)
        accepted = self.accept(worsening, self._temperature(worsening), self.rng)
        moved = (scores[:, 0] < state.scores[:, 0]) | (level & accepted)
        state.genomes[moved], state.scores[moved] = genomes[moved], scores[moved]

    def _temperature(self, worsening: np.ndarray) -> float:
        state = self.state
        if state.worsenings < _CALIBRATION_MOVES:
            uphill = worsening[(worsening > 0) & (worsening < np.inf)]
            state.worsening_sum += float(uphill.sum())
            state.worsenings += len(uphill)
        first = self.options.temperature or state.worsening_sum / max(state.worsenings, 1) / 3
        return first * self.options.cooling**state.fraction
