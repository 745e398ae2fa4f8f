"""What a search has found so far."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metalot.algorithms.base import empty
from metalot.scores import INVALID, any_infeasible, best_row, better, order

MOST_HISTORY = 1000
MOST_FRONT = 1000
# A front is kept for the history whenever the evaluations have grown by this factor.
_FRONT_SPACING = 1.25


@dataclass
class Record:
    """The best genome ever evaluated, or with several objectives the front of all of them."""

    genomes: np.ndarray = empty()
    scores: np.ndarray = empty()
    evaluations: int = 0
    invalid: int = 0
    improved_at: int = 0
    steps: int = 0
    seconds: float = 0.0
    # Rows of [evaluations, seconds, cost] for the improvements of a feasible best.
    history: list[list[float]] = field(default_factory=list)
    # Rows of [evaluations, seconds, costs] for earlier fronts, whose hypervolumes need the final reference point.
    fronts: list[list[Any]] = field(default_factory=list)
    # The hall of fame: up to `fame` different genomes, the best first.
    fame: int = 0
    famous: np.ndarray = empty()
    famous_scores: np.ndarray = empty()
    statistics: list[dict[str, Any]] = field(default_factory=list)

    def copy(self) -> "Record":
        """A copy that later batches leave alone. Arrays and rows are replaced and never changed, so they are shared."""
        return replace(self, history=[*self.history], fronts=[*self.fronts], statistics=[*self.statistics])

    def add(self, genomes: np.ndarray, scores: np.ndarray, spent: int, seconds: float) -> None:
        """Count a batch that took `spent` evaluations, and keep what beats the record."""
        self.evaluations += spent
        self.seconds = seconds
        if not len(scores):
            return
        if any_infeasible(scores):
            self.invalid += int(np.count_nonzero(scores[:, 0] == INVALID))
        if self.fame:
            self.honour(genomes, scores)
        if not self.offer(genomes, scores):
            return
        self.improved_at = self.evaluations
        if self.scores[0, 0]:
            return
        if self.scores.shape[1] > 2:
            if not self.fronts or self.evaluations >= _FRONT_SPACING * self.fronts[-1][0]:
                self.fronts.append([self.evaluations, seconds, self.scores[:, 1:]])
        else:
            self.log(self.evaluations, seconds, float(self.scores[0, 1]))

    def log(self, evaluations: int, seconds: float, cost: float) -> None:
        """Add an improvement to the history, which is thinned as it fills."""
        self.history.append([evaluations, seconds, cost])
        if len(self.history) > MOST_HISTORY:
            del self.history[1:-1:2]

    def offer(self, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Keep what is better, and say whether anything was. The earlier of two equals stays."""
        if scores.shape[1] > 2 and (scores[:, 0] == 0).any():
            return self._extend_front(genomes[scores[:, 0] == 0], scores[scores[:, 0] == 0])
        row = best_row(scores)
        if len(self.scores) and scores[row, :2].tolist() >= self.scores[0, :2].tolist():
            return False
        self.genomes, self.scores = genomes[[row]], scores[[row]]
        return True

    def honour(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Let the genomes that deserve it into the hall of fame."""
        usable = scores[:, 0] < INVALID
        if len(self.famous) >= self.fame and scores.shape[1] == 2:
            usable = better(scores, self.famous_scores[-1])
        if not usable.any():
            return
        genomes, scores = genomes[usable], scores[usable]
        if len(self.famous):
            genomes, scores = np.vstack([self.famous, genomes]), np.vstack([self.famous_scores, scores])
        ranked = order(scores)
        keys = [repr(genome[0]) if genomes.dtype == object else genome.tobytes() for genome in genomes[ranked]]
        kept = ranked[sorted(dict(zip(keys[::-1], range(len(keys))[::-1], strict=True)).values())]
        if scores.shape[1] > 2:
            from metalot.pareto import survivors

            kept = kept[survivors(scores[kept], self.fame)]
        self.famous, self.famous_scores = genomes[kept[: self.fame]], scores[kept[: self.fame]]

    def _extend_front(self, genomes: np.ndarray, scores: np.ndarray) -> bool:
        from metalot.pareto import nondominated, thin

        known = len(self.scores) if len(self.scores) and self.scores[0, 0] == 0 else 0
        if known:
            genomes, scores = np.vstack([self.genomes, genomes]), np.vstack([self.scores, scores])
        kept = nondominated(scores[:, 1:])
        if len(kept) > MOST_FRONT:
            kept = kept[thin(scores[kept, 1:], MOST_FRONT)]
        self.genomes, self.scores = genomes[kept], scores[kept]
        return bool((kept >= known).any())
