"""The adversary's algorithm: climbers that race in heats, and an archive of different hard instances."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metalot.adversary.encoding import Instances, new_tally
from metalot.adversary.moves import Moves
from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.scores import better
from metalot.validation import Options

C = {"batch": 16, "chains": 16, "stage": 20}
# Instances are alike if their numbers differ by less than this share of their size.
_ALIKE = 0.2


class ClimberOptions(Options):
    archive: Size = 64
    """The different hard instances to remember."""


@dataclass
class Heat(State):
    age: int = 0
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
        if not state.age:
            genomes = np.array([moves.fresh() for _ in range(C["batch"])], dtype=float)
            if not self.started:
                genomes[0] = self._ranges.start
            return Batch(genomes)
        parents = state.genomes.tolist()
        return Batch(np.array([moves.near(parents[row % len(parents)]) for row in range(C["batch"])], dtype=float))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        self._remember(genomes, scores)
        if not state.age:
            self.keep_best(genomes, scores, C["chains"])
        else:
            for row in range(len(genomes)):
                chain = row % len(state.genomes)
                if not better(state.scores[chain], scores[row]):
                    state.genomes[chain], state.scores[chain] = genomes[row], scores[row]
        state.age += 1
        if state.age % C["stage"] == 0:
            if len(state.genomes) == 1:
                state.age = 0
            else:
                self.keep_best(state.genomes, state.scores, len(state.genomes) // 2)

    def details(self) -> dict[str, Any]:
        return {"tally": self.state.tally, "hard": self.state.hard}

    def _remember(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not len(state.hard):
            state.hard, state.figures = genomes[:0], np.empty(0)
        least = state.figures[-1] if len(state.figures) >= self.options.archive else -np.inf
        for row in np.flatnonzero((scores[:, 0] == 0) & (-scores[:, 1] > least)):
            figure = -scores[row, 1]
            same = alike(state.hard, genomes[row], self._ranges.upper - self._ranges.lower)
            if not (state.figures[same] >= figure).any():
                hard, figures = np.vstack([state.hard[~same], genomes[row]]), np.append(state.figures[~same], figure)
                kept = np.argsort(-figures, kind="stable")[: self.options.archive]
                state.hard, state.figures = hard[kept], figures[kept]


def alike(genomes: np.ndarray, genome: np.ndarray, width: np.ndarray) -> np.ndarray:
    weights = 1 / np.where(width > 0, width, 1)
    return np.abs(genomes - genome) @ weights <= _ALIKE * (np.maximum(np.abs(genomes), np.abs(genome)) @ weights)
