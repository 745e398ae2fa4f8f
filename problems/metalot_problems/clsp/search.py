"""Fix and optimise on the engine: the encoding's improvement, again and again from the present plan."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metalot.plugin import Algorithm, Batch, Method, Outcome, Run, State, search_method

# Neighbourhoods without a gain, for each hundred setups, after which some setups are flipped at random.
_PATIENCE = 30
_KICKED = 4


@dataclass
class WalkState(State):
    idle: int = 0


class FixAndOptimise(Algorithm):
    """fix and optimise: small MIPs over the setups that Manne's programme leaves in doubt"""

    state_type = WalkState
    spaces = ("binary",)
    encoding: Any

    def ask(self, fraction: float) -> Batch:
        if not self.started:
            return Batch(self.first_population(1))
        genomes = self.state.genomes.copy()
        if self._stalled():
            genomes[0, self.rng.integers(self.space.size, size=_KICKED)] ^= 1
        return Batch(genomes, improve=not self._stalled())

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started or self._stalled():
            self.keep_best(genomes, scores, 1)
            state.idle = 0
            return
        before = state.scores[0]
        self.keep_best(np.vstack([genomes, state.genomes]), np.vstack([scores, state.scores]), 1)
        state.idle = state.idle + 1 if np.allclose(before, state.scores[0], rtol=1e-9, atol=0) else 0

    def finished(self) -> str | None:
        bound = self.encoding.shop.in_money(self.encoding.dual.bound)
        met = self.started and not self.state.scores[0, 0] and self.state.scores[0, 1] <= bound * (1 + 1e-9)
        return "completed" if met else None

    def _stalled(self) -> bool:
        return self.state.idle > _PATIENCE * self.space.size / 100


_ENGINE = search_method(FixAndOptimise)


def _search(problem: Any, options: Any, run: Run) -> Outcome:
    """A plan that needs overtime is no plan, so it is not handed out."""
    earlier_notes = len(run.notes)
    outcome = _ENGINE.solve(problem, options, run)
    if outcome.violation:
        del run.notes[earlier_notes:]
        run.note("No plan that fits the capacity was found, but none is ruled out; exact can decide that.")
        return replace(outcome, solution=None, objective=None, violation=0.0, x=None)
    return outcome


SEARCH: Method = replace(_ENGINE, solve=_search)
