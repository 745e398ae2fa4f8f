"""Tabu search. A step takes the first allowed neighbour that is no worse, and failing that the best one it has seen."""

from dataclasses import dataclass

import numpy as np

from metalot.algorithms.base import Size
from metalot.algorithms.crew import Crew
from metalot.algorithms.walking import Walking, WalkOptions, WalkState
from metalot.walks import loop
from metalot.walks.walker import TABU, Walker

# Bans prevent short cycles only. After this many moves for each gene without a new best, the walk is kicked.
_IDLE_MOVES = 5


class TabuOptions(WalkOptions):
    neighbours: Size | None = None
    """Neighbours drawn at each step; by default up to 20 for each gene, until one is no worse."""
    tenure: Size | None = None
    """Steps for which a move may not be undone, unless that gives a new best; by default drawn to suit the size."""


@dataclass
class TabuState(WalkState):
    # The evaluation of the last new best that a review has seen, and the moves made by then or by the last kick.
    improved_at: int = 0
    fresh_at: int = 0


class Tabu(Walking[TabuOptions, TabuState]):
    """tabu search: always take a neighbour, the best that does not undo a recent move"""

    options_type = TabuOptions
    state_type = TabuState

    def prepare(self) -> None:
        self.crew = Crew(self)

    def equip(self, w: Walker) -> None:
        size, options = self.space.size, self.options
        w.rule, w.hasty = TABU, int(not options.neighbours)
        w.neighbours = options.neighbours or max(min(self.crew.reach, 20 * size), 4)
        usual = 1 + (size // 3 if self.space.kind == "permutation" else min(size // 3, 7 + size // 16))
        w.least_tenure, w.most_tenure = options.tenure or (usual + 1) // 2, options.tenure or usual * 3 // 2
        w.kicks_itself, w.least_kick, w.most_kick = 1, 3, max(3, min(size // 4, 30))
        w.ban_count = 1 << min(32 * w.most_tenure, 2**20).bit_length()
        w.resize("ban_keys", np.zeros(w.ban_count))
        w.resize("ban_ends", np.zeros(w.ban_count, np.int64))

    def review(self) -> None:
        state, w = self.state, self.crew.walkers[0]
        if w.improved_at > state.improved_at:
            state.improved_at, state.fresh_at = w.improved_at, w.steps
        elif w.steps - state.fresh_at > _IDLE_MOVES * (w.size + 10) and not (self.options.tenure or self.crew.operator):
            state.fresh_at = w.steps
            self.crew.return_to_best(w)
            loop.settle(w)
        super().review()

    def width(self) -> int:
        return self.options.neighbours or self.batch_width()
