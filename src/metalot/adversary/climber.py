"""The adversary's algorithm: climbers that race in heats, and an archive of different hard instances."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metalot.adversary.encoding import Instances, new_tally
from metalot.adversary.moves import Moves
from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.validation import Options

# The size of a batch too, which must not depend on the number of workers.
_CLIMBERS = 16
_STARTS_A_CLIMBER = 4
# Stages begin short, for small budgets, and grow from heat to heat up to this many steps.
_STAGE, _STAGE_A_NUMBER, _GROWTH = 20, 2, 3
_STALLED = 1e-3
# Instances are alike if their numbers differ by less than this share of their size.
_ALIKE = 0.2


class ClimberOptions(Options):
    archive: Size = 64
    """The different hard instances to remember."""


@dataclass
class Heat(State):
    age: int = 0
    stage: int = 2
    # The leader's cost at the end of the stage before.
    stage_cost: float = 0.0
    # The archive, hardest first.
    hard: np.ndarray = empty()
    figures: np.ndarray = empty()
    tally: dict[str, Any] = field(default_factory=new_tally)


class Climber(Algorithm[ClimberOptions, Heat]):
    """climbers with moves to zero, to the limits and on a logarithmic scale"""

    options_type = ClimberOptions
    state_type = Heat
    spaces = ("real",)
    migrates = False
    encoding: Instances

    def prepare(self) -> None:
        self._ranges = self.encoding.ranges
        self._moves = Moves(self._ranges)

    def ask(self, fraction: float) -> Batch:
        state, moves = self.state, self._moves
        # The encoding counts into the state, so that a checkpoint holds the counts.
        self.encoding.tally = state.tally
        moves.use(self.rng)
        if state.age:
            parents = state.genomes.tolist()
            return Batch(np.array([moves.near(parents[row % len(parents)]) for row in range(_CLIMBERS)], dtype=float))
        # Where few instances are valid, those near the base are the likeliest to be.
        base = self._ranges.start.tolist()
        starts = [moves.near(moves.near(base)) if self.started else base, moves.near(base)]
        starts += [moves.fresh() for _ in range(_CLIMBERS * min(state.stage, _STARTS_A_CLIMBER) - len(starts))]
        return Batch(np.array(starts, dtype=float))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        self._remember(genomes, scores)
        if state.age:
            self._climb(genomes, scores)
        else:
            self._line_up(genomes, scores)
        state.age += 1
        if state.age % state.stage == 0:
            self._end_stage()

    def _line_up(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Only instances with a figure start, or failing those, the best of the heat before."""
        if not (valid := np.count_nonzero(scores[:, 0] == 0)) and self.started:
            genomes, scores = np.vstack([self.state.genomes, genomes]), np.vstack([self.state.scores, scores])
            valid = np.count_nonzero(scores[:, 0] == 0)
        self.keep_best(genomes, scores, min(int(valid) or _CLIMBERS, _CLIMBERS))

    def _climb(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """A child that is as good replaces its parent, which lets climbers cross the wide plateaus."""
        state = self.state
        held = state.scores.tolist()
        for row, score in enumerate(scores.tolist()):
            if score <= held[climber := row % len(held)]:
                held[climber], state.genomes[climber] = score, genomes[row]
        state.scores = np.array(held)

    def _end_stage(self) -> None:
        """The better half goes on. The last climber runs until it stalls, and then a longer heat begins."""
        state = self.state
        alone = len(state.genomes) == 1
        self.keep_best(state.genomes, state.scores, max(1, len(state.genomes) // 2))
        cost = float(state.scores[0, 1])
        if alone and not cost < state.stage_cost - _STALLED * abs(cost):
            longest = max(_STAGE, _STAGE_A_NUMBER * self.space.size)
            state.age, state.stage = 0, min(_GROWTH * state.stage, longest)
        state.stage_cost = cost

    def details(self) -> dict[str, Any]:
        return {"tally": self.state.tally, "hard": self.state.hard, "figures": self.state.figures}

    def _remember(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not len(state.hard):
            state.hard, state.figures = genomes[:0], np.empty(0)
        least = state.figures[-1] if len(state.figures) >= self.options.archive else -np.inf
        worthy = (scores[:, 0] == 0) & (-scores[:, 1] > least)
        if state.age:
            # Most children are worse copies of their parents, which have been considered.
            worthy &= scores[:, 1] <= np.resize(state.scores[:, 1], len(scores))
        for row in np.flatnonzero(worthy):
            figure = -scores[row, 1]
            same = alike(state.hard, genomes[row], self._ranges.width)
            if not (state.figures[same] >= figure).any():
                hard, figures = np.vstack([state.hard[~same], genomes[row]]), np.append(state.figures[~same], figure)
                kept = np.argsort(-figures, kind="stable")[: self.options.archive]
                state.hard, state.figures = hard[kept], figures[kept]


def alike(genomes: np.ndarray, genome: np.ndarray, width: np.ndarray) -> np.ndarray:
    """For each of the genomes, whether it is much the same instance as this one."""
    weights = 1 / np.where(width > 0, width, 1)
    return np.abs(genomes - genome) @ weights <= _ALIKE * (np.maximum(np.abs(genomes), np.abs(genome)) @ weights)
