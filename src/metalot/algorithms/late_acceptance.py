"""Late acceptance hill climbing (Burke and Bykov, 2017).

The time that a run takes to converge grows in proportion to its history. So the search begins with none, and each time
that it has converged goes on with a longer one, the last of them sized to what is left of the budget.
"""

import math
from dataclasses import dataclass

import numpy as np

from metalot.algorithms.base import Size
from metalot.algorithms.crew import Crew
from metalot.algorithms.walking import Walking, WalkOptions, WalkState
from metalot.walks.walker import LATE, Walker

_MOST_GROWTH, _OPEN_ENDED_GROWTH, _LONGEST = 16, 2, 2**20
# A run has converged when this share of it has passed without a gain.
_IDLE_SHARE = 0.02


class LateAcceptanceOptions(WalkOptions):
    history: Size | None = None
    """A neighbour may be as bad as the walk was this many moves ago; by default as many as the budget allows."""


@dataclass
class LateState(WalkState):
    # The evaluations at which the present run began, and the share of the budget that was spent by then.
    began: int = 0
    began_fraction: float = 0.0


class LateAcceptance(Walking[LateAcceptanceOptions, LateState]):
    """late acceptance: take what is no worse than the walk was some moves ago"""

    options_type = LateAcceptanceOptions
    state_type = LateState

    def prepare(self) -> None:
        self.crew = Crew(self)

    def equip(self, w: Walker) -> None:
        w.rule = LATE
        self._fill(w, self.options.history or 1, w.cost)

    def review(self) -> None:
        state, w = self.state, self.crew.walkers[0]
        evaluations, share = state.spent - state.began, state.fraction - state.began_fraction
        if w.idle >= max(self.crew.reach, 2 * w.level_count, _IDLE_SHARE * evaluations, 32):
            affordable = 0.8 * (1 - state.fraction) / share if share > 0 else _OPEN_ENDED_GROWTH
            growth = affordable if affordable < 2 * _MOST_GROWTH else min(math.sqrt(affordable), _MOST_GROWTH)
            length = self.options.history or min(max(round(w.level_count * growth), 1), _LONGEST)
            self.crew.return_to_best(w)
            # As far above the best as the start was, so that the walk can leave its basin.
            self._fill(w, length, w.cost + abs(float(state.scores[0, 1]) - w.cost))
            state.began, state.began_fraction = state.spent, state.fraction
        self.crew.begin_step(max(evaluations // 16, self.crew.reach // 4))

    def _fill(self, w: Walker, length: int, cost: float) -> None:
        w.resize("levels", np.full(length, math.inf if math.isnan(cost) else cost))
        w.level, w.level_count, w.idle = 0, length, 0
